"""Log variance as two latent autoregressions plus noise, and its Kalman filter.

    x_t = mean + s_t + f_t + η_t,    s_t = φ_s s_{t−1} + ε_t,    f_t = φ_f f_{t−1} + ν_t

With no shocks to f, this is the model of Hansen and Lunde (2014), Econometric Theory 30(1).
"""

from dataclasses import dataclass

import numpy as np

from voltick.forecast.inputs import Floats
from voltick.numerics.banded import solve_recursion

_STEADY = 1e-15


@dataclass(frozen=True)
class LatentModel:
    mean: float
    persistence: float
    shock_variance: float
    noise_variance: float
    fast_persistence: float = 0.0
    fast_shock_variance: float = 0.0

    @property
    def n_components(self) -> int:
        return 2 if self.fast_shock_variance > 0 else 1

    @property
    def stationary_variances(self) -> tuple[float, float]:
        return (
            self.shock_variance / (1 - self.persistence**2),
            self.fast_shock_variance / (1 - self.fast_persistence**2),
        )


def filter_states(log_variance: Floats, model: LatentModel, skipped: int = 0) -> Floats:
    """For each day, given the days up to it: E(s), E(f), var(s), cov(s, f) and var(f).

    The filter starts from the stationary distribution. The first ``skipped`` days are not listed.
    """
    steps = _gains_and_variances(model, len(log_variance))
    on_day = np.minimum(np.arange(len(log_variance)), len(steps) - 1)
    # Given the gains, the means s_0, f_0, s_1, f_1, ... are one linear recursion.
    slow_root, fast_root = model.persistence, model.fast_persistence
    slow_gain, fast_gain = steps[:, 0], steps[:, 1]
    band = np.zeros((len(steps), 2, 4))
    band[:, 0, 1], band[:, 0, 2] = slow_root * (slow_gain - 1), fast_root * slow_gain
    band[:, 1, 0], band[:, 1, 1] = slow_root * fast_gain, fast_root * (fast_gain - 1)
    news = steps[:, :2].take(on_day, axis=0).ravel() * (log_variance - model.mean).repeat(2)
    means = solve_recursion(band.take(on_day, axis=0).reshape(-1, 4), news).reshape(-1, 2)
    return np.hstack([means[skipped:], steps[on_day[skipped:], 2:]])


def _gains_and_variances(model: LatentModel, n_days: int) -> Floats:
    """The gains of s and f, var(s), cov(s, f) and var(f) for each day, until they stop changing."""
    slow_root, fast_root = model.persistence, model.fast_persistence
    (slow, fast), covariance = model.stationary_variances, 0.0
    steps: list[float] = []
    for _ in range(n_days):
        with_slow, with_fast = slow + covariance, fast + covariance
        total = with_slow + with_fast + model.noise_variance
        slow_gain, fast_gain = with_slow / total, with_fast / total
        slow_left, fast_left = slow - slow_gain * with_slow, fast - fast_gain * with_fast
        covariance -= slow_gain * with_fast
        steps += slow_gain, fast_gain, slow_left, covariance, fast_left

        next_slow = slow_root * slow_root * slow_left + model.shock_variance
        next_fast = fast_root * fast_root * fast_left + model.fast_shock_variance
        if slow - next_slow <= _STEADY * slow and fast - next_fast <= _STEADY * fast:
            break
        slow, fast, covariance = next_slow, next_fast, covariance * (slow_root * fast_root)
    return np.array(steps).reshape(-1, 5)


def latent_moments(states: Floats, model: LatentModel, steps: int) -> tuple[Floats, Floats]:
    """Mean and variance of mean + s + f: a row for each state, a column for 0..steps days ahead."""
    ahead = np.arange(steps + 1)
    slow_decay, fast_decay = model.persistence**ahead, model.fast_persistence**ahead
    slow, fast, slow_variance, covariance, fast_variance = states.T[:, :, None]
    slow_limit, fast_limit = model.stationary_variances
    variance = (
        slow_variance * slow_decay**2
        + slow_limit * (1 - slow_decay**2)
        + fast_variance * fast_decay**2
        + fast_limit * (1 - fast_decay**2)
        + 2 * covariance * slow_decay * fast_decay
    )
    return model.mean + slow * slow_decay + fast * fast_decay, np.maximum(variance, 0.0)
