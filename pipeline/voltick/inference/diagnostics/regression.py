"""A regression slope whose standard error holds when the variance wanders."""

import math
from dataclasses import dataclass

import numpy as np

from voltick.inference.diagnostics.common import Row, StatisticsResult, unfit
from voltick.inference.series import Floats, standardized
from voltick.numerics.hac import newey_west_variance
from voltick.results import block, number, sentences


@dataclass(frozen=True, repr=False)
class RegressionResult(StatisticsResult):
    """What ``robust_regression`` returns."""

    n_obs: int
    slope: float | None = None
    std_error: float | None = None
    p_value: float | None = None
    """Two-sided, for a slope of zero."""
    intercept: float | None = None
    """It has no standard error, being inconsistent when the variance wanders."""
    note: str | None = None

    def rows(self) -> list[Row]:
        shared = {"method": "regression", "n_obs": self.n_obs, "note": self.note}
        return [
            dict(shared, statistic="slope", value=self.slope, std_error=self.std_error)
            | {"p_value": self.p_value},
            dict(shared, statistic="intercept", value=self.intercept),
        ]

    def summary(self) -> str:
        title = f"Regression with robust errors, on {self.n_obs:,} rows"
        if self.slope is None:
            return block(title, [], [f"No result. {self.note}"])
        rows = [
            ("slope", number(self.slope, ".6g")),
            ("standard error", number(self.std_error, ".6g")),
            ("p-value", number(self.p_value, ".3f")),
            ("intercept", number(self.intercept, ".6g")),
        ]
        return block(title, rows, [self.note])


def fit_regression(outcome: Floats, regressor: Floats, instrument: Floats) -> RegressionResult:
    """Rows with a missing or infinite value are dropped."""
    columns = np.array([outcome, regressor, instrument])
    complete = np.isfinite(columns).all(axis=0)
    columns, n_obs = columns[:, complete], int(complete.sum())
    account = None if complete.all() else f"Incomplete rows left out: {len(complete) - n_obs:,}."

    def failed(reason: str) -> RegressionResult:
        return RegressionResult(n_obs, note=sentences(reason, account))

    if reason := next(filter(None, map(unfit, columns)), None):
        return failed(reason)
    outcome, regressor, instrument = standardized(columns)
    relevance = instrument @ regressor
    if abs(relevance) < 1e-12 * n_obs:
        return failed("The instrument is uncorrelated with the regressor.")
    slope = instrument @ outcome / relevance
    variance = newey_west_variance(instrument * (outcome - slope * regressor))
    if variance < 1e-24:
        return failed("The fit is exact, so there is no standard error.")
    std_error = math.sqrt(n_obs * variance) / abs(relevance)
    unit = columns[0].std() / columns[1].std()
    return RegressionResult(
        n_obs=n_obs,
        slope=float(slope * unit),
        std_error=float(std_error * unit),
        p_value=math.erfc(abs(slope / std_error) / math.sqrt(2)),
        intercept=float(columns[0].mean() - slope * unit * columns[1].mean()),
        note=account,
    )
