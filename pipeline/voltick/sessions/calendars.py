"""Where sessions come from: fixed hours, or the exchange_calendars package."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from voltick.errors import UsageError
from voltick.sessions.cache import note, recall
from voltick.sessions.clocks import DAY, SECOND, Stamps, first_day_of, utc_to_wall, wall_to_utc

_NIGHT_BREAK_SECONDS = 2 * 3600
# Sunday evening is a working hour only where it is Monday morning in Asia.
_FRIDAY_NIGHT_ZONES = ("Asia/", "Australia/", "Europe/Moscow", "PRC", "Japan", "Hongkong")
_narrowing = threading.Lock()


@dataclass(frozen=True)
class Sessions:
    """Sessions in date order. Days count from 1970-01-01; instants are UTC nanoseconds."""

    days: Stamps
    edges: Stamps
    """A row a session: open, each break's start and end, close. An absent break is the close."""

    @property
    def opens(self) -> Stamps:
        return self.edges[:, 0]

    @property
    def closes(self) -> Stamps:
        return self.edges[:, -1]

    @property
    def seconds(self) -> np.ndarray:
        return (self.edges[:, 1::2] - self.edges[:, ::2]).sum(axis=1) / SECOND

    def where(self, chosen: np.ndarray) -> "Sessions":
        return Sessions(self.days[chosen], self.edges[chosen])

    @staticmethod
    def joined(parts: Sequence["Sessions"]) -> "Sessions":
        if not parts:
            return Sessions(np.empty(0, np.int64), np.empty((0, 2), np.int64))
        days = np.concatenate([part.days for part in parts])
        return Sessions(days, np.concatenate([part.edges for part in parts]))


@dataclass(frozen=True)
class FixedHours:
    """The same wall-clock hours on chosen weekdays."""

    timezone: str
    offsets: tuple[int, ...]
    weekdays: tuple[int, ...]
    yearly_holidays: tuple[str, ...] = ()
    night: str = "auto"
    """As in ``MarketSettings``. The night ends where the longest break starts."""
    bounds = (date.min, date.max)

    def build(self, first_year: int, last_year: int) -> Sessions:
        days = np.arange(first_day_of(first_year), first_day_of(last_year + 1), dtype=np.int64)
        years = range(first_year, last_year + 1)
        closed = [f"{year}-{day}" for year in years for day in self.yearly_holidays]
        is_holiday = np.isin(days, np.array(closed, "M8[D]").astype(np.int64))
        days = days[np.isin((days + 3) % 7, self.weekdays) & ~is_holiday]
        return Sessions(days, self.edges_on(days))

    def edges_on(self, days: Stamps) -> Stamps:
        offsets = np.array(self.offsets, np.int64)
        wall = days[:, None] * DAY + offsets * SECOND
        pauses = offsets[2::2] - offsets[1:-1:2]
        is_auto = self.night == "auto" and pauses.max(initial=0) >= _NIGHT_BREAK_SECONDS
        is_auto &= self.timezone.startswith(_FRIDAY_NIGHT_ZONES)
        if offsets[0] < 0 and pauses.size and (is_auto or self.night == "previous_weekday"):
            week = [weekday in self.weekdays for weekday in range(7)]
            before = np.busday_offset(days.astype("M8[D]"), -1, "forward", week).astype(np.int64)
            wall[:, : 2 * pauses.argmax() + 2] -= (days - before - 1)[:, None] * DAY
        return wall_to_utc(wall.ravel(), self.timezone).reshape(wall.shape)


FX = FixedHours("America/New_York", (-7 * 3600, 17 * 3600), (0, 1, 2, 3, 4), ("01-01", "12-25"))


@dataclass(frozen=True)
class Exchange:
    """A calendar of exchange_calendars, with its holidays, early closes and lunch break."""

    code: str
    timezone: str
    bounds: tuple[date, date] = (date.min, date.max)
    cache_folder: Path | None = field(default=None, compare=False)

    @property
    def _subject(self) -> str:
        return f"{self.code}-sessions"

    def noted_years(self) -> range:
        """Those that can be built without the package."""
        known = recall(self.cache_folder, self._subject)
        return range(known["years"][0], known["years"][1] + 1) if known else range(0)

    def build(self, first_year: int, last_year: int) -> Sessions:
        """The sessions of at least these years."""
        subject = self._subject
        if known := recall(self.cache_folder, subject):
            years = known["years"]
            if years[0] <= first_year and last_year <= years[1]:
                edges = wall_to_utc(np.array(known["wall"], np.int64), self.timezone)
                return Sessions(np.array(known["days"], np.int64), edges.reshape(-1, 4))
            first_year, last_year = min(first_year, years[0]), max(last_year, years[1])
        sessions = self._from_package(first_year, last_year)
        # Noted on the wall clock, so that a change in a zone's rules still takes effect.
        wall = utc_to_wall(sessions.edges.ravel(), self.timezone)
        if (wall_to_utc(wall, self.timezone) == sessions.edges.ravel()).all():
            answer = {"days": sessions.days.tolist(), "wall": wall.tolist()}
            note(self.cache_folder, subject, answer | {"years": [first_year, last_year]})
        return sessions

    def _from_package(self, first_year: int, last_year: int) -> Sessions:
        start = max(date(first_year, 1, 1), self.bounds[0])
        end = min(date(last_year, 12, 31), self.bounds[1])
        if start >= end:
            return Sessions(np.empty(0, np.int64), np.empty((0, 4), np.int64))
        table = _schedule(self.code, start, end)
        names = ("open", "break_start", "break_end", "close")
        edges = np.column_stack([_nanoseconds(table[name]) for name in names])
        opens, closes = edges[:, 0], edges[:, 3]
        # An absent break reads as the least integer; a half day may end before its break does.
        has_break = (opens < edges[:, 1]) & (edges[:, 2] < closes)
        edges[~has_break, 1:3] = closes[~has_break, None]
        return Sessions(_nanoseconds(table.index) // DAY, edges)


@lru_cache(maxsize=256)
def _schedule(code: str, start: date, end: date) -> Any:
    """The package remembers only an exchange's last span, and is slow to build one."""
    with _holidays_of(start.year, end.year):
        return _calendar_class(code)(start=start, end=end).schedule


@contextmanager
def _holidays_of(first_year: int, last_year: int) -> Iterator[None]:
    """Most of a calendar's cost would be the holidays of pandas' default years, 1970 to 2200."""
    from pandas import Timestamp
    from pandas.tseries.holiday import AbstractHolidayCalendar as Holidays

    with _narrowing:
        default = Holidays.start_date, Holidays.end_date
        Holidays.start_date = Timestamp(first_year, 1, 1)
        Holidays.end_date = Timestamp(last_year, 12, 31)
        try:
            yield
        finally:
            Holidays.start_date, Holidays.end_date = default


def _calendar_class(name: str) -> Any:
    """``get_calendar`` would build twenty years of sessions to tell an exchange's zone."""
    from exchange_calendars.calendar_utils import global_calendar_dispatcher as registry

    return registry._calendar_factories[registry.resolve_alias(name)]


def _nanoseconds(column: Any) -> Stamps:
    return column.to_numpy(dtype="M8[ns]").view(np.int64)


@cache
def named_calendar(name: str, cache_folder: Path | None = None) -> FixedHours | Exchange:
    if name.upper() == "FX":
        return FX
    # The default is described here so that merely naming it does not import pandas.
    if name.upper() == "XNYS":
        return Exchange("XNYS", "America/New_York", cache_folder=cache_folder)
    if not (description := recall(cache_folder, name.upper())):
        note(cache_folder, name.upper(), description := _describe(name))
    code, zone, first, last = description
    return Exchange(code, zone, (date.fromisoformat(first), date.fromisoformat(last)), cache_folder)


@cache
def _describe(name: str) -> list[str]:
    """An exchange's code, its time zone, and the first and last date of its calendar."""
    import exchange_calendars

    known = {code.upper(): code for code in exchange_calendars.get_calendar_names()}
    if name.upper() not in known:
        near = get_close_matches(name.upper(), [*known, "FX"], n=3)
        hint = f" Did you mean {' or '.join(near)}?" if near else ""
        raise UsageError(
            f"There is no calendar {name!r}.{hint} Set market.calendar to FX or to a code of "
            "exchange_calendars such as XNYS or XLON, or give timezone, open and close."
        )
    calendar = _calendar_class(known[name.upper()])
    first, last = calendar.bound_min(), calendar.bound_max()
    bounds = (first.date() if first else date.min, last.date() if last else date.max)
    return [calendar.name, str(calendar.tz), *map(str, bounds)]
