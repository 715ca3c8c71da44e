"""Stretches in which the price trends far more than its volatility explains.

After Christensen, Oomen and Renò (2022), J. Econometrics 227(2), but from five-second returns
without pre-averaging. With a the seconds from a return's start to t and z = exp(−a/1500) r,

    T(t) = √5 · Σ exp(−a/300) r / √(Σ z_i² + 2 Σ_{h=1}^5 k(h/6) Σ z_i z_(i−h))

for Parzen's k, at every minute from the thirtieth.
"""

import numpy as np

from voltick.measures.paths import Paths
from voltick.measures.sampling import SampledSessions, shared
from voltick.numerics.hac import KERNELS
from voltick.numerics.segments import Floats, Ints
from voltick.sessions.clocks import SECOND

_STEP, _STEPS_A_MINUTE, _FIRST_MINUTE, _LAGS = 5, 12, 30, 5
_DRIFT_SECONDS, _VARIANCE_SECONDS = 300, 1500
_LAG = np.arange(_LAGS + 2)
_LAG_WEIGHTS = 2 * KERNELS["parzen"](_LAG / (_LAGS + 1)) * np.exp(-_STEP * _LAG / _VARIANCE_SECONDS)
# Short enough that no weight within a block overflows.
_BLOCK_MINUTES = 720


def largest(sample: SampledSessions) -> Floats:
    return _largest(sample)[0]


def time_of_largest(sample: SampledSessions) -> Floats:
    return _largest(sample)[1]


def statistics(paths: Paths, duration: Ints) -> Floats:
    """T for each day and each minute from the open; NaN where it is not tested."""
    returns, key = paths.returns, paths.key
    paired = returns.copy()
    for back in range(1, _LAGS + 1):
        paired[back:] += (
            _LAG_WEIGHTS[np.minimum(key[back:] - key[:-back], _LAGS + 1)] * returns[:-back]
        )
    minute = (paths.position + _STEPS_A_MINUTE - 1) // _STEPS_A_MINUTE
    age = _STEP * (minute * _STEPS_A_MINUTE - paths.position + 1)
    last_minute = duration // (60 * SECOND)
    width = int(last_minute.max()) + 2
    cell = paths.days.owner * width + minute

    def discounted(values: Floats, seconds: float) -> Floats:
        weights = np.exp(-_STEP * np.arange(_STEPS_A_MINUTE + 2) / seconds)[age // _STEP]
        sums = (
            np.bincount(cell, values * weights, len(duration) * width)
            .astype(np.float64)
            .reshape(-1, width)
        )
        for start in range(0, width - 1, _BLOCK_MINUTES):
            block = sums[:, start : start + _BLOCK_MINUTES + 1]
            growth = np.exp(60 * np.arange(block.shape[1]) / seconds)
            block[:] = np.cumsum(block * growth, axis=1) / growth
        return sums

    drift, spread = (
        discounted(returns, _DRIFT_SECONDS),
        discounted(returns * paired, _VARIANCE_SECONDS / 2),
    )
    minutes = np.arange(width)
    is_tested = (minutes >= _FIRST_MINUTE) & (minutes <= last_minute[:, None]) & (spread > 0)
    return drift / np.sqrt(np.where(is_tested, spread, np.nan) * _DRIFT_SECONDS / _VARIANCE_SECONDS)


@shared
def _largest(sample: SampledSessions) -> tuple[Floats, Floats]:
    values = statistics(sample.paths, sample.batch.prices.duration)
    minute = np.nan_to_num(np.abs(values), nan=-1).argmax(axis=1)
    value = values[np.arange(len(values)), minute]
    return value, np.where(np.isnan(value), np.nan, 60.0 * minute)
