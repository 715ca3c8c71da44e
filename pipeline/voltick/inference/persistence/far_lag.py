"""Whether distant lags show more persistence than near ones, as a second slow root would."""

from dataclasses import dataclass

import numpy as np

from voltick.inference.persistence.estimators import MIN_ROWS
from voltick.inference.persistence.stack import Stack, bandwidths, variances_of_sums
from voltick.inference.series import Floats

NEAR_LAGS = (4, 10)
FAR_LAGS = (15, 30)
CRITICAL_VALUE = 1.645
COLUMNS = ("near_lag_estimate", "far_lag_estimate", "far_lag_stat")
"""What the tables call the fields of a check."""


@dataclass(frozen=True)
class FarLagCheck:
    """One value for each series; NaN where the series is too short or degenerate."""

    near: Floats
    far: Floats
    statistic: Floats


def far_lag_check(
    stack: Stack,
    near_lags: tuple[int, int] = NEAR_LAGS,
    far_lags: tuple[int, int] = FAR_LAGS,
    bandwidth: int | None = None,
) -> FarLagCheck:
    """Compare two IV estimates, on the same rows, for each series.

    Each instrument is the plain mean of a range of lags. With g_t = z_t u_t / Σ z_t a_t for each
    fit, the statistic is (π̂_far − π̂_near)/√S, and S is the Parzen-weighted variance of
    Σ(g_far − g_near). It is standard normal for an AR(1) with noise.
    """
    deepest = max(near_lags[1], far_lags[1])
    is_short = stack.n_obs(deepest) < MIN_ROWS
    if is_short.all():
        nothing = np.full(len(is_short), np.nan)
        return FarLagCheck(nothing, nothing, nothing)
    rows = stack.rows(deepest)

    def fit(first_lag: int, last_lag: int) -> tuple[Floats, Floats]:
        count = last_lag - first_lag + 1
        instrument = rows.instrument(first_lag, np.full((len(is_short), count), 1 / count))
        denominator = np.vecdot(instrument, rows.today)
        denominator[is_short | (np.abs(denominator) < 1e-12 * rows.n_obs)] = np.nan
        estimate = np.vecdot(instrument, rows.tomorrow) / denominator
        residuals = rows.tomorrow - estimate[:, None] * rows.today
        return estimate, instrument * residuals / denominator[:, None]

    (near, near_scores), (far, far_scores) = fit(*near_lags), fit(*far_lags)
    variance = variances_of_sums(far_scores - near_scores, bandwidths(rows.n_obs, bandwidth))
    return FarLagCheck(
        near, far, (far - near) / np.sqrt(np.where(variance > 1e-24, variance, np.nan))
    )
