"""The ``[market]`` section."""

import re
from collections.abc import Mapping
from datetime import date, time
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from voltick.settings.section import Section, Zone, known_zone

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
DAY_SECONDS = 86_400
STAMPS_AS_WRITTEN = {
    "stamp_zone": "market",
    "utc_clock": "UTC",
    "bar_stamp": "start",
    "grid_stamp": "end",
}
"""The keys that say how stamps are read, with the values that leave them as they stand."""


def clock_seconds(clock: str) -> int:
    """Seconds after midnight of "HH:MM" or "HH:MM:SS", up to "24:00"."""
    parts = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", clock)
    if parts:
        hours, minutes, seconds = (int(part or 0) for part in parts.groups())
        if (total := 3600 * hours + 60 * minutes + seconds) <= DAY_SECONDS:
            return total
    raise ValueError(f'{clock!r} is not a time of day; write it like "09:30", up to "24:00"')


def _clock(value: Any) -> str:
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    minutes, seconds = divmod(clock_seconds(text), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return [value] if isinstance(value, date) else value


Clock = Annotated[str, BeforeValidator(_clock)]


def _pairs(value: Any) -> Any:
    value = _listed(value)
    if not isinstance(value, list | tuple):
        return value
    return [pause.split("-") if isinstance(pause, str) else pause for pause in value]


Breaks = Annotated[tuple[tuple[Clock, Clock], ...], BeforeValidator(_pairs)]


def _offsets(opening: str, closing: str, breaks: Breaks) -> list[int]:
    """Open, each break's two ends and close, in seconds after the date's midnight."""
    if opening == "24:00":
        raise ValueError('write an open at midnight as "00:00"')
    start, end = clock_seconds(opening), clock_seconds(closing)
    if end <= start:
        start -= DAY_SECONDS

    def placed(clock: str) -> int:
        return start + (clock_seconds(clock) - start) % DAY_SECONDS

    pauses = sorted((placed(first), placed(last)) for first, last in breaks)
    edges = [start, *(edge for pause in pauses for edge in pause), end]
    if edges != sorted(set(edges)):
        raise ValueError("breaks must lie between open and close, and must not overlap")
    return edges


class Period(Section):
    """Dates on which a market kept other hours."""

    start: date = date.min
    end: date = date.max
    open: Clock
    close: Clock
    breaks: Breaks = ()

    def offsets(self) -> list[int]:
        return _offsets(self.open, self.close, self.breaks)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.offsets() and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        return self


class MarketSettings(Section):
    """When the asset trades."""

    calendar: str | None = None
    """An exchange_calendars code, or "FX". Unset: what the format or the rows show."""
    timezone: Zone | None = None
    """In place of a calendar, with open and close: the market's zone, such as "Europe/Berlin"."""
    open: Clock | None = None
    """The open on that clock, such as "09:00"; if not before the close, on the previous day."""
    close: Clock | None = None
    """The close on that clock, such as "17:30"; "24:00" is the end of the day."""
    breaks: Breaks = ()
    """Pauses between open and close, such as [["11:30", "12:30"]]."""
    weekdays: tuple[Weekday, ...] = WEEKDAYS[:5]
    """The days on which a session with the hours above is held, from "Mon" to "Sun"."""
    holidays: tuple[date, ...] = ()
    """Dates without a session; they add to a calendar's own."""
    night: Literal["auto", "previous_day", "previous_weekday"] = "auto"
    """When Monday's night trades: on Sunday or on Friday. "auto" is Friday in Asia,
    Australia and Moscow, if a break of two hours or more follows the night."""
    periods: tuple[Period, ...] = ()
    """Other hours on a range of dates, on the market's clock, such as
    [{end = 2011-03-06, open = "10:00", close = "16:00", breaks = [["12:30", "14:30"]]}]."""
    extra_days: tuple[date, ...] = ()
    """Dates with a session at the usual hours, although the calendar has none."""
    stamp_zone: str | None = None
    """The clock of stamps that carry no zone, such as "UTC" or a broker's "America/New_York+7h";
    "market" is the market's own. One that changed is "UTC until 2024-08-03, Europe/London".
    Unset: what the rows show."""
    utc_clock: str | None = None
    """The true clock of stamps that claim UTC, as a broker's epochs do. Unset: UTC, unless the
    rows contradict it."""
    bar_stamp: Literal["start", "end"] | None = None
    """Which end of a bar its stamp marks, unless its source says. Unset: what the rows show."""
    grid_stamp: Literal["start", "end"] | None = None
    """The same for a grid of closes without opens, up to four hours apart: with "end" each
    price holds at its stamp, and with "start" one step later. Unset: what the rows show."""

    @property
    def is_set(self) -> bool:
        """Whether a market is named, by a calendar or by its hours."""
        return self.calendar is not None or self.timezone is not None

    def offsets(self) -> list[int]:
        return _offsets(self.open, self.close, self.breaks) if self.open and self.close else []

    @field_validator("calendar")
    @classmethod
    def _named(cls, calendar: str | None) -> str | None:
        if calendar is not None and not calendar.strip():
            raise ValueError('name a calendar, such as "XNYS" or "FX"')
        return calendar and calendar.strip()

    @field_validator("stamp_zone", "utc_clock")
    @classmethod
    def _known_clock(cls, clock: str | None, info: ValidationInfo) -> str | None:
        if clock is not None and (clock, info.field_name) != ("market", "stamp_zone"):
            parts = re.split(r" until (\S+), ", clock)
            for each in parts[::2]:
                known_zone(re.sub(r"[+-]\d{1,2}(\.5)?h$", "", each))
            if parts[1::2] != sorted(str(date.fromisoformat(day)) for day in parts[1::2]):
                raise ValueError("write the dates like 2024-08-03, the earliest first")
        return clock

    @field_validator("periods")
    @classmethod
    def _apart(cls, periods: tuple[Period, ...]) -> tuple[Period, ...]:
        ordered = sorted(periods, key=lambda period: period.start)
        if any(earlier.end >= later.start for earlier, later in pairwise(ordered)):
            raise ValueError("the periods must not share a date")
        return tuple(ordered)

    @field_validator("weekdays", mode="before")
    @classmethod
    def _day_names(cls, value: Any) -> Any:
        value = WEEKDAYS if value == "all" else _listed(value)
        if not isinstance(value, list | tuple):
            return value
        names = {str(day)[:3].title() for day in value}
        if not names or not names <= set(WEEKDAYS):
            raise ValueError(f"list one or more of {', '.join(WEEKDAYS)}")
        return [day for day in WEEKDAYS if day in names]

    _holiday_list = field_validator("holidays", "extra_days", mode="before")(_listed)

    @model_validator(mode="after")
    def _one_market(self) -> Self:
        hours = {"timezone": self.timezone, "open": self.open, "close": self.close}
        missing = [name for name, value in hours.items() if value is None]
        if len(missing) == len(hours) and not self.breaks and self.weekdays == WEEKDAYS[:5]:
            return self
        if self.calendar is not None:
            raise ValueError(
                "a calendar has its own hours, breaks and weekdays; "
                "give either calendar, or timezone, open and close"
            )
        if missing:
            raise ValueError(
                f"a session of your own needs timezone, open and close; set {', '.join(missing)}"
            )
        self.offsets()
        return self


class FoundMarket(MarketSettings):
    """A market's stated keys, filled up with what an asset's rows have shown."""

    doubt: str | None = Field(None, exclude=True)
    """What the rows leave open, and the lines that settle it."""
    is_named: bool = Field(False, exclude=True)

    @property
    def is_set(self) -> bool:
        return self.is_named

    @classmethod
    def of(cls, stated: MarketSettings, found: Mapping[str, Any]) -> "FoundMarket":
        if stated.is_set:
            found = {key: found.get(key) for key in (*STAMPS_AS_WRITTEN, "doubt")}
        return cls(**{**found, **stated.model_dump(exclude_defaults=True)}, is_named=stated.is_set)
