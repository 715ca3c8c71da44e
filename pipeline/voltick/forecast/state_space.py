"""Log variance as two latent autoregressions plus noise, and its Kalman filter.

    x_t = mean + s_t + f_t + η_t,    s_t = φ_s s_{t−1} + ε_t,    f_t = φ_f f_{t−1} + ν_t

With no shocks to f, this is the model of Hansen and Lunde (2014), Econometric Theory 30(1).
"""

from dataclasses import dataclass

import numpy as np

from voltick.forecast.inputs import Floats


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
    slow_root, fast_root = model.persistence, model.fast_persistence
    slow = fast = covariance = 0.0
    slow_variance, fast_variance = model.stationary_variances
    states = []
    for day, observed in enumerate((log_variance - model.mean).tolist()):
        with_slow, with_fast = slow_variance + covariance, fast_variance + covariance
        total = with_slow + with_fast + model.noise_variance
        slow_gain, fast_gain = with_slow / total, with_fast / total
        surprise = observed - slow - fast
        slow += slow_gain * surprise
        fast += fast_gain * surprise
        slow_variance -= slow_gain * with_slow
        covariance -= slow_gain * with_fast
        fast_variance -= fast_gain * with_fast
        if day >= skipped:
            states.append((slow, fast, slow_variance, covariance, fast_variance))

        slow *= slow_root
        fast *= fast_root
        slow_variance = slow_root * slow_root * slow_variance + model.shock_variance
        covariance *= slow_root * fast_root
        fast_variance = fast_root * fast_root * fast_variance + model.fast_shock_variance
    return np.array(states)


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
