"""From a sample to an AR-ARCH result: units, flags and reasons."""

from dataclasses import replace

import numpy as np

from voltick.inference.arch_error.design import (
    MAX_ARCH,
    MIN_ROWS,
    Design,
    NoEstimate,
    Orders,
    Parameters,
    bounds,
)
from voltick.inference.arch_error.naive_ml import fit_naive_ml
from voltick.inference.arch_error.result import ArchResult, Statistic
from voltick.inference.arch_error.sequential import fit_sequential
from voltick.inference.arch_error.sw_test import sw_statistic
from voltick.inference.arch_error.two_step import fit_two_step
from voltick.inference.diagnostics.common import chi_squared_tail, unfit
from voltick.inference.series import Floats, UsableSeries
from voltick.results import raised_flags, sentences

ESTIMATORS = ("sequential_gmm", "two_step_gmm", "naive_ml")
METHODS = (*ESTIMATORS, "sw_test")

_SW_READING = "A rejection means that the series is not a noise-free AR({}); noise is one cause."


def fit_arch(
    sample: UsableSeries,
    method: str,
    orders: Orders,
    *,
    weak_f: float = 10.0,
    paper_mode: bool = False,
) -> ArchResult:
    lead_in = orders.ar + orders.arch if method == "naive_ml" else orders.lead_in
    values, n_obs = sample.values, max(len(sample.values) - lead_in, 0)
    needed = lead_in + max(MIN_ROWS, 3 * (orders.ar_instruments + orders.arch_instruments))
    remark = _SW_READING.format(orders.ar) if method == "sw_test" else None
    try:
        if len(values) < needed:
            raise NoEstimate(
                f"Too few usable trading days: {len(values):,}, and {needed:,} are needed."
            )
        if reason := unfit(values):
            raise NoEstimate(reason)
        # The paper's instruments depend on the series' unit, so its GMM must see that unit.
        unit = 1.0 if paper_mode and method == "sequential_gmm" else float(values.std())
        design = Design((values if paper_mode else values - values.mean()) / unit, orders, lead_in)
        if method == "sw_test":
            statistics = [_chi_squared("sw", sw_statistic(design), 2 * orders.ar + orders.arch)]
        elif method == "naive_ml":
            statistics = _estimates(design, fit_naive_ml(design), unit)[:-1]
            statistics = [_flagged(each, "ignores_noise") for each in statistics]
        else:
            statistics = _gmm(design, unit, weak_f, method == "two_step_gmm", paper_mode)
    except NoEstimate as failure:
        statistics, remark = _blank(method, orders), str(failure)
    note = sentences(remark, sample.account())
    return ArchResult(method, n_obs, sample.is_logged, tuple(statistics), note)


def unfitted_arch(sample: UsableSeries, method: str, orders: Orders, reason: str) -> ArchResult:
    return ArchResult(method, 0, sample.is_logged, tuple(_blank(method, orders)), reason)


def _gmm(
    design: Design, unit: float, weak_f: float, is_two_step: bool, paper_mode: bool
) -> list[Statistic]:
    orders, first = design.orders, fit_sequential(design, paper_mode=paper_mode)
    if is_two_step:
        second = fit_two_step(design, first.parameters)
        statistics = _estimates(design, second.parameters, unit, second.std_errors)
        if spare := _spare_moments(orders):
            statistics.append(_chi_squared("j_test", second.j_statistic, spare))
    else:
        statistics = _estimates(design, first.parameters, unit)

    def with_warnings(each: Statistic) -> Statistic:
        if first.ar_first_stage_f < weak_f:
            each = _flagged(each, "weak_ar_instruments")
        if first.arch_first_stage_f < weak_f and each.statistic in ("beta", "omega"):
            each = _flagged(each, "arch_not_identified")
        return _flagged(each, "errors_too_small") if is_two_step else each

    strengths = [
        Statistic("ar_first_stage_f", value=first.ar_first_stage_f),
        Statistic("arch_first_stage_f", value=first.arch_first_stage_f),
    ]
    return [*map(with_warnings, statistics), *([] if is_two_step else strengths)]


def _estimates(
    design: Design, fitted: Parameters, unit: float, std_errors: Floats | None = None
) -> list[Statistic]:
    """The parameters in the user's units, in the order of ``Parameters.pack``."""
    orders, vector, variance = design.orders, fitted.pack(), float(design.series.var())
    is_variance = np.arange(len(vector)) >= len(vector) - 2
    lower, upper = bounds(orders, variance)
    margin = np.where(is_variance, 1e-6 * variance, 1e-6)
    at_bound = (vector - lower < margin) | (upper - vector < margin)
    at_bound[orders.ar : -2] |= abs(fitted.beta.sum() - MAX_ARCH) < 1e-6
    is_explosive = fitted.beta.sum() >= 1 or np.abs(np.roots([1, *-fitted.alpha])).max() >= 1
    scale = np.where(is_variance, unit**2, 1.0)
    errors = np.where(at_bound, np.nan, np.nan if std_errors is None else std_errors * scale)
    return [
        replace(
            blank,
            value=float(value),
            std_error=None if np.isnan(error) else float(error),
            flags=tuple(raised_flags(at_bound=is_bound, nonstationary=is_explosive)),
        )
        for blank, value, error, is_bound in zip(
            _parameter_names(orders), vector * scale, errors, at_bound, strict=True
        )
    ]


def _parameter_names(orders: Orders) -> list[Statistic]:
    return [
        *(Statistic("alpha", lag) for lag in range(1, orders.ar + 1)),
        *(Statistic("beta", lag) for lag in range(1, orders.arch + 1)),
        Statistic("omega"),
        Statistic("noise_variance"),
    ]


def _blank(method: str, orders: Orders) -> list[Statistic]:
    """The statistics that the method would have given, without values."""
    names = _parameter_names(orders)
    return {
        "sequential_gmm": [*names, Statistic("ar_first_stage_f"), Statistic("arch_first_stage_f")],
        "two_step_gmm": [*names, Statistic("j_test")] if _spare_moments(orders) else names,
        "naive_ml": names[:-1],
        "sw_test": [Statistic("sw")],
    }[method]


def _spare_moments(orders: Orders) -> int:
    return orders.ar_instruments + orders.arch_instruments - orders.ar - orders.arch


def _chi_squared(name: str, value: float, degrees: int) -> Statistic:
    p_value = chi_squared_tail(value, degrees)
    return Statistic(name, value=float(value), p_value=p_value, degrees_of_freedom=degrees)


def _flagged(statistic: Statistic, flag: str) -> Statistic:
    return replace(statistic, flags=(*statistic.flags, flag))
