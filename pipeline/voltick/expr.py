"""Realized measures as Polars expressions, for your own frames, lazy or not.

Each takes a column of one day's intraday log returns, in time order, and is named as its measure
is. Nulls, such as a day's first difference, are left out; too few returns give null.

>>> returns.group_by("symbol", "date").agg(voltick.expr.medrv("r"))
"""

from functools import partial

import numpy as np
import polars as pl

from voltick.errors import checks_call
from voltick.inputs.options import whole_number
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
from voltick.measures.kernels import FLAT_TOP, LEAST_RETURNS, realized_kernels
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
    "rk_bartlett",
    "rk_cubic",
    "rk_parzen",
    "rk_th2",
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


@checks_call
def rk_parzen(
    returns: str | pl.Expr, bandwidth: int | None = None, session_seconds: int = 23_400
) -> pl.Expr:
    """The Parzen kernel, at u = h/(H+1), with the end prices averaged. Never negative.

    Parameters
    ----------
    returns
        One day's log returns, in time order.
    bandwidth
        H. By default it follows the rule of ``rk_parzen_1t``.
    session_seconds
        For that rule, the time over which the returns are taken to be evenly spread.

    Returns
    -------
    polars.Expr
        γ_0 + 2 Σ_{h=1}^H k(u) γ_h, or null for fewer than 12 returns.

    References
    ----------
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), Econometrics Journal 12.
    """
    return _kernel("parzen", returns, bandwidth, session_seconds)


@checks_call
def rk_bartlett(
    returns: str | pl.Expr, bandwidth: int | None = None, session_seconds: int = 23_400
) -> pl.Expr:
    """The flat-top Bartlett kernel, k(u) = 1 − u at u = (h−1)/H. Can be negative.

    Parameters
    ----------
    returns
        One day's log returns, in time order.
    bandwidth
        H. By default it follows the rule of ``rk_bartlett_1t``.
    session_seconds
        For that rule, the time over which the returns are taken to be evenly spread.

    Returns
    -------
    polars.Expr
        γ_0 + 2 Σ_{h=1}^H k(u) γ_h, or null for fewer than 10 returns.

    References
    ----------
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2008), Econometrica 76.
    """
    return _kernel("bartlett", returns, bandwidth, session_seconds)


@checks_call
def rk_cubic(
    returns: str | pl.Expr, bandwidth: int | None = None, session_seconds: int = 23_400
) -> pl.Expr:
    """The flat-top cubic kernel, k(u) = 1 − 3u² + 2u³ at u = (h−1)/H. Can be negative.

    Parameters
    ----------
    returns
        One day's log returns, in time order.
    bandwidth
        H. By default it follows the rule of ``rk_cubic_1t``.
    session_seconds
        For that rule, the time over which the returns are taken to be evenly spread.

    Returns
    -------
    polars.Expr
        γ_0 + 2 Σ_{h=1}^H k(u) γ_h, or null for fewer than 10 returns.

    References
    ----------
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2008), Econometrica 76.
    """
    return _kernel("cubic", returns, bandwidth, session_seconds)


@checks_call
def rk_th2(
    returns: str | pl.Expr, bandwidth: int | None = None, session_seconds: int = 23_400
) -> pl.Expr:
    """The flat-top Tukey-Hanning kernel, k(u) = sin²(π/2 · (1−u)²) at u = (h−1)/H.

    Parameters
    ----------
    returns
        One day's log returns, in time order.
    bandwidth
        H. By default it follows the rule of ``rk_th2_1t``.
    session_seconds
        For that rule, the time over which the returns are taken to be evenly spread.

    Returns
    -------
    polars.Expr
        γ_0 + 2 Σ_{h=1}^H k(u) γ_h, or null for fewer than 10 returns.

    References
    ----------
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2008), Econometrica 76.
    """
    return _kernel("th2", returns, bandwidth, session_seconds)


def _kernel(name: str, returns: str | pl.Expr, bandwidth: int | None, seconds: int) -> pl.Expr:
    """The number of lags depends on the day's returns, so each day is handed over whole."""
    lags = None if bandwidth is None else whole_number("bandwidth", bandwidth, 1)
    of_day = partial(_of_day, name, lags, whole_number("session_seconds", seconds, 1) * SECOND)
    column = (pl.col(returns) if isinstance(returns, str) else returns).cast(pl.Float64)
    return (
        column.drop_nulls().map_batches(of_day, pl.Float64, returns_scalar=True).alias(f"rk_{name}")
    )


def _of_day(kernel: str, lags: int | None, length: int, returns: pl.Series) -> float | None:
    if len(returns) < LEAST_RETURNS + (0 if kernel in FLAT_TOP else 2):
        return None
    if not returns.is_finite().all():
        return np.nan
    price = np.exp(np.append(0, returns.to_numpy().cumsum()))
    elapsed = np.linspace(0, length, len(price)).astype(np.int64)
    one_day, no_breaks = Segments(np.array([len(price)])), np.zeros((1, 0, 2), np.int64)
    day = SessionPrices(
        one_day, elapsed, price, np.array([length]), no_breaks, np.zeros(1, np.int64)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        kernels = realized_kernels(SessionBatch(day, MeasureSettings()), [kernel], ["1t"], lags)
    return kernels[f"rk_{kernel}"].item()
