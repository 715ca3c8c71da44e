"""Checks of one session that only flag it: prices through zero, frozen, or printed stale."""

import numpy as np

from voltick.cleaning.false_prices import Marks
from voltick.cleaning.ticks import Ticks
from voltick.numerics.segments import Bools, Floats, Ints, Segments
from voltick.sessions.clocks import SECOND
from voltick.settings.cleaning import CleaningSettings

_STILL_OVER_USUAL = 30
"""A frozen stretch lasts this many times as long as the price stands still on average."""
_FEWEST_FROZEN_ROWS = 4
_STALE_MOVES = 5
"""How far a stale print lies from its neighbours, in mean price changes."""


def through_zero(prices: Floats, days: Segments, is_counted: Bools, kind: str) -> Marks:
    """A zero, or one negative number among sound prices, is a code for a missing price."""
    marks: Marks = {}
    negative = np.flatnonzero((prices < 0) & is_counted)
    for day in np.unique(np.searchsorted(days.last, negative)).tolist():
        rows = slice(days.first[day], days.last[day] + 1)
        own = prices[rows][is_counted[rows]]
        above = own[own > 0]
        if len(np.unique(own[own < 0])) > 1 or not above.size or above.min() < above.max() / 2:
            count = np.count_nonzero(own <= 0)
            marks[day] = {"nonpositive_prices": f"{count:,} {kind} are at or below zero."}
    return marks


def frozen_prices(prices: Ticks, edges: Ints, settings: CleaningSettings) -> Marks:
    """A stretch without rows is a gap, which is judged elsewhere."""
    values, days = prices.values["price"], prices.days
    is_new = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=is_new[1:])
    is_new[days.first[days.sizes > 0]] = True
    runs = Segments.starting_at(np.flatnonzero(is_new), len(values))
    least = settings.frozen_minutes * 60 * SECOND
    is_long = prices.utc[runs.last] - prices.utc[runs.first] >= least
    changes, marks = days.among(runs.first).sizes - 1, {}
    for run in np.flatnonzero(is_long & (runs.sizes >= _FEWEST_FROZEN_ROWS)).tolist():
        day = int(np.searchsorted(days.last, runs.first[run]))
        stretches = edges[day].reshape(-1, 2)
        still, whole = (
            np.diff(np.clip(stretches, *prices.utc[[rows.first[at], rows.last[at]]])).sum()
            for rows, at in ((runs, run), (days, day))
        )
        longest_step = np.diff(prices.utc[runs.first[run] : runs.last[run] + 1]).max()
        usually_moves = still * changes[day] > _STILL_OVER_USUAL * (whole - still)
        if still >= least and usually_moves and (longest_step < still / 2 or runs.sizes[run] > 30):
            marks[day] = {
                "frozen_prices": f"The price stood still for {still / 60e9:,.0f} minutes."
            }
    return marks


def stale_prints(prices: Ticks, settings: CleaningSettings) -> Marks:
    """One price that is reached by a leap and left by one, from several levels."""
    values, marks = prices.values["price"], {}
    for day, rows in prices.days.slices():
        moves = np.diff(own := values[rows])
        if (changes := np.count_nonzero(moves)) < 10 * settings.stale_prints:
            continue
        sizes = np.abs(moves)
        least = _STALE_MOVES * sizes.sum() / changes
        leaps = np.flatnonzero(sizes[:-1] > least)
        alone = leaps[np.abs(moves[leaps] + moves[leaps + 1]) < sizes[leaps] / 2]
        if len(alone) < settings.stale_prints:
            continue
        printed, counts = np.unique(own[alone + 1], return_counts=True)
        around = own[alone[own[alone + 1] == printed[counts.argmax()]]]
        # Trades at a standing quote come back too, but from one side and for a short while.
        is_both_sides = around.min() < printed[counts.argmax()] < around.max()
        if len(around) >= settings.stale_prints and (is_both_sides or np.ptp(around) > 4 * least):
            sentence = f"One price comes back {len(around):,} times, far from those around it."
            marks[day] = {"stale_prints": sentence}
    return marks
