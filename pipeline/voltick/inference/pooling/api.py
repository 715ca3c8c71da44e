"""Pooling and comparisons from a notebook. Series are taken as by ``estimate_persistence``."""

from datetime import date
from numbers import Integral
from typing import Any, Literal, cast

from voltick.errors import UsageError, checks_call
from voltick.inference.components.api import within_limit
from voltick.inference.components.comparison import (
    ComparisonResult,
    Split,
    side_by_side,
    two_periods,
    with_adjusted_p,
)
from voltick.inference.components.sides import SeriesSide
from voltick.inference.pooling.panel import balanced
from voltick.inference.pooling.periods import panel_periods
from voltick.inference.pooling.result import PoolResult, pool_members
from voltick.inference.series import UsableSeries, read_series
from voltick.inputs.daily import one_day
from voltick.inputs.options import whole_number
from voltick.inputs.panels import daily_function, panel_members
from voltick.results import PanelResult
from voltick.settings.estimators import Estimator


@checks_call
def pool_persistence(
    panel: Any,
    *,
    measure: str | None = None,
    estimator: str = "iv_4_10",
    log: bool = True,
    dates: Any = None,
) -> PoolResult:
    """How long a move in volatility lasts across many assets: pooled, common and their own.

    Parameters
    ----------
    panel
        Three assets or more, with 250 days or more: a table with a column of symbols, or a table
        or matrix with a column for each asset.
    measure, log, dates
        As for ``estimate_persistence``.
    estimator
        Of the common series' persistence by Hansen and Lunde.

    Returns
    -------
    PoolResult
        The parts ``pooled``, ``common`` and ``own``, and in ``members`` each asset's common share
        and its test against the rest, or the reason for which it is left out.

    Notes
    -----
    The members' spectra, each as in ``estimate_components``, are averaged. Near each frequency, N
    members count as N / (1 + (N − 1) ρ²) independent series and at most 10, where ρ² is their mean
    squared coherence less what chance gives. The common series is the members' mean, and a member's
    own series is itself less the mean of the others.
    """
    return pool_members(_members(panel, measure, log, dates), Estimator.parse(estimator))


@checks_call
def compare_persistence(
    a: Any,
    b: Any = None,
    *,
    split: Any = None,
    pooled: bool | Literal["common", "own"] = False,
    measure: str | None = None,
    estimator: str = "iv_4_10",
    paired: bool | None = None,
    log: bool = True,
    dates: Any = None,
) -> ComparisonResult:
    """Test that two series, or two periods of a series or a panel, are equally persistent.

    Parameters
    ----------
    a, b
        Two series. If their dates overlap, only the common days are used. A panel as ``a`` gives a
        ``PanelResult``, with p-values adjusted for the number of assets.
    split
        In place of ``b``: the first date of the second period, the count of values before it, or
        "unknown" for the best of thirteen dates, which needs 1,250 days.
    pooled
        True for one test of a whole panel's two periods, as ``pool_persistence`` pools it.
        "common" or "own" tests that part.
    measure, log, dates
        As for ``estimate_persistence``.
    estimator
        Of each side's one-root estimate, which the test does not use.
    paired
        Whether the series share their days. Without dates, series of one length are taken to.

    Returns
    -------
    ComparisonResult
        The gap in the memory parameter d with its interval, the test, and what it excludes.

    Notes
    -----
    A score test, z = U/√(1.17 W), of one latent spectrum against a tilt of B's by a power of the
    frequency. Scales and noises may differ. Unlike the difference of two estimated roots, it holds
    its level near a unit root. The likelihood is that of ``estimate_components``.

    References
    ----------
    For an unknown date, Andrews (1993), Econometrica 61(4).
    """
    if pooled not in (False, True, "common", "own"):
        raise UsageError(f'pooled must be True, False, "common" or "own", not {pooled!r}.')
    if pooled and (b is not None or split is None):
        raise UsageError(
            "pooled= compares two periods of one panel, so give split= and no second series. "
            "pool_persistence tests each member against the rest."
        )
    if (b is None) == (split is None):
        raise UsageError("Give a second series, or a date as split=, but not both.")
    if pooled:
        panel = balanced(_members(a, measure, log, dates))
        cut = _checked(split, panel.values.shape[1], is_dated=panel.dates is not None)
        return panel_periods(panel, pooled if isinstance(pooled, str) else "pooled", cut)
    found: Any = _compare(a, b, split, measure, Estimator.parse(estimator), paired, log, dates)
    if isinstance(found, PanelResult):
        found = PanelResult(dict(zip(found, with_adjusted_p(list(found.values())), strict=True)))
    return cast(ComparisonResult, found)


@daily_function("a", "b")
def _compare(
    a: Any,
    b: Any,
    split: Any,
    measure: str | None,
    estimator: Estimator,
    paired: bool | None,
    log: bool,
    dates: Any,
) -> ComparisonResult:
    sample = within_limit(read_series(a, measure, log))
    first = SeriesSide(sample, estimator)
    if b is not None:
        second = SeriesSide(within_limit(read_series(b, measure, log)), estimator)
        return side_by_side(first, second, paired)
    cut = _checked(split, len(sample.raw), is_dated=sample.raw_dates is not None)
    if isinstance(cut, int):
        cut = int((sample.positions < cut).sum())
    return two_periods(first, cut, sample.account())


def _checked(split: Any, count: int, *, is_dated: bool) -> Split:
    if isinstance(split, str) and split.lower() == "unknown":
        return "unknown"
    if isinstance(split, Integral):
        if not whole_number("split", split, 1) < count:
            raise UsageError(
                f"A number as split counts values, and there are {count:,}. For a date, "
                "write 2008-09-15."
            )
        return int(split)
    if not is_dated:
        raise UsageError("The series has no dates. Give dates=, or a count of values as split=.")
    return one_day(cast(date, split))


def _members(panel: Any, measure: str | None, log: bool, dates: Any) -> dict[str, UsableSeries]:
    return {
        symbol: within_limit(read_series(table, None, log))
        for symbol, table in panel_members(panel, measure, dates).items()
    }
