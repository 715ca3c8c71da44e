"""From samples to finished results: estimates, intervals, tests and flags."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from voltick.inference.persistence import far_lag
from voltick.inference.persistence.estimators import Fits, Stack, fit_together
from voltick.inference.persistence.local_to_unity import (
    confidence_limits,
    half_life,
    unit_root_p_value,
)
from voltick.inference.persistence.model import NOISE_RATIO_CAP
from voltick.inference.persistence.result import PersistenceResult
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
    results: list[list[PersistenceResult]] = [[] for _ in samples]
    fitted: list[tuple[Estimator, Fits, tuple[int, ...], list[_Shared]]] = []
    for batches in _batches(samples):
        stacks = [Stack(np.stack([samples[index].values for index in batch])) for batch in batches]
        shared = [
            _describe([samples[index] for index in batch], stack, options)
            for batch, stack in zip(batches, stacks, strict=True)
        ]
        for estimator in estimators:
            found = fit_together(stacks, estimator, options.bandwidth)
            for fits, batch, facts in zip(found, batches, shared, strict=True):
                fitted.append((estimator, replace(fits, residuals=np.empty(0)), batch, facts))
    if not fitted:
        return results
    # The search for limits costs by the call far more than by the estimate.
    every = [fits for _, fits, _, _ in fitted]
    lower, upper = confidence_limits(
        np.concatenate([fits.estimate for fits in every]),
        np.concatenate([fits.std_error for fits in every]),
        np.concatenate([np.full(len(fits.estimate), fits.n_obs) for fits in every]),
        options.level,
    )
    limits = zip(lower.tolist(), upper.tolist(), strict=True)
    for estimator, fits, batch, facts in fitted:
        for row, index in enumerate(batch):
            results[index].append(_result(estimator, fits, row, next(limits), facts[row], options))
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


def _batches(samples: Sequence[UsableSeries]) -> Iterator[list[tuple[int, ...]]]:
    """The places of samples of one length form a batch, and small batches are fitted together."""
    length = [len(sample.values) for sample in samples].__getitem__
    places = sorted(range(len(samples)), key=length)
    for group in packed(places, length, _BATCH_VALUES, len(samples)):
        yield [tuple(batch) for _, batch in groupby(group, length)]


def _describe(
    samples: list[UsableSeries], stack: Stack, options: PersistenceSettings
) -> list[_Shared]:
    check = far_lag.far_lag_check(
        stack.series, options.near_lags, options.far_lags, options.bandwidth
    )
    return [
        _Shared(
            sample_facts(sample) | {"level": options.level},
            dict(zip(_FAR_LAG_COLUMNS, map(_finite, numbers), strict=True)),
            sample_flags(sample, options),
            sample.account(),
        )
        for sample, *numbers in zip(samples, check.near, check.far, check.statistic, strict=True)
    ]


def _result(
    estimator: Estimator,
    fits: Fits,
    row: int,
    limits: tuple[float, float],
    shared: _Shared,
    options: PersistenceSettings,
) -> PersistenceResult:
    known: dict[str, Any] = shared.facts | {"estimator": estimator.name, "n_obs": fits.n_obs}
    if reason := fits.reasons[row]:
        note = sentences(reason, shared.account)
        return PersistenceResult(**known, flags=tuple(shared.flags), note=note)
    estimate, far_statistic = float(fits.estimate[row]), shared.far_lags["far_lag_stat"]
    is_capped = fits.noise_ratio[row] >= NOISE_RATIO_CAP
    flags = raised_flags(
        biased_by_noise=estimator.last_lag == 0,
        weak_instruments=fits.first_stage_f[row] < options.weak_f,
        single_lag=estimator.first_lag == estimator.last_lag > 0 and limits[1] >= 1,
        slower_component=far_statistic is not None
        and far_statistic > options.far_lag_critical_value,
        short_sample=fits.n_obs < options.short_sample,
        not_converged=not fits.converged[row],
        noise_ratio_capped=is_capped,
    )
    unchecked = "There are too few values, or too little variation, to check for a slower part."
    statistic = fits.n_obs * (estimate - 1)
    return PersistenceResult(
        **known,
        **shared.far_lags,
        estimate=estimate,
        std_error=float(fits.std_error[row]),
        ci_lower=limits[0],
        ci_upper=limits[1],
        half_life=half_life(estimate),
        half_life_lower=half_life(limits[0]),
        half_life_upper=half_life(limits[1]),
        noise_ratio=None if is_capped else float(fits.noise_ratio[row]),
        first_stage_f=_finite(fits.first_stage_f[row]),
        unit_root_stat=statistic,
        unit_root_p=unit_root_p_value(statistic),
        bandwidth=fits.bandwidth,
        flags=(*flags, *shared.flags),
        note=sentences(shared.account, unchecked if far_statistic is None else None),
    )


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
