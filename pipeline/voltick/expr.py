"""Realized measures as Polars expressions, for your own frames, lazy or not.

Each takes a column of one day's intraday log returns, in time order, and is named as its measure
is. Nulls, such as a day's first difference, are left out; too few returns give null.

>>> returns.group_by("symbol", "date").agg(voltick.expr.medrv("r"))
"""

from functools import partial

import numpy as np
import polars as pl

from voltick.inputs.options import whole_number
from voltick.measures import kernels
from voltick.measures.expressions import (
    bns_p,
    bns_z,
    bv,
    cont,
    jump,
    jv,
    medrq,
    medrv,
    minrv,
    rkurt,
    rq,
    rskew,
    rsv_neg,
    rsv_pos,
    rv,
    rv_se,
    sjv,
    tpq,
)
from voltick.measures.sampling import SessionBatch
from voltick.measures.session_prices import SECOND, SessionPrices
from voltick.numerics.segments import Segments
from voltick.settings.measures import MeasureSettings

__all__ = [
    "bns_p",
    "bns_z",
    "bv",
    "cont",
    "jump",
    "jv",
    "medrq",
    "medrv",
    "minrv",
    "rk_parzen",
    "rkurt",
    "rq",
    "rskew",
    "rsv_neg",
    "rsv_pos",
    "rv",
    "rv_se",
    "sjv",
    "tpq",
]


def rk_parzen(
    returns: str | pl.Expr, bandwidth: int | None = None, session_seconds: int = 23_400
) -> pl.Expr:
    """The Parzen realized kernel, γ_0 + 2 Σ_{h=1}^H k(h/(H+1)) γ_h, with the end prices averaged.

    Without ``bandwidth``, H follows the rule of ``rk_parzen_1t``, and the returns are taken to be
    evenly spread over ``session_seconds``. It needs 12 returns.
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), Econometrics Journal 12.
    """
    lags = None if bandwidth is None else whole_number("bandwidth", bandwidth, 1)
    kernel = partial(_kernel, lags, whole_number("session_seconds", session_seconds, 1) * SECOND)
    column = (pl.col(returns) if isinstance(returns, str) else returns).cast(pl.Float64)
    return (
        column.drop_nulls().map_batches(kernel, pl.Float64, returns_scalar=True).alias("rk_parzen")
    )


def _kernel(lags: int | None, length: int, returns: pl.Series) -> float | None:
    if len(returns) < 12 or not returns.is_finite().all():
        return None if len(returns) < 12 else np.nan
    price = np.exp(np.append(0, returns.to_numpy().cumsum()))
    elapsed = np.linspace(0, length, len(price)).astype(np.int64)
    one_day, no_breaks = Segments(np.array([len(price)])), np.zeros((1, 0, 2), np.int64)
    day = SessionPrices(
        one_day, elapsed, price, np.array([length]), no_breaks, np.zeros(1, np.int64)
    )
    batch = SessionBatch(day, MeasureSettings())
    with np.errstate(divide="ignore", invalid="ignore"):
        chosen = np.array([lags]) if lags else kernels.parzen_bandwidth(batch.samples("1t")[0])
    return float(kernels.parzen_sum(batch.paths("1t", averaged_ends=True), chosen)[0])
