"""Checks of one session that only flag it: prices that pass through zero, or are frozen."""

import numpy as np
import polars as pl

from voltick.cleaning.false_prices import Marks
from voltick.numerics.by_day import by_day, changes, day_sizes
from voltick.numerics.segments import Ints, Segments
from voltick.sessions.clocks import SECOND
from voltick.settings.cleaning import CleaningSettings

_STILL_OVER_USUAL = 30
"""A frozen stretch lasts this many times as long as the price stands still on average."""
_FEWEST_FROZEN_ROWS = 4


def through_zero(rows: pl.DataFrame, column: str, kind: str, n_days: int) -> Marks:
    """A zero, or one negative number among sound prices, is a code for a missing price."""
    price = pl.col(column).fill_nan(None)
    if not (rows[column] < 0).any():
        return {}
    codes, above = price.filter(price < 0).n_unique(), price.filter(price > 0)
    is_real = (codes > 1) | (codes == 1) & (above.min() < above.max() / 2).fill_null(True)
    counts = by_day(
        rows.filter("in_session"), n_days, low=pl.when(is_real).then((price <= 0).sum())
    )
    return {
        day: {"nonpositive_prices": f"{count:,} {kind} are at or below zero."}
        for day, count in enumerate(counts["low"])
        if count
    }


def frozen_prices(prices: pl.DataFrame, edges: Ints, settings: CleaningSettings) -> Marks:
    """The days on which a price that usually moves stands still for long.

    A stretch without rows is a gap, which is judged elsewhere.
    """
    utc, days = prices["utc"].to_numpy(), Segments(day_sizes(prices, len(edges)))
    starts = np.flatnonzero(prices.select(changes("price")).to_series().to_numpy())
    runs, n_runs = Segments(np.diff(starts, append=len(utc))), days.among(starts).sizes
    least, marks = settings.frozen_minutes * 60 * SECOND, {}
    is_many = runs.sizes >= _FEWEST_FROZEN_ROWS
    firsts, lasts = runs.first[is_many], runs.last[is_many]
    is_long = utc[lasts] - utc[firsts] >= least
    for first, last in zip(firsts[is_long], lasts[is_long], strict=True):
        day = int(days.last.searchsorted(first))
        still, whole = (
            np.diff(np.clip(edges[day].reshape(-1, 2), *utc[ends])).sum()
            for ends in ([first, last], [days.first[day], days.last[day]])
        )
        is_fed = np.diff(utc[first : last + 1]).max() < still / 2 or last - first >= 30
        usually_moves = still * (n_runs[day] - 1) > _STILL_OVER_USUAL * (whole - still)
        if still >= least and usually_moves and is_fed:
            sentence = f"The price stood still for {still / 60e9:,.0f} minutes."
            marks[day] = {"frozen_prices": sentence}
    return marks
