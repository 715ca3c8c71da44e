"""A market: its clock and its sessions."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.sessions.calendars import Exchange, FixedHours, Sessions, named_calendar
from voltick.sessions.clocks import DAY, Stamps, first_day_of, utc_to_wall, wall_to_utc
from voltick.settings.market import WEEKDAYS, MarketSettings

DEFAULT_CALENDAR = "XNYS"
REACH_DAYS = 3
"""How long before its date a session can open: Monday's on Friday night."""
LONGEST_GRID = DAY // 6
"""The longest step by which the prices of a grid may follow their stamps."""
_OPEN_THE_EVENING_BEFORE = ("CMES", "IEPA", "us_futures")

# Whole years whose instants fit in 64 bits of nanoseconds.
_FIRST_YEAR, _LAST_YEAR = 1679, 2260
_STAMP = pl.Datetime("ns")
_BREAKS = pl.List(pl.Struct({"start": _STAMP, "end": _STAMP}))

_built: dict[tuple[FixedHours | Exchange, int], Sessions] = {}
_building = threading.Lock()


@dataclass(frozen=True)
class Market:
    """Sessions by date. Get one from ``market_for``."""

    name: str
    timezone: str
    calendar: FixedHours | Exchange
    holidays: tuple[date, ...] = ()
    periods: tuple[tuple[date, date, FixedHours], ...] = ()
    extra_days: tuple[date, ...] = ()
    stamp_zone: str | None = None
    is_end_stamped: bool = False
    """Of the bars whose source does not say."""
    utc_clock: str | None = None
    is_grid_start_stamped: bool = False

    def clock_of(self, written_zone: str | None) -> str:
        """The clock of stamps that carry this zone, or none."""
        if written_zone == "UTC" and self.utc_clock:
            return self.utc_clock
        return written_zone or self.stamp_zone or self.timezone

    def schedule(self, start: date, end: date) -> pl.DataFrame:
        """One row a session from ``start`` to ``end``, both included.

        The columns are ``date``; ``open``, ``close`` and ``breaks`` in UTC; ``seconds``, the
        length without breaks; and ``normal_seconds``, that year's most common length.
        """
        return _recent_schedule(self, start, end).clone()

    def _schedule(self, start: date, end: date) -> pl.DataFrame:
        first, last = self.calendar.bounds
        if end < first or start > last:
            raise self._uncovered(start)
        years = self._years(range(start.year, end.year + 1))
        sessions = Sessions.joined(years)
        usual = list(map(self._normal_seconds, years))
        chosen = (sessions.days >= _day_number(start)) & (sessions.days <= _day_number(end))
        sessions = sessions.where(chosen)
        return pl.DataFrame(
            {
                "date": pl.Series(sessions.days).cast(pl.Date),
                "open": pl.Series(sessions.opens).cast(_STAMP),
                "close": pl.Series(sessions.closes).cast(_STAMP),
                "breaks": _breaks(sessions),
                "seconds": sessions.seconds,
                "normal_seconds": np.concatenate([np.empty(0), *usual])[chosen],
            }
        )

    def _normal_seconds(self, year: Sessions) -> np.ndarray:
        period = np.zeros(len(year.days), np.int64)
        for number, (start, end, _) in enumerate(self.periods, 1):
            period[(year.days >= _day_number(start)) & (year.days <= _day_number(end))] = number
        seconds, numbers = year.seconds, range(len(self.periods) + 1)
        return np.array([_most_common(seconds[period == number]) for number in numbers])[period]

    @property
    def crosses_midnight(self) -> bool:
        if isinstance(self.calendar, FixedHours):
            return self.calendar.offsets[0] < 0
        return self.calendar.code in _OPEN_THE_EVENING_BEFORE

    def to_utc(self, times: pl.Series, time_zone: str | None) -> pl.Series:
        """Zoneless UTC for stamps written on ``time_zone``, or on the market's clock if None."""
        return _mapped(times, lambda wall: wall_to_utc(wall, self.clock_of(time_zone)), _STAMP)

    def session_dates(self, times: pl.Series, time_zone: str | None) -> pl.Series:
        """Each stamp's session date, or outside a session its date on the market's clock."""

        def days(wall: Stamps) -> Stamps:
            return self.locate(wall_to_utc(wall, self.clock_of(time_zone)))

        return _mapped(times, days, pl.Date())

    def locate(self, utc: Stamps) -> Stamps:
        """``session_dates`` on integers. Where two sessions touch, the later has the instant."""
        days = utc_to_wall(utc, self.timezone) // DAY
        distinct = np.unique(days)
        sessions = self.sessions_near(distinct)
        if sessions.days.size:
            latest = np.searchsorted(sessions.opens, utc, side="right") - 1
            is_inside = (latest >= 0) & (utc <= sessions.closes[latest])
            days = np.where(is_inside, sessions.days[latest], days)
        first, last = self.calendar.bounds
        uncovered = days[(days < _day_number(first)) | (days > _day_number(last))]
        if uncovered.size:
            raise self._uncovered(np.datetime64(int(uncovered[0]), "D").item())
        return days

    def sessions_near(self, days: Stamps) -> Sessions:
        """The sessions that may reach into any of these days, counted from 1970-01-01."""
        return _recent_sessions(self, tuple(days.tolist()))

    def _sessions_near(self, days: tuple[int, ...]) -> Sessions:
        near = np.unique(np.array(days, np.int64)[:, None] + np.arange(-1, REACH_DAYS + 1))
        years = np.unique(near.astype("M8[D]").astype("M8[Y]")).astype(np.int64) + 1970
        sessions = Sessions.joined(self._years(years.tolist()))
        return sessions.where(np.isin(sessions.days, near))

    def _years(self, years: Iterable[int]) -> list[Sessions]:
        years = [year for year in years if _FIRST_YEAR <= year <= _LAST_YEAR]
        with _building:
            missing = [year for year in years if (self.calendar, year) not in _built]
            if missing:
                self._build(min(missing), max(missing))
        closed = [_day_number(day) for day in self.holidays]
        built = [_built[self.calendar, year] for year in years]
        if self.extra_days:
            built = [self._with_extra_days(*each) for each in zip(years, built, strict=True)]
        for period in self.periods:
            built = [_with_other_hours(year, self.timezone, *period) for year in built]
        return [year.where(~np.isin(year.days, closed)) for year in built] if closed else built

    def _with_extra_days(self, year: int, sessions: Sessions) -> Sessions:
        days = [_day_number(day) for day in self.extra_days if day.year == year]
        extra = np.setdiff1d(np.array(days, np.int64), sessions.days)
        if not extra.size or not sessions.days.size:
            return sessions
        both = Sessions.joined([sessions, Sessions(extra, _usual(sessions, extra, self.timezone))])
        return both.where(both.days.argsort())

    def usual_edges(self, days: Stamps) -> Stamps:
        """The edges that a session would have on each of these days, which are in order."""
        near = self.sessions_near(np.unique(days[:, None] + np.arange(-14, 15)))
        return _usual(near, days, self.timezone) if near.days.size else np.outer(days, [DAY, DAY])

    def _build(self, first_year: int, last_year: int) -> None:
        noted = self.calendar.noted_years() if isinstance(self.calendar, Exchange) else range(0)
        if first_year in noted and last_year in noted:
            first_year, last_year = noted[0], noted[-1]
        else:
            # Ten years cost an exchange calendar hardly more than one, and callers go on to them.
            first_year, last_year = max(first_year - 5, _FIRST_YEAR), min(last_year + 5, _LAST_YEAR)
        sessions = self.calendar.build(first_year, last_year)
        for year in range(first_year, last_year + 1):
            limits = [first_day_of(year), first_day_of(year + 1)]
            start, end = np.searchsorted(sessions.days, limits)
            _built[self.calendar, year] = sessions.where(np.arange(start, end))

    def _uncovered(self, day: date) -> UsageError:
        first, last = self.calendar.bounds
        limit = f"starts on {first}" if day < first else f"ends on {last}"
        return UsageError(
            f"The calendar {self.name} {limit} and does not cover {day}. Define the session "
            "with market.timezone, market.open and market.close in place of the calendar."
        )


# A market's assets mostly span the same dates.
_recent_schedule = lru_cache(maxsize=8)(Market._schedule)
_recent_sessions = lru_cache(maxsize=8)(Market._sessions_near)


@cache
def market_for(
    settings: MarketSettings, implied_calendar: str | None = None, cache_folder: Path | None = None
) -> Market:
    """The market that the settings name, else the one a file's format implies, else XNYS."""
    calendar: FixedHours | Exchange
    weekdays = tuple(WEEKDAYS.index(day) for day in settings.weekdays)

    def fixed(zone: str, offsets: list[int]) -> FixedHours:
        return FixedHours(zone, tuple(offsets), weekdays, night=settings.night)

    if settings.timezone is not None:
        calendar = fixed(settings.timezone, settings.offsets())
        name = f"{settings.open}-{settings.close} {settings.timezone}"
    else:
        code = settings.calendar or implied_calendar or DEFAULT_CALENDAR
        calendar = named_calendar(code, cache_folder)
        name = calendar.code if isinstance(calendar, Exchange) else "FX"
    zone = calendar.timezone
    periods = tuple(
        (each.start, each.end, fixed(zone, each.offsets())) for each in settings.periods
    )
    clock = None if settings.stamp_zone == "market" else settings.stamp_zone
    stamps = clock, settings.bar_stamp == "end", settings.utc_clock, settings.grid_stamp == "start"
    return Market(name, zone, calendar, settings.holidays, periods, settings.extra_days, *stamps)


def _usual(sessions: Sessions, days: Stamps, zone: str) -> Stamps:
    """For each day, the median hours of the sessions around it."""
    wall = utc_to_wall(sessions.edges.ravel(), zone).reshape(sessions.edges.shape)
    hours = wall - sessions.days[:, None] * DAY
    around = sessions.days.searchsorted(days)[:, None] + np.arange(-4, 5)
    usual = np.sort(hours.take(around, axis=0, mode="clip"), axis=1)[:, 4] + days[:, None] * DAY
    return wall_to_utc(usual.ravel(), zone).reshape(usual.shape)


def _with_other_hours(
    year: Sessions, zone: str, start: date, end: date, hours: FixedHours
) -> Sessions:
    """Holidays stay, and so do early closes."""
    width = max(year.edges.shape[1], len(hours.offsets))

    def padded(edges: Stamps) -> Stamps:
        return np.pad(edges, ((0, 0), (0, width - edges.shape[1])), mode="edge")

    edges = padded(year.edges)
    chosen = (year.days >= _day_number(start)) & (year.days <= _day_number(end))
    if chosen.any():
        closing = (utc_to_wall(year.closes, zone) - year.days * DAY)[chosen]
        latest = np.where(
            closing < _most_common(closing), year.closes[chosen], np.iinfo(np.int64).max
        )
        edges[chosen] = np.minimum(padded(hours.edges_on(year.days[chosen])), latest[:, None])
    return Sessions(year.days, edges)


def _day_number(day: date) -> int:
    return day.toordinal() - date(1970, 1, 1).toordinal()


def _most_common(seconds: np.ndarray) -> float:
    lengths, counts = np.unique(seconds, return_counts=True)
    return float(lengths[counts == counts.max()][-1]) if lengths.size else 0.0


def _breaks(sessions: Sessions) -> pl.Series:
    starts, ends = sessions.edges[:, 1:-1:2], sessions.edges[:, 2:-1:2]
    is_real = (starts < ends) & (ends < sessions.closes[:, None])
    pauses = pl.DataFrame({"start": starts[is_real], "end": ends[is_real]}).cast(_STAMP)
    counts = is_real.sum(axis=1)
    if not counts.any():
        return pl.select(pl.repeat(pl.lit([], _BREAKS), len(counts))).to_series()
    everything = pauses.to_struct().implode().new_from_index(0, len(counts))
    table = pl.DataFrame({"all": everything, "first": np.cumsum(counts) - counts, "count": counts})
    return table.select(pl.col("all").list.slice("first", "count")).to_series()


def _mapped(times: pl.Series, convert: Callable[[Stamps], Stamps], dtype: pl.DataType) -> pl.Series:
    stamps = times.cast(_STAMP).to_physical()
    converted = pl.Series(times.name, convert(stamps.drop_nulls().to_numpy())).cast(dtype)
    if not stamps.has_nulls():
        return converted
    return converted.clear(len(stamps)).scatter(stamps.is_not_null().arg_true(), converted)
