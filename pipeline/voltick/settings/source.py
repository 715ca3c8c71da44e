"""What a user can say about a source file that the file does not say itself."""

import re
from datetime import date as Date
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_serializer, field_validator

from voltick.settings.addresses import shown
from voltick.settings.section import Section

Unit = Literal[
    "variance",
    "volatility",
    "daily_percent",
    "annual_volatility",
    "annual_percent",
    "percent_squared",
    "price",
    "log_return",
    "simple_return",
    "log_percent",
    "simple_percent",
    "none",
]
TimeFormat = Literal["clock", "hhmmss", "seconds", "milliseconds", "microseconds", "nanoseconds"]
FORMAT_MODULES = {
    "fixed_width_taq": ("fixed_width_taq",),
    "databento": ("databento",),
    "lobster": ("lobster",),
    "lean": ("lean",),
    "histdata": ("histdata",),
    "binance": ("binance",),
    "tsay": ("tsay",),
    "optionmetrics": ("optionmetrics",),
    "taq": ("daily_taq", "taq_export", "wrds_millisecond", "wrds_monthly"),
    "polygon": ("polygon",),
    "daily": ("crsp", "daily", "oxford_man", "yahoo"),
    "generic": ("generic", "highfrequency"),
}
"""The formats that each module of ``readers.formats`` reads. They are tried in this order, the
most specific first; the last takes any table, or says what it lacks."""
FORMATS = tuple(sorted(name for names in FORMAT_MODULES.values() for name in names))


class ReadOptions(Section):
    """How to read a file. Every key is optional."""

    format: str | None = None
    """The layout's name, when detection is unsure."""
    symbol: str | None = None
    """The asset, for a file that names none."""
    date: Date | None = None
    """The day, for a file that holds times of day only."""
    timezone: str | None = None
    """The zone of stamps that carry none, such as "UTC", or a broker's "America/New_York+7h"."""
    columns: dict[str, str] = {}  # noqa: RUF012
    """The file's column names mapped to ours; "ignore" drops a column."""
    where: dict[str, str | int | tuple[str | int, ...]] = {}  # noqa: RUF012
    """Keep only the rows in which these columns hold this value, or one of these."""
    layout: Literal["assets", "measures"] | None = None
    """Whether the columns of a wide daily table are assets or measures."""
    unit: Unit | None = None
    """The unit of a daily table's measures; "none" marks a series used without logs."""
    attach_to: tuple[str, ...] = ()
    """Symbols for which this daily table is an instrument. It becomes no asset itself."""
    date_format: str | None = None
    """How dates are spelled, such as "%d/%m/%Y"; "excel" or "sas" for a count of days."""
    time_format: TimeFormat | None = None
    """What a time of day is: "hhmmss" digits, a unit since midnight, or a "clock" as written."""
    delimiter: str | None = None
    """The character between fields; "tab" for tabs and " " for runs of blanks."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, when a number such as 1,234 could be read either way."""
    encoding: str | None = None
    """The text's encoding, if it is not UTF-8, UTF-16 or Windows-1252."""
    sheet: str | None = None
    """The worksheet to read, in a workbook that has several."""
    price_scale: float | None = Field(default=None, ge=1e-9, le=1e18)
    """What the file's intraday prices are divided by, such as 10000."""
    bar_seconds: int | None = Field(default=None, gt=0, lt=86_400)
    """The length of a bar; by default the usual step between stamps."""
    bar_stamp: Literal["start", "end"] | None = None
    """Which end of a bar its stamp marks; by default the start."""
    night_dates: Literal["calendar", "trading_day"] | None = None
    """Whose date a night's rows bear. By default their order in the file tells."""
    max_rejects: int | None = Field(default=None, ge=0, le=1_000_000)
    """Unreadable rows to put up with; by default 10, or 0.1% of a long file."""

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str | None) -> str | None:
        if name is not None and name not in FORMATS:
            raise ValueError(f"the formats are {', '.join(FORMATS)}")
        return name

    @field_validator("symbol")
    @classmethod
    def _printable_symbol(cls, symbol: str | None) -> str | None:
        if symbol is not None and not (symbol.strip() and symbol.isprintable()):
            raise ValueError("a symbol needs at least one character, and no control characters")
        return symbol

    @field_validator("date")
    @classmethod
    def _storable_date(cls, day: Date | None) -> Date | None:
        if day is not None and not 1900 < day.year < 2200:
            raise ValueError("the year must lie between 1901 and 2199")
        return day

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                ZoneInfo(re.sub(r"[+-]\d\d?(\.5)?h$", "", name))
            except (KeyError, ValueError, OSError):
                raise ValueError('use a zone name such as "America/New_York" or "UTC"') from None
        return name

    @field_validator("date_format")
    @classmethod
    def _has_year(cls, pattern: str | None) -> str | None:
        origins = ("excel", "sas", "metastock", "taiwan")
        if pattern not in (None, *origins) and "%y" not in str(pattern).lower():
            raise ValueError('write it with %d, %m and %Y, such as "%d/%m/%Y", or "excel" or "sas"')
        return pattern

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text in ("tab", "\\t"):
            return "\t"
        if text is not None and (len(text) != 1 or not text.isascii() or text in '"\r\n'):
            raise ValueError('give one ASCII character, or "tab"')
        return text

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                "a".encode(name)
            except (LookupError, ValueError):
                raise ValueError('use a name such as "utf-8", "cp1252" or "shift_jis"') from None
        return name


class Source(ReadOptions):
    """A file, folder or glob that every refresh looks at."""

    path: str
    """A file, folder, glob or address; a relative one starts at the lake. In an address,
    `${NAME}` stands for that environment variable."""
    endpoint: str | None = None
    """The server of an `s3://` source; by default `AWS_ENDPOINT_URL`, or else Amazon's."""
    profile: str | None = None
    """The profile in `~/.aws` whose login an `s3://` source uses; by default the usual login."""
    on_conflict: Literal["refuse", "replace"] = "refuse"
    """When two files disagree about the same hours: keep the day out, or let the later win."""

    @property
    def name(self) -> str:
        """Its path as it may be shown and stored."""
        return shown(self.path)

    @field_serializer("path", "endpoint", when_used="json-unless-none")
    def _as_shown(self, address: str) -> str:
        """JSON is what the lake stores, so no dump of the settings can take a token there."""
        return shown(address)
