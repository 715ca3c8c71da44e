"""Diagnostics from a notebook.

Input is as for ``estimate_persistence``, but no logs are taken unless asked for. Fewer than 50
usable values, or a constant series, give a result with the reason in ``note``.
"""

import math
from dataclasses import replace
from numbers import Real
from typing import Any, get_args

import numpy as np

from voltick.errors import UsageError, checks_call
from voltick.inference.diagnostics.autocorrelation import (
    AutocorrelationResult,
    default_max_lag,
    fit_autocorrelation,
)
from voltick.inference.diagnostics.chow import ChowResult, fit_chow
from voltick.inference.diagnostics.common import MIN_VALUES
from voltick.inference.diagnostics.long_run import LongRunVarianceResult, fit_long_run_variance
from voltick.inference.diagnostics.regression import RegressionResult, fit_regression
from voltick.inference.persistence.estimators import fit_many
from voltick.inference.series import Floats, read_series
from voltick.inputs.daily import on_same_days
from voltick.inputs.options import whole_number
from voltick.inputs.panels import daily_function
from voltick.results import sentences
from voltick.settings.diagnostics import KERNELS_WITH_RULES, Kernel
from voltick.settings.estimators import Estimator


@daily_function("series", data="series")
def autocorrelation(
    series: Any,
    *,
    measure: str | None = None,
    max_lag: int | None = None,
    portmanteau_lags: int | None = None,
    log: bool = False,
    dates: Any = None,
) -> AutocorrelationResult:
    """The ACF and PACF with their standard errors, and the Box-Pierce and Ljung-Box tests.

    Parameters
    ----------
    series
        One value a period, as for `estimate_persistence`. Its second name is ``data``.
    measure, dates
        As for `estimate_persistence`.
    max_lag
        By default min(250, T/4).
    portmanteau_lags
        N, by default min(20, ``max_lag``).
    log
        Take logs first.

    Returns
    -------
    AutocorrelationResult
        The correlations by lag, and both tests.

    Notes
    -----
    ρ(h) = γ(h)/γ(0), with divisor T. Box-Pierce is T Σρ(h)² and Ljung-Box T(T+2) Σρ(h)²/(T−h),
    both χ² with N degrees of freedom for independent values.

    References
    ----------
    Neusser (2016), Time Series Econometrics, Sections 4.2 and 4.3.
    """
    sample = read_series(series, measure, log)
    n_obs = len(sample.values)
    for name, lag in (("max_lag", max_lag), ("portmanteau_lags", portmanteau_lags)):
        if lag is not None and whole_number(name, lag, 1) >= n_obs >= MIN_VALUES:
            raise UsageError(f"{name} is {lag}, but must be below the {n_obs} usable values.")
    if max_lag and portmanteau_lags and portmanteau_lags > max_lag:
        raise UsageError("portmanteau_lags must not exceed max_lag.")
    max_lag = max_lag or max(default_max_lag(n_obs), portmanteau_lags or 0)
    return fit_autocorrelation(sample, max_lag, portmanteau_lags or 20)


@daily_function("series", data="series")
def long_run_variance(
    series: Any,
    *,
    measure: str | None = None,
    kernel: str = "quadratic_spectral",
    bandwidth: str | float = "andrews",
    prewhiten: bool | str = True,
    log: bool = False,
    dates: Any = None,
) -> LongRunVarianceResult:
    """The mean, the long-run variance J, and the mean's standard error √(J/T).

    Parameters
    ----------
    series
        One value a period, as for `estimate_persistence`. Its second name is ``data``.
    measure, dates
        As for `estimate_persistence`.
    kernel
        ``quadratic_spectral``, ``bartlett``, ``boxcar``, ``daniell`` or ``tukey_hanning``.
    bandwidth
        A number b or, for the first two kernels, ``andrews`` or ``newey_west``.
    prewhiten
        True filters by the first autocorrelation. **For a realized measure name an estimator**,
        such as ``iv_4_10``: noise lowers that autocorrelation, and the error with it.
    log
        Take logs first.

    Returns
    -------
    LongRunVarianceResult
        With the bandwidth and the prewhitening that were used.

    Notes
    -----
    J = T/(T−1) · (γ(0) + 2 Σ k(h/b) γ(h)). Prewhitening applies this to x_t − φx_{t−1} and
    divides by (1−φ)².

    References
    ----------
    Neusser (2016), Time Series Econometrics, Section 4.4.
    """
    if kernel not in (kernels := get_args(Kernel)):
        raise UsageError(f"There is no kernel {kernel!r}. Use one of: {', '.join(kernels)}.")
    if bandwidth in ("andrews", "newey_west"):
        if kernel not in KERNELS_WITH_RULES:
            raise UsageError(f"The {kernel} kernel needs a number as its bandwidth.")
    elif not isinstance(bandwidth, Real) or not 0 <= float(bandwidth) < math.inf:
        raise UsageError(
            f"bandwidth must be andrews, newey_west or a number from 0 up, not {bandwidth!r}."
        )
    prewhiten = bool(prewhiten) if isinstance(prewhiten, np.bool_) else prewhiten
    estimator = None if isinstance(prewhiten, bool) else Estimator.parse(prewhiten)
    sample = read_series(series, measure, log)
    filter_by = fit_many(sample.values[np.newaxis], estimator) if estimator else bool(prewhiten)
    result = fit_long_run_variance(sample, kernel, bandwidth, filter_by)
    if prewhiten is True and (result.prewhitening or 0) > 0.5:
        advice = (
            'If the series is noisy, this standard error is too small: use prewhiten="iv_4_10".'
        )
        return replace(result, note=sentences(advice, result.note))
    return result


@daily_function("series", data="series")
def chow_test(
    series: Any, *, measure: str | None = None, log: bool = False, dates: Any = None
) -> ChowResult:
    """Test that the variance is constant, against a break or a drift at an unknown time.

    Parameters
    ----------
    series
        One value a period, as for `estimate_persistence`. Its second name is ``data``.
    measure, dates
        As for `estimate_persistence`.
    log
        Take logs first.

    Returns
    -------
    ChowResult
        MaxChow and MeanChow, with their p-values.

    Notes
    -----
    With d_t the squared deviations from the mean, centred, and Ω their long-run variance,
    Chow_t = (Σ_{s≤t} d_s / t)² / ((1/t − 1/T) Ω) over the middle 70% of the sample. MaxChow is
    the largest of these and MeanChow their average.

    References
    ----------
    Hansen (1990), Rochester Center for Economic Research Working Paper 226.
    """
    return fit_chow(read_series(series, measure, log))


@daily_function("outcome", "regressor", "instrument", instruments="instrument")
def robust_regression(
    outcome: Any, regressor: Any, *, instrument: Any = None, dates: Any = None
) -> RegressionResult:
    """The OLS or IV slope, with a standard error that holds under non-stationary variance.

    Parameters
    ----------
    outcome, regressor
        One series each, y and x. Dated series are joined by date.
    instrument
        The series w, for the IV slope. Its second name is ``instruments``.
    dates
        The values' dates, if the series do not carry them.

    Returns
    -------
    RegressionResult
        The slope and its standard error.

    Notes
    -----
    With y, x and the instrument w centred (w = x for OLS), the slope is Σwy/Σwx and its error
    √(TΩ)/|Σwx|, where Ω is the Newey-West variance of w(y − slope·x).

    References
    ----------
    Hansen (1990), Rochester Center for Economic Research Working Paper 226.
    """
    given = [outcome, regressor, regressor if instrument is None else instrument]
    return fit_regression(*on_same_days([table[table.sole()] for table in given])[0])


@checks_call
def simulate_bi_integrated(
    n_obs: int,
    *,
    correlation: float = 0.0,
    step_size: float = 0.6,
    seed: int | np.random.Generator | np.random.RandomState = 0,
) -> Floats:
    """x_t = σ_t ε_t, where σ_t is a random walk from 1 with normal steps.

    σ_t may turn negative. The mean of x is ``step_size * correlation``.

    Parameters
    ----------
    n_obs
        How many values to draw.
    correlation
        That of ε_t with the step: 0 in Figure 1 of Hansen (1990) and 1 in his Figure 2.
    step_size
        The standard deviation of a step.
    seed
        A seed or a NumPy generator.

    Returns
    -------
    ndarray
        The values of x.
    """
    if not -1 <= correlation <= 1:
        raise UsageError(f"correlation must lie between -1 and 1, not {correlation}.")
    if not 0 <= step_size < math.inf:
        raise UsageError(f"step_size must be a number from 0 up, not {step_size}.")
    generator = seed if isinstance(seed, np.random.RandomState) else np.random.default_rng(seed)
    shocks, others = generator.standard_normal((2, whole_number("n_obs", n_obs, 1)))
    steps = correlation * shocks + math.sqrt(1 - correlation**2) * others
    return (1 + step_size * np.cumsum(steps)) * shocks
