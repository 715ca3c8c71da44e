"""The weekends at which the stamps of currencies or futures pass from one clock to another."""

from collections.abc import Iterable

import numpy as np

from voltick.numerics.segments import Bools, Ints, Segments
from voltick.sessions.clocks import wall_to_utc
from voltick.sessions.finding.candidates import Hours, clocks_for
from voltick.sessions.finding.readings import weekends_due, weekends_of
from voltick.sessions.finding.trading import MINUTE, Trading

_EDGES_A_CHANGE, _LEAST_ON_TIME, _LATE_MINUTES = 7, 0.75, 16


def clock_changes(trading: Trading, variants: Iterable[Hours]) -> list[int]:
    """Find where the weeks stop ending and starting on one clock, and do so on another.

    Parameters
    ----------
    trading
        All the evidence, as stamped.
    variants
        The hours that the asset may keep.

    Returns
    -------
    list of int
        Saturdays, counted from 1970-01-01. Empty unless each part keeps its clock closely.
    """
    saturdays, seen = weekends_of(trading)
    if len(saturdays) < _EDGES_A_CHANGE:
        return []
    is_on_time = []
    for hours in variants:
        due = weekends_due(saturdays, hours)
        for clock in clocks_for(hours, is_named=True):
            late = wall_to_utc(seen.ravel() * MINUTE, clock) - due
            is_on_time.append(np.abs(late) <= _LATE_MINUTES * MINUTE)
    chosen = _best_path(table := np.array(is_on_time))
    parts = Segments.of_runs(chosen)
    if (parts.sum(table[chosen, np.arange(len(chosen))]) < _LEAST_ON_TIME * parts.sizes).any():
        return []
    return saturdays[(parts.first[1:] - 1) // 2].tolist()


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
