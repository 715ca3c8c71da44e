"""Kernel estimates of the long-run variance, and the standard error of a mean."""

import math
from dataclasses import dataclass

import numpy as np

from voltick.inference.diagnostics.common import Row, StatisticsResult, unfit
from voltick.inference.persistence.estimators import Fits
from voltick.inference.persistence.local_to_unity import confidence_limits
from voltick.inference.series import UsableSeries
from voltick.numerics.hac import (
    andrews_bandwidth,
    autocovariances,
    kernel_sum,
    newey_west_bandwidth,
)
from voltick.results import block, number, sentences
from voltick.tables.diagnostics import DIAGNOSTIC_FLAGS

_LEVEL = 0.95


@dataclass(frozen=True, repr=False)
class LongRunVarianceResult(StatisticsResult):
    """What ``long_run_variance`` returns."""

    n_obs: int
    kernel: str
    mean: float | None = None
    std_error: float | None = None
    long_run_variance: float | None = None
    bandwidth: float | None = None
    prewhitening: float | None = None
    """The coefficient φ of the filter x_t − φx_{t−1}."""
    flags: tuple[str, ...] = ()
    note: str | None = None

    def rows(self) -> list[Row]:
        shared = {"method": "mean", "n_obs": self.n_obs, "flags": self.flags, "note": self.note}
        details = [
            name for name in ("bandwidth", "prewhitening") if getattr(self, name) is not None
        ]
        return [
            dict(shared, statistic="mean", value=self.mean, std_error=self.std_error),
            dict(shared, statistic="long_run_variance", value=self.long_run_variance),
            *(dict(shared, statistic=name, value=getattr(self, name)) for name in details),
        ]

    def summary(self) -> str:
        title = f"Mean and long-run variance of {self.n_obs:,} values, {self.kernel} kernel"
        if self.mean is None:
            return block(title, [], [f"No result. {self.note}"])
        values = {
            "mean": self.mean,
            "standard error": self.std_error,
            "long-run variance": self.long_run_variance,
            "bandwidth": self.bandwidth,
            "prewhitening": self.prewhitening,
        }
        rows = [(name, number(value, ".6g")) for name, value in values.items()]
        return block(
            title, rows, [*(DIAGNOSTIC_FLAGS[flag].meaning for flag in self.flags), self.note]
        )


def fit_long_run_variance(
    sample: UsableSeries, kernel: str, bandwidth: str | float, prewhiten: Fits | bool
) -> LongRunVarianceResult:
    """``prewhiten`` is the fit of φ to the sample, True for the first autocorrelation, or False."""
    values, n_obs = sample.values, len(sample.values)
    if reason := unfit(values):
        return LongRunVarianceResult(n_obs, kernel, note=sentences(reason, sample.account()))
    mean = float(values.mean())

    def mean_alone(reason: str | None) -> LongRunVarianceResult:
        note = sentences("The mean has no standard error.", reason, sample.account())
        return LongRunVarianceResult(n_obs, kernel, mean, note=note)

    root: float | None = None
    flags: tuple[str, ...] = ()
    if isinstance(fit := prewhiten, Fits):
        if fit.reasons[0]:
            return mean_alone("The persistence could not be estimated.")
        if (root := float(fit.estimate[0])) >= 1:
            return mean_alone(f"The persistence is {root:.4f}, which is not below 1.")
        _, (upper,) = confidence_limits(fit.estimate, fit.std_error, fit.n_obs, _LEVEL)
        flags = ("near_unit_root",) if upper >= 1 else ()
    elif prewhiten:
        covariances, limit = autocovariances(values), 1 - n_obs**-0.5
        root = float(np.clip(covariances[1] / covariances[0], -limit, limit))

    filtered = values if root is None else values[1:] - root * values[:-1]
    covariances = autocovariances(filtered)
    if covariances[0] <= 1e-24 * values.var():
        return mean_alone("The series follows its own past exactly.")
    if bandwidth == "newey_west":
        bandwidth = newey_west_bandwidth(len(filtered), kernel)
    elif bandwidth == "andrews":
        bandwidth = andrews_bandwidth(len(filtered), kernel, covariances[1] / covariances[0])
    variance = float(kernel_sum(covariances, kernel, float(bandwidth)))
    is_positive = variance > 1e-12 * covariances[0]
    variance *= n_obs / (n_obs - 1) / (1 - (root or 0.0)) ** 2
    unusable = "The long-run variance is not positive, so the mean has no standard error."
    return LongRunVarianceResult(
        n_obs=n_obs,
        kernel=kernel,
        mean=mean,
        std_error=math.sqrt(variance / n_obs) if is_positive else None,
        long_run_variance=variance,
        bandwidth=float(bandwidth),
        prewhitening=root,
        flags=flags,
        note=sentences(None if is_positive else unusable, sample.account()),
    )
