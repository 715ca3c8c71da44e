"""A closing auction that no sale condition marks, which step T4 would take for an error."""

from itertools import pairwise

import numpy as np
import polars as pl

from voltick.cleaning.outliers import END_ROWS
from voltick.numerics.by_day import day_bounds
from voltick.sessions.clocks import SECOND

_FEWEST_BEFORE = 10
_SHORTEST_CALL = 120 * SECOND
_QUIET_GAPS, _HEAVY_SIZES = 5, 10


def closing_auctions(trades: pl.DataFrame, stays: pl.Series, n_days: int) -> list[int]:
    """Among each day's last three trades, those from an auction on.

    An auction ends a silence of two minutes and five median gaps, with ten times the mean size.

    Parameters
    ----------
    trades
        One row a stamp.
    stays
        The verdicts so far. A day whose last trades all stay is not looked at.
    n_days
        In the batch.

    Returns
    -------
    list of int
        Places among the trades.
    """
    places: list[int] = []
    is_kept = stays.to_numpy()
    for start, end in pairwise(day_bounds(trades, n_days)):
        before = end - start - END_ROWS
        if before < _FEWEST_BEFORE or is_kept[end - END_ROWS : end].all():
            continue
        gaps = np.diff(trades["utc"][start:end].to_numpy())
        sizes = trades["size"][start:end].fill_null(0).to_numpy()
        is_auction = gaps[-END_ROWS:] >= max(_SHORTEST_CALL, _QUIET_GAPS * np.median(gaps))
        is_auction &= sizes[before:] > _HEAVY_SIZES * sizes[:before].mean()
        if is_auction.any():
            places += range(start + before + is_auction.argmax(), end)
    return places
