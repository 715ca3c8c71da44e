"""Realized autocovariances of many days, as sums of shifted products in Polars."""

import polars as pl

from voltick.numerics.by_day import DAY, of_day

# Products are summed in blocks that no two days share, which takes one pass for all days.
_BLOCK = 32
# A day drops out after the round that reaches its last lag.
_LAGS_A_ROUND = 16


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
        lags = range(first, min(first + _LAGS_A_ROUND, last + 1))
        own = _blocks(0, length)
        products = (own.arr.dot(_blocks(lag, length)).alias(str(lag)) for lag in lags)
        sums = laid_out.select(day.head(length // _BLOCK).alias("day"), *products)
        rounds.append(sums.group_by(DAY).agg(pl.exclude("day").sum()).unpivot(index="day"))
    gammas = pl.concat(rounds).select(
        day=of_day(order), lag=pl.col("variable").cast(pl.Int64), gamma="value"
    )
    return gammas.filter(pl.col("lag") <= of_day(max_lags)).sort("day", "lag")


def _blocks(start: int, length: int) -> pl.Expr:
    return pl.col("r").slice(start, length).reshape((-1, _BLOCK))


def _laid_out(
    returns: pl.DataFrame, max_lags: pl.Series, order: pl.Series
) -> tuple[pl.DataFrame, pl.Series]:
    """One column ``r`` with the days in this order, each in whole blocks, and where each ends.

    No product spans H zeros, so that many stand for any longer run, and end each day.
    """
    to_next, reach = -pl.col("position").diff(-1), of_day(max_lags + 1)
    rows = returns.with_columns(
        room=pl.when(to_next > 0).then(to_next).otherwise(reach).clip(None, reach)
    )
    used = rows.group_by(DAY, maintain_order=True).agg(pl.sum("room"))["room"]
    spare = -used % _BLOCK
    ends = (used + spare).gather(order).cum_sum()
    shift = ends.gather(order.arg_sort()) - spare - used.cum_sum()
    places = rows.select(pl.col("room").cum_sum() - pl.col("room") + of_day(shift)).to_series()
    zeros = pl.zeros(ends[-1] + max(max_lags), eager=True)
    return zeros.scatter(places, rows["r"]).to_frame("r"), ends
