"""The ``[cleaning]`` section."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from voltick.settings.section import Section

PriceSource = Literal["trades", "quotes", "trade_bars", "quote_bars"]


class CleaningSettings(Section):
    """How ticks are cleaned."""

    price_source: Literal["auto", PriceSource] = "auto"
    """Where intraday prices come from; "auto" takes the first of these that the symbol has."""
    venue: str = "auto"
    """The venue that step P3 keeps: a letter, "all", or "auto" for each day's most traded."""
    odd_lots: bool = True
    """Whether T2 keeps odd lots (code I); false gives one definition across 2013-12-09."""
    sale_conditions: str = "@*EF"
    """The one-character sale conditions that T2 keeps, apart from odd lots."""
    quote_conditions: str = "ABHORWY"
    """The letter conditions of the quotes that P2 keeps."""
    bad_quote_modes: tuple[int, ...] = (4, 7, 9, 11, 13, 14, 15, 19, 20, 27, 28)
    """The numeric conditions (MODE in monthly TAQ) of the quotes that P2 removes."""
    price_decimals: int = Field(default=6, ge=0, le=9)
    """Prices are rounded to this many decimals, and to more when they are below 1."""
    q3_multiple: float = Field(default=50.0, ge=1)
    """Q3 removes quotes whose spread exceeds this many times the day's median spread."""
    q4_window: int = Field(default=50, ge=2, le=1000, multiple_of=2)
    """The outlier rule compares a row with this many neighbours, half on each side."""
    q4_multiple: float = Field(default=10.0, ge=1)
    """An outlier is over this many mean absolute deviations from its neighbours' median."""
    q4_floor: Annotated[float, Field(ge=0)] | Literal["auto"] = "auto"
    """The least such deviation. "auto" is half the tick that each day's prices show."""
    t4_spreads: float = Field(default=1.0, ge=0)
    """T4 removes trades over this many spreads below the bid or above the ask."""
    quote_lag: float = Field(default=0.0, ge=0, le=3600)
    """T4 uses the quote that stood this many seconds before the trade."""
    remove_filler: bool = True
    """Whether S1 removes flat bars without volume, on a day that has some volume."""
    scale_factor: float = Field(default=2.0, gt=1)
    """S2 removes a stretch of prices that begins and ends with a step of at least this factor."""
    spike_size: float = Field(default=0.01, gt=0)
    """S3 removes a few prices that leap away and back, each way by more than this log return."""
    spike_multiple: float = Field(default=50.0, ge=1)
    """Each leap must also exceed this many times the day's median price change."""
    frozen_minutes: float = Field(default=60.0, gt=0)
    """A day is left out if its price, which otherwise moves often, stands still this long."""
    stale_prints: int = Field(default=5, ge=2)
    """S3 removes a price that comes back this often, far from those around it."""

    @field_validator("venue", mode="before")
    @classmethod
    def _venue_code(cls, value: Any) -> Any:
        # Some vendors number their venues.
        if isinstance(value, bool) or not isinstance(value, str | int):
            return value
        code = str(value).strip()
        if not code:
            raise ValueError('give a venue\'s code such as "N", or "all", or "auto"')
        return code.lower() if code.lower() in ("all", "auto") else code.upper()
