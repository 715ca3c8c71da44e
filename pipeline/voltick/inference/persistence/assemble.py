"""From samples to finished results: estimates, intervals, tests and flags."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from voltick.inference.persistence import far_lag
from voltick.inference.persistence.estimators import Fits, fit_stack
from voltick.inference.persistence.local_to_unity import (
    confidence_limits,
    half_life,
    unit_root_p_value,
)
from voltick.inference.persistence.model import NOISE_RATIO_CAP
from voltick.inference.persistence.result import PersistenceResult
from voltick.inference.persistence.stack import Stack
from voltick.inference.series import UsableSeries, is_daily
from voltick.numerics.packing import packed
from voltick.results import raised_flags, sentences
from voltick.settings.estimators import Estimator
from voltick.settings.persistence import PersistenceSettings

# Values fitted together: enough to hide Python's overhead, few enough to stay in the cache.
_BATCH_VALUES = 150_000
_FAR_LAG_COLUMNS = ("near_lag_estimate", "far_lag_estimate", "far_lag_stat")


def fit_samples(
    samples: Sequence[UsableSeries], estimators: Sequence[Estimator], options: PersistenceSettings
) -> list[list[PersistenceResult]]:
    """Every estimator on every sample, as ``results[sample][estimator]``."""
    fitted = fit_rows(samples, estimators, options)
    return [[PersistenceResult(**row) for row in rows] for rows in fitted]


def fit_rows(
    samples: Sequence[UsableSeries], estimators: Sequence[Estimator], options: PersistenceSettings
) -> list[list[dict[str, Any]]]:
    """The fields of those results, for a table. Those that have no value may be absent."""
    results: list[list[dict[str, Any]]] = [[] for _ in samples]
    fitted: list[tuple[Estimator, Fits, tuple[int, ...], list[_Shared]]] = []
    length = [len(sample.values) for sample in samples].__getitem__
    for batch in packed(
        sorted(range(len(samples)), key=length), length, _BATCH_VALUES, len(samples)
    ):
        stack = Stack([samples[index].values for index in batch])
        shared = _describe([samples[index] for index in batch], stack, options)
        for estimator in estimators:
            fits = fit_stack(stack, estimator, options.bandwidth)
            fitted.append((estimator, replace(fits, residuals=np.empty(0)), batch, shared))
    if not fitted:
        return results
    # The search for limits costs by the call far more than by the estimate.
    every = [fits for _, fits, _, _ in fitted]
    lower, upper = confidence_limits(
        np.concatenate([fits.estimate for fits in every]),
        np.concatenate([fits.std_error for fits in every]),
        np.concatenate([fits.n_obs for fits in every]),
        options.level,
    )
    limits = zip(lower.tolist(), upper.tolist(), strict=True)
    for estimator, fits, batch, facts in fitted:
        name = estimator.name
        for index, fit, own in zip(batch, _each(fits), facts, strict=True):
            row = _outcome(estimator, fit, next(limits), own, options)
            row.update(own.facts, estimator=name, n_obs=fit.n_obs)
            results[index].append(row)
    return results


def sample_flags(sample: UsableSeries, options: PersistenceSettings) -> list[str]:
    """Warnings about a sample's spacing, and what was left out of it."""
    left_out = sample.n_dropped + sample.sessions_missed
    return raised_flags(
        not_daily=sample.raw_dates is not None and not is_daily(sample.raw_dates),
        long_gap=sample.longest_gap > options.long_gap,
        many_left_out=left_out > options.max_share_left_out * (left_out + len(sample.values)),
    )


def sample_facts(sample: UsableSeries) -> dict[str, Any]:
    return {
        "n_days": len(sample.values),
        "first_date": sample.date_at(0),
        "last_date": sample.date_at(-1),
        "is_logged": sample.is_logged,
        "n_dropped": sample.n_dropped,
        "n_nonpositive": sample.n_nonpositive,
        "sessions_missed": sample.sessions_missed,
        "longest_gap": sample.longest_gap,
    }


@dataclass(frozen=True)
class _Shared:
    """What every estimator's result says of one sample."""

    facts: dict[str, Any]
    far_lags: dict[str, Any]
    flags: list[str]
    account: str | None


class _Fit(NamedTuple):
    """One series' part of ``Fits``, as plain numbers."""

    n_obs: int
    bandwidth: int
    estimate: float
    std_error: float
    noise_ratio: float
    first_stage_f: float
    converged: bool
    reason: str | None


def _each(fits: Fits) -> list[_Fit]:
    columns = [getattr(fits, name).tolist() for name in _Fit._fields[:-1]]
    return list(map(_Fit, *columns, fits.reasons))


def _describe(
    samples: list[UsableSeries], stack: Stack, options: PersistenceSettings
) -> list[_Shared]:
    check = far_lag.far_lag_check(stack, options.near_lags, options.far_lags, options.bandwidth)
    return [
        _Shared(
            sample_facts(sample) | {"level": options.level},
            dict(zip(_FAR_LAG_COLUMNS, map(_finite, numbers), strict=True)),
            sample_flags(sample, options),
            sample.account(),
        )
        for sample, *numbers in zip(samples, check.near, check.far, check.statistic, strict=True)
    ]


def _outcome(
    estimator: Estimator,
    fit: _Fit,
    limits: tuple[float, float],
    shared: _Shared,
    options: PersistenceSettings,
) -> dict[str, Any]:
    if fit.reason:
        return {"flags": tuple(shared.flags), "note": sentences(fit.reason, shared.account)}
    estimate, far_statistic = fit.estimate, shared.far_lags["far_lag_stat"]
    is_capped = fit.noise_ratio >= NOISE_RATIO_CAP
    flags = raised_flags(
        biased_by_noise=estimator.last_lag == 0,
        weak_instruments=fit.first_stage_f < options.weak_f,
        single_lag=estimator.first_lag == estimator.last_lag > 0 and limits[1] >= 1,
        slower_component=far_statistic is not None
        and far_statistic > options.far_lag_critical_value,
        short_sample=fit.n_obs < options.short_sample,
        not_converged=not fit.converged,
        noise_ratio_capped=is_capped,
    )
    unchecked = "There are too few values, or too little variation, to check for a slower part."
    statistic = fit.n_obs * (estimate - 1)
    return {
        "estimate": estimate,
        "std_error": fit.std_error,
        "ci_lower": limits[0],
        "ci_upper": limits[1],
        "half_life": half_life(estimate),
        "half_life_lower": half_life(limits[0]),
        "half_life_upper": half_life(limits[1]),
        "noise_ratio": None if is_capped else fit.noise_ratio,
        "first_stage_f": _finite(fit.first_stage_f),
        "unit_root_stat": statistic,
        "unit_root_p": unit_root_p_value(statistic),
        "bandwidth": fit.bandwidth,
        "flags": (*flags, *shared.flags),
        "note": sentences(shared.account, unchecked) if far_statistic is None else shared.account,
        **shared.far_lags,
    }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
