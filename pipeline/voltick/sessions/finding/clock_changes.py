"""The dates at which an asset's stamps pass from one clock to another."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from voltick.numerics.segments import Bools, Ints, Segments
from voltick.sessions.clocks import utc_to_wall, wall_to_utc
from voltick.sessions.finding.candidates import Hours, clocks_for, variants_of
from voltick.sessions.finding.readings import (
    Unknowns,
    clocks_of,
    hours_of,
    weekends_due,
    weekends_of,
)
from voltick.sessions.finding.trading import DAY_MINUTES, MINUTE, Trading

_EDGES_A_CHANGE, _LEAST_ON_TIME, _LATE_MINUTES = 7, 0.75, 16
_SHORTEST_NIGHT, _ONE_CLOCK = 360, 0.95


def clock_changes(trading: Trading, markets: Sequence[Hours], unknowns: Unknowns) -> list[int]:
    """Find where trading stops ending and starting on one clock, and does so on another.

    Parameters
    ----------
    trading
        All the evidence, as stamped.
    markets
        The hours that the asset may keep. Currencies and futures are timed by their weekends, and
        a likely exchange's stocks by their nights.
    unknowns
        What is to be decided.

    Returns
    -------
    list of int
        The last day of each clock but the latest, counted from 1970-01-01. Empty unless each part
        keeps its clock closely.
    """
    last = np.flatnonzero(np.diff(trading.minutes) > _SHORTEST_NIGHT)
    if len(last) > len(trading.dates) / 2:
        seen = np.c_[trading.minutes[last] + trading.bar_minutes, trading.minutes[last + 1]]
        days, timed = seen[:, 1] // DAY_MINUTES - 1, _by_nights(seen, trading, markets, unknowns)
    elif trading.is_round_the_clock:
        days, seen = weekends_of(trading)
        timed = _by_weekends(seen, days, markets)
    else:
        return []
    if len(days) < _EDGES_A_CHANGE:
        return []
    is_on_time = []
    for edges in timed:
        if edges.mean() > _ONE_CLOCK and not trading.is_round_the_clock:
            return []
        is_on_time.append(edges)
    if not is_on_time or (table := np.array(is_on_time)).any(axis=0).mean() < _LEAST_ON_TIME:
        return []
    parts = Segments.of_runs(chosen := _best_path(table))
    if (parts.sum(table[chosen, np.arange(len(chosen))]) < _LEAST_ON_TIME * parts.sizes).any():
        return []
    return days[(parts.first[1:] - 1) // 2].tolist()


def in_turn(clocks: Sequence[str], days: Sequence[int]) -> str:
    """Write the clocks that follow each other after these days as one."""
    ends = [
        f"{clock} until {np.datetime64(day, 'D')}"
        for day, (clock, following) in zip(days, pairwise(clocks), strict=True)
        if clock != following
    ]
    return ", ".join([*ends, clocks[-1]])


def _by_weekends(seen: Ints, saturdays: Ints, markets: Sequence[Hours]) -> Iterator[Bools]:
    """For each market and clock, which of the edges are on time."""
    for hours in markets:
        if hours.calendar in ("FX", "CMES"):
            due = weekends_due(saturdays, hours)
            for clock in clocks_for(hours, is_named=True):
                late = (wall_to_utc(seen.ravel() * MINUTE, clock) - due) // MINUTE
                is_on_time = np.abs(late) <= _LATE_MINUTES
                # Many brokers open at midnight, also in the weeks in which that is an hour late.
                is_excused = (seen[:, 1] % DAY_MINUTES == 0) & (late[1::2] == 60)
                is_on_time[1::2] |= is_excused & is_on_time[::2] & (clock == "Europe/Athens")
                yield is_on_time


def _by_nights(
    seen: Ints, trading: Trading, markets: Sequence[Hours], unknowns: Unknowns
) -> Iterator[Bools]:
    if unknowns.market:
        markets = variants_of(hours_of(unknowns.market, trading))
    slack = max(_LATE_MINUTES, min(trading.bar_minutes, 30))
    for hours in markets:
        if hours.start_behind <= 0 and not hours.is_round_the_clock:
            clocks = clocks_of(hours, trading, unknowns)
            for clock in sorted(clocks, key=clocks.__getitem__):
                wall = utc_to_wall(wall_to_utc(seen.ravel() * MINUTE, clock), hours.zone) // MINUTE
                late = wall.reshape(seen.shape) % DAY_MINUTES - [hours.edges[-1], hours.edges[0]]
                yield np.abs(late.ravel()) <= slack


def _best_path(is_on_time: Bools) -> Ints:
    """For each edge its clock, so that most are on time after a charge for each change."""
    totals, sources = np.zeros(len(is_on_time)), []
    for column in is_on_time.T:
        changed = totals.max() - _EDGES_A_CHANGE
        sources.append(np.where(totals >= changed, np.arange(len(totals)), totals.argmax()))
        totals = np.maximum(totals, changed) + column
    path = [totals.argmax()]
    for source in sources[:0:-1]:
        path.append(source[path[-1]])
    return np.array(path[::-1])
