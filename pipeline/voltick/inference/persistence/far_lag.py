"""Whether distant lags show more persistence than near ones, as a second slow root would."""

from dataclasses import dataclass

import numpy as np

from voltick.inference.persistence.estimators import MIN_ROWS, centred, lagged
from voltick.inference.series import Floats, standardized
from voltick.numerics.hac import default_bandwidth, variance_of_sum

NEAR_LAGS = (4, 10)
FAR_LAGS = (15, 30)
CRITICAL_VALUE = 1.645


@dataclass(frozen=True)
class FarLagCheck:
    """One value for each series; NaN where the series is too short or degenerate."""

    near: Floats
    far: Floats
    statistic: Floats


def far_lag_check(
    series: Floats,
    near_lags: tuple[int, int] = NEAR_LAGS,
    far_lags: tuple[int, int] = FAR_LAGS,
    bandwidth: int | None = None,
) -> FarLagCheck:
    """Compare two IV estimates, on the same rows, for each row of ``series``.

    Each instrument is the plain mean of a range of lags. With g_t = z_t u_t / Σ z_t a_t for each
    fit, the statistic is (π̂_far − π̂_near)/√S, and S is the Parzen-weighted variance of
    Σ(g_far − g_near). It is standard normal for an AR(1) with noise.
    """
    deepest = max(near_lags[1], far_lags[1])
    n_obs = series.shape[1] - deepest - 1
    if n_obs < MIN_ROWS:
        nothing = np.full(len(series), np.nan)
        return FarLagCheck(nothing, nothing, nothing)
    series = standardized(series)
    today, tomorrow = centred(series[:, deepest:-1]), centred(series[:, deepest + 1 :])

    def fit(first_lag: int, last_lag: int) -> tuple[Floats, Floats]:
        lags = lagged(series[:, deepest - last_lag :], first_lag, last_lag, n_obs)
        instrument = centred(lags.mean(axis=1))
        denominator = np.vecdot(instrument, today)
        denominator[np.abs(denominator) < 1e-12 * n_obs] = np.nan
        estimate = np.vecdot(instrument, tomorrow) / denominator
        return estimate, instrument * (tomorrow - estimate[:, None] * today) / denominator[:, None]

    (near, near_scores), (far, far_scores) = fit(*near_lags), fit(*far_lags)
    variance = variance_of_sum(far_scores - near_scores, bandwidth or default_bandwidth(n_obs))
    return FarLagCheck(
        near, far, (far - near) / np.sqrt(np.where(variance > 1e-24, variance, np.nan))
    )
