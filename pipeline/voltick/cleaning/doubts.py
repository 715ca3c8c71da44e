"""Checks of one session that only flag it: prices that pass through zero, or are frozen."""

import numpy as np
import polars as pl

from voltick.cleaning.false_prices import Marks
from voltick.numerics.by_day import by_day, day_arrays
from voltick.numerics.segments import Floats, Ints, Segments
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
    """The days on which a price that usually moves stands still for long."""
    return {
        day: _frozen_price(utc, values, edges[day], settings)
        for day, (utc, values) in enumerate(day_arrays(prices, len(edges), "utc", "price"))
    }


def _frozen_price(
    utc: Ints, prices: Floats, edges: Ints, settings: CleaningSettings
) -> dict[str, str]:
    """A stretch without rows is a gap, which is judged elsewhere."""
    runs, least, marks = Segments.of_runs(prices), settings.frozen_minutes * 60 * SECOND, {}
    is_long = (utc[runs.last] - utc[runs.first] >= least) & (runs.sizes >= _FEWEST_FROZEN_ROWS)
    for first, last in zip(runs.first[is_long], runs.last[is_long], strict=True):
        still, whole = (
            np.diff(np.clip(edges.reshape(-1, 2), *utc[ends])).sum()
            for ends in ([first, last], [0, -1])
        )
        is_fed = np.diff(utc[first : last + 1]).max() < still / 2 or last - first >= 30
        usually_moves = still * (len(runs.sizes) - 1) > _STILL_OVER_USUAL * (whole - still)
        if still >= least and usually_moves and is_fed:
            marks["frozen_prices"] = f"The price stood still for {still / 60e9:,.0f} minutes."
    return marks
