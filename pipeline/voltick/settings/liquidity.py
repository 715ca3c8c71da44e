"""The ``[liquidity]`` section."""

from typing import Any

from pydantic import Field, field_validator

from voltick.settings.section import Section


class LiquiditySettings(Section):
    """Spreads, price impact and volumes, from the raw trades and quotes of all venues."""

    enabled: bool = False
    """Compute them. The stored ticks are read again, so no source file is needed."""
    venue: str = Field(default="all", min_length=1)
    """A venue's code, to use only its trades and quotes; "all" takes the national best quote."""
    quote_lag: float | None = Field(default=None, ge=0, le=1800)
    """A trade meets the quote that stood this many seconds earlier. Unset: cleaning.quote_lag."""
    horizon_seconds: float = Field(default=300.0, gt=0, le=86_400)
    """The realized spread and the price impact look at the mid-quote this long after a trade."""

    @field_validator("venue", mode="before")
    @classmethod
    def _venue_code(cls, value: Any) -> Any:
        # Some vendors number their venues.
        code = str(value).strip() if type(value) in (str, int) else value
        return "all" if str(code).lower() == "all" else code
