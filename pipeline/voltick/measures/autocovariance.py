"""Realized autocovariances of many days, as sums of shifted products in Polars."""

import polars as pl

from voltick.numerics.by_day import DAY, of_day

# Products are summed in blocks that no two days share, which takes one pass for all days.
_BLOCK = 32
# A day drops out after the round that reaches its last lag.
_LAGS_A_ROUND = 16


def _blocks(column: str, start: int) -> pl.Expr:
    return pl.col(column).slice(start, pl.len() - _LAGS_A_ROUND).reshape((-1, _BLOCK))


_PRODUCTS = [
    _blocks("own", 0).arr.dot(_blocks("later", lag)).alias(str(lag)) for lag in range(_LAGS_A_ROUND)
]


def autocovariances(returns: pl.DataFrame, max_lags: pl.Series) -> pl.DataFrame:
    """γ_h = Σ r_i r_{i−h} for h = 0..H, with neither demeaning nor a divisor.

    Parameters
    ----------
    returns
        ``day, position, r``. Each day's positions rise from 0, and a return not listed is zero.
    max_lags
        Each day's H.

    Returns
    -------
    polars.DataFrame
        ``day, lag, gamma``, in that order.
    """
    # With the days in falling order of H, each round needs only a first part of the returns.
    order, last = max_lags.arg_sort(descending=True), max(max_lags)
    laid_out, ends = _laid_out(returns, max_lags, order)
    day = ends.search_sorted(pl.int_range(0, ends[-1], _BLOCK, eager=True), side="right")
    rounds = []
    for first in range(0, last + 1, _LAGS_A_ROUND):
        length = ends[int((max_lags >= first).sum()) - 1]
        own, later = (laid_out.slice(start, length + _LAGS_A_ROUND) for start in (0, first))
        sums = pl.DataFrame({"own": own, "later": later}).select(_PRODUCTS[: last + 1 - first])
        sums = sums.hstack([day.head(sums.height).alias("day")])
        sums = sums.group_by(DAY).agg(pl.exclude("day").sum()).unpivot(index="day")
        rounds.append(sums.with_columns(pl.col("variable").cast(pl.Int64) + first))
    gammas = pl.concat(rounds).select(day=of_day(order), lag="variable", gamma="value")
    return gammas.filter(pl.col("lag") <= of_day(max_lags)).sort("day", "lag")


def _laid_out(
    returns: pl.DataFrame, max_lags: pl.Series, order: pl.Series
) -> tuple[pl.Series, pl.Series]:
    """One column with the days in this order, each in whole blocks, and where each ends.

    No product spans H zeros, so that many stand for any longer run, and end each day.
    """
    to_next = pl.col("position").shift(-1) - pl.col("position")
    room = pl.when(to_next > 0).then(to_next).otherwise(max(max_lags) + 1)
    rows = returns.with_columns(room=room.clip(None, of_day(max_lags + 1)))
    used = rows.group_by(DAY, maintain_order=True).agg(pl.sum("room"))["room"]
    spare = -used % _BLOCK
    ends = (used + spare).gather(order).cum_sum()
    shift = ends.gather(order.arg_sort()) - spare - used.cum_sum()
    places = rows.select(pl.col("room").cum_sum() - pl.col("room") + of_day(shift)).to_series()
    zeros = pl.zeros(ends[-1] + max(max_lags) + _LAGS_A_ROUND, eager=True)
    return zeros.scatter(places, rows["r"]), ends
