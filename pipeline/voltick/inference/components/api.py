"""Components and comparisons from a notebook. Series are taken as by ``estimate_persistence``."""

from numbers import Integral
from typing import Any, cast

import numpy as np

from voltick.errors import UsageError, checks_call
from voltick.inference.components.comparison import (
    ComparisonResult,
    side_by_side,
    split_at,
    split_on,
    with_adjusted_p,
)
from voltick.inference.components.result import (
    MOST_VALUES,
    ComponentsResult,
    components_of,
    why_unfit,
)
from voltick.inference.series import UsableSeries, read_series
from voltick.inputs.daily import read_days
from voltick.inputs.options import whole_number
from voltick.inputs.panels import daily_function
from voltick.results import PanelResult
from voltick.settings.estimators import Estimator


@daily_function("series", data="series")
def estimate_components(
    series: Any, *, measure: str | None = None, log: bool = True, dates: Any = None
) -> ComponentsResult:
    """How long a move in volatility lasts, whether it has one root, two, or long memory.

    Parameters
    ----------
    series
        From 250 to 100,000 values, one a day. A panel gives a ``PanelResult``.
        Its second name is ``data``.
    measure, log, dates
        As for ``estimate_persistence``.

    Returns
    -------
    ComponentsResult
        Each model's fit, and how long a move lasts.

    Notes
    -----
    Each model, with white noise beside it, minimizes Q = Σ n (ln f + P/f) over bins of the squared
    cosine transform P at periods above six days. With V the fitted variogram, the share of a
    month's move that remains after h days is R(h) = [V(h+22) − V(h+5)] / [V(22) − V(5)]. An
    interval holds the values that raise Q by at most 4.5, after allowing for changing variance.

    References
    ----------
    Müller and Watson (2008), Econometrica 76(5). Hurvich, Moulines and Soulier (2005),
    Econometrica 73(4). Bolko, Christensen, Pakkanen and Veliyev (2023), J. Econometrics 235(2).
    """
    return components_of(_within_limit(read_series(series, measure, log)))


@checks_call
def compare_persistence(
    a: Any,
    b: Any = None,
    *,
    split: Any = None,
    measure: str | None = None,
    estimator: str = "iv_4_10",
    paired: bool | None = None,
    log: bool = True,
    dates: Any = None,
) -> ComparisonResult:
    """Test that two series, or two periods of one, are equally persistent.

    Parameters
    ----------
    a, b
        Two series. If their dates overlap, only the common days are used. A panel as ``a`` gives a
        ``PanelResult``, with p-values adjusted for the number of assets.
    split
        In place of ``b``: the first date of the second period, or the count of values before it.
    measure, log, dates
        As for ``estimate_persistence``.
    estimator
        Of the two one-root estimates that are shown beside the test.
    paired
        Whether the series share their days. Without dates, series of one length are taken to.

    Returns
    -------
    ComparisonResult
        The test, beside each side's estimate.

    Notes
    -----
    A score test, z = U/√(1.17 W), of one latent spectrum against a tilt of B's by a power of the
    frequency. Scales and noises may differ. Unlike the difference of two estimated roots, it holds
    its level near a unit root. The likelihood is that of ``estimate_components``.
    """
    if (b is None) == (split is None):
        raise UsageError("Give a second series, or a date as split=, but not both.")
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
    first = _within_limit(read_series(a, measure, log))
    if b is not None:
        return side_by_side(first, _within_limit(read_series(b, measure, log)), estimator, paired)
    if isinstance(split, Integral):
        if not 0 < whole_number("split", split, 1) < len(first.raw):
            raise UsageError(
                f"A number as split counts values, and there are {len(first.raw):,}. For a date, "
                "write 2008-09-15."
            )
        return split_at(first, int((first.positions < int(split)).sum()), estimator)
    if first.raw_dates is None:
        raise UsageError("The series has no dates. Give dates=, or a count of values as split=.")
    return split_on(first, np.asarray(read_days([split]))[0], estimator)


def _within_limit(sample: UsableSeries) -> UsableSeries:
    if len(sample.values) > MOST_VALUES:
        raise UsageError(str(why_unfit(sample)))
    return sample
