"""Asia's futures, whose day opens with a session on the evening before.

No calendar lists them, and the rows alone do not show which of their pauses ends a day.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from voltick.numerics.segments import Bools, Ints, Segments
from voltick.sessions.clocks import utc_to_wall
from voltick.sessions.finding.own_hours import clock_time
from voltick.sessions.finding.readings import Unknowns
from voltick.sessions.finding.trading import DAY_MINUTES, MINUTE, Trading
from voltick.settings.market import clock_seconds

# The zone, the night's open and the day's stretches. A night's end varies by product and year.
_TIMETABLES = """
Asia/Shanghai 21:00 09:00-10:15 10:30-11:30 13:30-15:00
Asia/Shanghai 21:00 09:00-11:30 13:30-15:00
Asia/Taipei 15:00 08:45-13:45
Asia/Hong_Kong 17:15 09:15-12:00 13:00-16:30
Asia/Hong_Kong 17:00 09:15-12:00 13:00-16:30
Asia/Tokyo 16:30 08:45-15:15
Asia/Tokyo 16:30 09:00-15:15
Asia/Tokyo 17:00 08:45-15:45
Asia/Seoul 18:00 08:45-15:45
Asia/Singapore 17:00 09:00-16:30
Asia/Kuala_Lumpur 21:00 10:30-12:30 14:30-18:00
Australia/Sydney 17:10 09:50-16:30
"""
_LATEST_ROWS, _FEWEST_ROWS = 6000, 24
_AUCTION_MINUTES, _SHORTEST_DAWN, _EARLIEST_END = 5, 90, 23 * 60
_STRAY_SHARE, _MOST_LOST, _DESERTED = 0.01, 0.04, 0.2
_FEWEST_NIGHTS_OF_A_PERIOD = 9


@dataclass(frozen=True)
class _Timetable:
    zone: str
    opening: int
    """The night's, in minutes after midnight."""
    day: tuple[tuple[int, int], ...]
    """In minutes after the night's open."""

    @property
    def dawn(self) -> int:
        """No night lasts longer."""
        return self.day[0][0] - _SHORTEST_DAWN


@dataclass(frozen=True)
class _Fit:
    table: _Timetable
    is_local: bool
    shift: int
    """The minutes from a bar's start to its stamp."""
    rank: tuple[float, ...] = ()
    """The likeliest has the lowest."""

    def starts(self, minutes: Ints) -> Ints:
        """On the market's clock, counted from an open."""
        if not self.is_local:
            minutes = utc_to_wall(minutes * MINUTE, self.table.zone) // MINUTE
        return minutes - self.shift - self.table.opening


def night_and_day_hours(trading: Trading, unknowns: Unknowns) -> dict[str, Any] | None:
    """Find the timetable whose night and day the rows fill, and whose pauses they keep.

    Parameters
    ----------
    trading
        All the evidence.
    unknowns
        What is to be decided.

    Returns
    -------
    dict or None
        Keys of ``[market]``, with a period for each run of nights that ended at another time.
    """
    fit = min(_fits(trading, unknowns), key=lambda each: each.rank, default=None)
    if fit is None:
        return None
    runs, shortest = _nights(trading, fit), _EARLIEST_END - fit.table.opening
    latest = next((length for _, _, length in reversed(runs) if length), shortest)
    table = _around_its_bars(trading, fit)
    hours = {"timezone": table.zone, **_day_of(table, latest)}
    periods = [
        {"start": first, "end": last, **_day_of(table, length)}
        for first, last, length in runs
        if length != latest
    ]
    stamps = {
        "stamp_zone": "UTC" if unknowns.clock and not fit.is_local else None,
        "utc_clock": fit.table.zone if not unknowns.clock and fit.is_local else None,
        "bar_stamp": "end" if fit.shift else None,
        "periods": periods,
    }
    return hours | {"night": "previous_weekday"} | {k: v for k, v in stamps.items() if v}


def _fits(trading: Trading, unknowns: Unknowns) -> Iterator[_Fit]:
    bar, latest = trading.bar_minutes, _telling(trading)[-_LATEST_ROWS:]
    minutes, activity = trading.minutes[latest], trading.activity[latest]
    if len(minutes) < _FEWEST_ROWS or bar > 60:
        return
    gap = max(bar, min(int(np.median(np.diff(minutes))), 60))
    clocks = [True] * (unknowns.clock or unknowns.utc) + [False] * (not unknowns.is_markets_clock)
    shifts = (0, bar) if unknowns.bar_stamp and bar else (0,)
    for place, table in enumerate(_timetables()):
        for fit in (_Fit(table, is_local, shift) for is_local in clocks for shift in shifts):
            at = fit.starts(minutes) % DAY_MINUTES
            if _keeps(table, at, bar, gap):
                lost = activity[~_is_within(table, at, bar, 0)].sum() / activity.sum()
                is_rare = fit.is_local != unknowns.clock
                if lost < _MOST_LOST or not bar:
                    yield replace(
                        fit, rank=(lost > _MOST_LOST / 2, at.min() > 0, is_rare, place, lost)
                    )


def _telling(trading: Trading) -> Ints:
    """The rows that show trading. Snapshots repeat the last price while the market is shut."""
    may_repeat = not trading.bar_minutes and 1 < trading.step <= 15
    return np.flatnonzero((trading.moves > 0) | (not may_repeat))


def _is_within(table: _Timetable, at: Ints, bar: int, slack: int) -> Bools:
    """Whether the rows that start at these minutes reach into a stretch, or come so near it."""
    inside = np.zeros(DAY_MINUTES, bool)
    for start, end in ((0, table.dawn), *table.day):
        inside[np.arange(start - max(bar - 1, 0) - slack, end + (not bar) + slack)] = True
    return inside[at]


def _keeps(table: _Timetable, at: Ints, bar: int, gap: int) -> bool:
    """Whether rows that are usually ``gap`` minutes apart fill its stretches, and those alone."""
    slack = max(_AUCTION_MINUTES, min(gap, 10)) if bar <= _AUCTION_MINUTES else 0
    is_near = _is_within(table, at, bar, slack)
    if is_near.mean() < 1 - _STRAY_SHARE:
        return False
    counts = np.bincount(at[is_near], minlength=DAY_MINUTES)
    width = max(15, gap if bar else 2 * gap)
    due = width * counts[table.day[0][0] :].sum() / sum(end - start for start, end in table.day)
    reach = max(bar - 1, 0)
    stretches = (0, _EARLIEST_END - table.opening), *table.day
    firsts = [first for start, end in stretches for first in (start, end - width)]
    if any(counts[np.arange(m - reach, m + width)].sum() <= _DESERTED * due for m in firsts):
        return False
    # Long bars may reach into the stretches from both sides of a pause, as any market's would.
    starts = np.flatnonzero(np.roll(counts, reach + slack)) - reach - slack
    first = starts.searchsorted(table.day[0][0] - reach - slack)
    dawn, dusk = starts[first] - starts[first - 1], starts[0] + DAY_MINUTES - starts[-1]
    return bool(bar < 30 or (dawn >= bar + _SHORTEST_DAWN and dusk > bar))


def _nights(trading: Trading, fit: _Fit) -> list[tuple[date, date, int]]:
    """The first and last date of each run of nights of one length, and its minutes."""
    bar, dawn = trading.bar_minutes, fit.table.dawn
    starts = fit.starts(trading.minutes[_telling(trading)])
    evenings, at = np.divmod(starts + max(bar - 1, 0), DAY_MINUTES)
    dates = np.busday_offset(evenings.astype("M8[D]"), 1, "backward")
    days = Segments.of_runs(dates.astype(np.int64))
    # The closing trade may have a bar of its own, and a snapshot comes some minutes late.
    late = _AUCTION_MINUTES if bar else max(_AUCTION_MINUTES, min(trading.step, 10))
    ends = np.maximum.reduceat(np.where(at < dawn + late, at + 1 - late, 0), days.first)
    on_clock = -(-(ends + fit.table.opening) // 15) * 15 - fit.table.opening
    lengths = np.where(ends > 0, on_clock.clip(max=dawn), 0)
    runs = Segments.of_runs(lengths := _steadied(lengths))
    dates = dates[days.first]
    return [
        (dates[first].item(), dates[first + size - 1].item(), int(lengths[first]))
        for first, size in zip(runs.first, runs.sizes, strict=True)
    ]


def _steadied(lengths: Ints) -> Ints:
    """A holiday's missing night, or the early last trade of a thin one, is no change of hours."""
    count = _FEWEST_NIGHTS_OF_A_PERIOD
    if len(lengths) < 2 * count:
        return np.full_like(lengths, np.quantile(lengths[lengths > 0], 0.8, method="higher"))
    windows = np.lib.stride_tricks.sliding_window_view
    longest = windows(np.pad(lengths, count - 1, "reflect"), count).max(axis=1)
    steady = windows(longest, count).min(axis=1)
    # Nor is a lone night that seems longer.
    return np.median(windows(np.pad(steady, count // 2, "reflect"), count), axis=1).astype(np.int64)


def _around_its_bars(trading: Trading, fit: _Fit) -> _Timetable:
    """A long bar may begin or end within a pause, which must not cut it."""
    if (bar := trading.bar_minutes) <= _AUCTION_MINUTES:
        return fit.table
    counts = np.bincount(fit.starts(trading.minutes[-_LATEST_ROWS:]) % DAY_MINUTES)
    starts, closing = np.flatnonzero(counts > counts.max() / 2), fit.table.day[-1][1]
    day: list[tuple[int, int]] = []
    for start, end in fit.table.day:
        own = starts[(starts > start - bar) & (starts < end)]
        start = int(own.min(initial=start))
        if day and start <= day[-1][1]:
            start = day.pop()[0]
        day.append((start, min(int((own + bar).max(initial=end)), closing)))
    return replace(fit.table, day=tuple(day))


def _day_of(table: _Timetable, night: int) -> dict[str, Any]:
    edges = [*((0, night) if night else ()), *(edge for each in table.day for edge in each)]
    opening, *inner, closing = (clock_time(table.opening + edge) for edge in edges)
    breaks = [list(pause) for pause in zip(inner[::2], inner[1::2], strict=True)]
    return {"open": opening, "close": closing, "breaks": breaks}


@cache
def _timetables() -> list[_Timetable]:
    tables = []
    for zone, *times in (line.replace("-", " ").split() for line in _TIMETABLES.split("\n")[1:-1]):
        opening, *day = (clock_seconds(time) // 60 for time in times)
        edges = [edge + DAY_MINUTES - opening for edge in day]
        tables.append(_Timetable(zone, opening, tuple(zip(edges[::2], edges[1::2], strict=True))))
    return tables
