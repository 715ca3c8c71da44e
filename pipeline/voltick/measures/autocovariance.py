"""Realized autocovariances of many days, as sums of shifted products in Polars."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from voltick.measures.paths import Paths
from voltick.numerics.by_day import DAY
from voltick.numerics.segments import Ints, Segments

# Products are summed in blocks that no two days share, which takes one pass for all days.
_BLOCK = 32
# A day drops out after the round that reaches its last lag.
_LAGS_A_ROUND = 16


def _blocks(column: str, start: int) -> pl.Expr:
    return pl.col(column).slice(start, pl.len() - _LAGS_A_ROUND).reshape((-1, _BLOCK))


_PRODUCTS = [
    _blocks("own", 0).arr.dot(_blocks("later", lag)).alias(str(lag)) for lag in range(_LAGS_A_ROUND)
]


def autocovariances(grids: Sequence[Paths], max_lags: Ints) -> pl.DataFrame:
    """γ_h = Σ r_i r_{i−h} for h = 0..H, with neither demeaning nor a divisor.

    Parameters
    ----------
    grids
        Prices in tick time, whose days are numbered through from one grid to the next.
    max_lags
        Each day's H.

    Returns
    -------
    polars.DataFrame
        ``day, lag, gamma``, in that order.
    """
    # With the days in falling order of H, each round needs only a first part of the returns.
    order = np.argsort(-max_lags, kind="stable")
    returns, blocks = _laid_out(grids, max_lags, order)
    day, rounds = pl.Series("day", blocks.owner), []
    for first in range(0, max_lags.max() + 1, _LAGS_A_ROUND):
        count = blocks.bounds[np.count_nonzero(max_lags >= first)]
        own, later = (returns.slice(at, count * _BLOCK + _LAGS_A_ROUND) for at in (0, first))
        sums = pl.DataFrame({"own": own, "later": later}).select(_PRODUCTS)
        rounds.append(sums.hstack([day.head(count)]).group_by(DAY, maintain_order=True).sum())
    lags = Segments(max_lags + 1)
    turn, column = np.divmod(lags.place, _LAGS_A_ROUND)
    row = Segments(np.array([len(own) for own in rounds])).first[turn] + lags.spread(
        order.argsort()
    )
    gamma = pl.concat(rounds).drop("day").to_numpy()[row, column]
    return pl.DataFrame({"day": lags.owner, "lag": lags.place, "gamma": gamma})


def _laid_out(grids: Sequence[Paths], max_lags: Ints, order: Ints) -> tuple[pl.Series, Segments]:
    """All returns in one column, with the days in this order, in whole blocks and H zeros apart."""
    days = Segments(np.concatenate([grid.days.sizes for grid in grids]))
    blocks = Segments(-(-(days.sizes + max_lags)[order] // _BLOCK))
    shift = blocks.first[np.argsort(order)] * _BLOCK - days.first
    returns = np.zeros(blocks.total * _BLOCK + max_lags.max() + _LAGS_A_ROUND)
    places = np.arange(days.total) + days.spread(shift)
    returns[places] = np.concatenate([grid.returns for grid in grids])
    return pl.Series(returns), blocks
