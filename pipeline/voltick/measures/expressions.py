"""Measures of a day's log returns r_1..r_n, as Polars expressions. ``voltick.expr`` exports them.

Each is written once, for a user's ``group_by().agg()`` and for the lake's batches alike. A day
with too few returns gives null.
"""

from math import erfc, gamma, pi, sqrt
from statistics import NormalDist

import polars as pl

from voltick.errors import checks_call

_MU_FOUR_THIRDS = 2 ** (2 / 3) * gamma(7 / 6) / gamma(1 / 2)
_BIPOWER_EXCESS_VARIANCE = pi**2 / 4 + pi - 5


class Returns:
    """A column of one day's returns in time order, and how terms are summed over that day."""

    def __init__(self, value: pl.Expr, n: pl.Expr) -> None:
        self.value, self.n = value, n
        self.size = value.abs()
        self.square = value * value
        self.size_before = self.size.shift(1, fill_value=0)
        self.size_after = self.size.shift(-1, fill_value=0)
        self.is_inner = value.shift(1).is_not_null() & value.shift(-1).is_not_null()
        """Whether a return has both its neighbours."""

    def sum(self, term: pl.Expr, least: int = 1) -> pl.Expr:
        return pl.when(self.n >= least).then(self._total(term))

    def _total(self, term: pl.Expr) -> pl.Expr:
        return term.sum()


Column = str | pl.Expr | Returns


def _day(returns: Column) -> Returns:
    if isinstance(returns, Returns):
        return returns
    value = (pl.col(returns) if isinstance(returns, str) else returns).cast(pl.Float64).drop_nulls()
    # A NaN would lose every comparison and so drop out of a minimum unseen; it spoils n instead.
    return Returns(value, value.len() + 0 * value.sum())


@checks_call
def rv(returns: Column) -> pl.Expr:
    """Realized variance, Σ r². Andersen, Bollerslev, Diebold and Labys (2001), JASA 96.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    return r.sum(r.square).alias("rv")


@checks_call
def rsv_neg(returns: Column) -> pl.Expr:
    """Σ r² over r < 0. Barndorff-Nielsen, Kinnebrock and Shephard (2010).

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    return r.sum(r.value * r.value.clip(None, 0)).alias("rsv_neg")


@checks_call
def rsv_pos(returns: Column) -> pl.Expr:
    """Σ r² over r > 0. Barndorff-Nielsen, Kinnebrock and Shephard (2010).

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    return r.sum(r.value * r.value.clip(0)).alias("rsv_pos")


@checks_call
def bv(returns: Column) -> pl.Expr:
    """Bipower variation, π/2 · Σ |r_i r_{i−1}|, without a factor n/(n−1).

    Barndorff-Nielsen and Shephard (2004), Journal of Financial Econometrics 2.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    return (pi / 2 * r.sum(r.size * r.size_before, 2)).alias("bv")


@checks_call
def minrv(returns: Column) -> pl.Expr:
    """π/(π−2) · n/(n−1) · Σ min(r_i², r_{i−1}²).

    Andersen, Dobrev and Schaumburg (2012), Journal of Econometrics 169.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    total = r.sum(pl.min_horizontal(r.size, r.size_before).pow(2), 2)
    return (pi / (pi - 2) * r.n / (r.n - 1) * total).alias("minrv")


@checks_call
def medrv(returns: Column) -> pl.Expr:
    """π/(6−4√3+π) · n/(n−2) · Σ m_i², with m_i the median of |r_{i−1}|, |r_i| and |r_{i+1}|.

    Andersen, Dobrev and Schaumburg (2012), Journal of Econometrics 169.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    total = r.sum(_squared_medians(r), 3)
    return (pi / (6 - 4 * sqrt(3) + pi) * r.n / (r.n - 2) * total).alias("medrv")


@checks_call
def medrq(returns: Column) -> pl.Expr:
    """3π/(9π+72−52√3) · n²/(n−2) · Σ m_i⁴. Andersen, Dobrev and Schaumburg (2012).

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    total = r.sum(_squared_medians(r).pow(2), 3)
    return (3 * pi / (9 * pi + 72 - 52 * sqrt(3)) * r.n * r.n / (r.n - 2) * total).alias("medrq")


@checks_call
def rq(returns: Column) -> pl.Expr:
    """Realized quarticity, n/3 · Σ r⁴. Barndorff-Nielsen and Shephard (2002), JRSS B 64.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    return (r.n * r.sum(r.square * r.square) * (1 / 3)).alias("rq")


@checks_call
def tpq(returns: Column) -> pl.Expr:
    """Tripower quarticity, n²/(n−2) · μ⁻³ · Σ |r_i r_{i−1} r_{i−2}|^(4/3), with μ = E|Z|^(4/3).

    Huang and Tauchen (2005), Journal of Financial Econometrics 3.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    triples = r.size_after * r.size * r.size_before
    total = r.sum(triples * triples.cbrt(), 3)
    return (_MU_FOUR_THIRDS**-3 * r.n * r.n / (r.n - 2) * total).alias("tpq")


@checks_call
def rskew(returns: Column) -> pl.Expr:
    """√n · Σ r³ / rv^1.5. Amaya, Christoffersen, Jacobs and Vasquez (2015), JFE 118.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    variance = _positive(rv(r))
    return ((r.n / variance).sqrt() * r.sum(r.square * r.value, 3) / variance).alias("rskew")


@checks_call
def rkurt(returns: Column) -> pl.Expr:
    """n · Σ r⁴ / rv². Amaya, Christoffersen, Jacobs and Vasquez (2015), JFE 118.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    return (3 * rq(returns) / _positive(rv(returns)).pow(2)).alias("rkurt")


@checks_call
def rv_se(returns: Column) -> pl.Expr:
    """The standard error of rv, √(2/3 · Σ r⁴). Barndorff-Nielsen and Shephard (2002).

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    return _positive(2 * rq(r) / r.n).sqrt().alias("rv_se")


@checks_call
def jv(returns: Column) -> pl.Expr:
    """Jump variation, rv − bv, with its sign. Barndorff-Nielsen and Shephard (2004).

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    return _difference(rv(returns), bv(returns)).alias("jv")


@checks_call
def sjv(returns: Column) -> pl.Expr:
    """rsv_pos − rsv_neg. Patton and Sheppard (2015), Review of Economics and Statistics 97.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    return _difference(rsv_pos(returns), rsv_neg(returns)).alias("sjv")


@checks_call
def bns_z(returns: Column) -> pl.Expr:
    """The jump test's √n (1 − b/rv) / √((π²/4 + π − 5) · max(1, tpq/b²)), with b = bv · n/(n−1).

    Huang and Tauchen (2005), Journal of Financial Econometrics 3.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    bipower = _unbiased_bipower(r)
    spread = _BIPOWER_EXCESS_VARIANCE * (tpq(r) / bipower.pow(2)).clip(1)
    return ((r.n / spread).sqrt() * (1 - bipower / rv(r))).alias("bns_z")


@checks_call
def bns_p(returns: Column) -> pl.Expr:
    """The jump test's one-sided p-value, 1 − Φ(bns_z), accurate far into the tail.

    Parameters
    ----------
    returns
        One day's log returns, in time order.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    return bns_z(returns).map_batches(_upper_tail, pl.Float64, is_elementwise=True).alias("bns_p")


@checks_call
def jump(returns: Column, level: float = 0.001) -> pl.Expr:
    """rv − b where the test rejects, else 0. Andersen, Bollerslev and Diebold (2007).

    Parameters
    ----------
    returns
        One day's log returns, in time order.
    level
        The size of the jump test.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    r = _day(returns)
    is_rejected = bns_z(r) > -NormalDist().inv_cdf(level)
    return ((rv(r) - _unbiased_bipower(r)).clip(0) * is_rejected).alias("jump")


@checks_call
def cont(returns: Column, level: float = 0.001) -> pl.Expr:
    """The continuous part, rv − jump. Andersen, Bollerslev and Diebold (2007).

    Parameters
    ----------
    returns
        One day's log returns, in time order.
    level
        The size of the jump test.

    Returns
    -------
    polars.Expr
        Null for a day with too few returns.
    """
    return (rv(returns) - jump(returns, level)).alias("cont")


def _unbiased_bipower(r: Returns) -> pl.Expr:
    return _positive(bv(r)) * r.n / (r.n - 1)


def _positive(value: pl.Expr) -> pl.Expr:
    """Null for 0, on which what is built is undefined."""
    return pl.when(value > 0).then(value)


def _squared_medians(r: Returns) -> pl.Expr:
    low, high = pl.min_horizontal(r.size, r.size_before), pl.max_horizontal(r.size, r.size_before)
    median = pl.max_horizontal(low, pl.min_horizontal(high, r.size_after))
    return pl.when(r.is_inner).then(median.pow(2)).otherwise(0.0)


def _difference(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    """Exactly 0 where only rounding parts the two, so that its log is null and not noise."""
    difference = first - second
    return pl.when(difference.abs() <= 1e-12 * (first + second)).then(0.0).otherwise(difference)


def _upper_tail(statistics: pl.Series) -> pl.Series:
    tails = [None if z is None else erfc(z / sqrt(2)) / 2 for z in statistics]
    return pl.Series(tails, dtype=pl.Float64)
