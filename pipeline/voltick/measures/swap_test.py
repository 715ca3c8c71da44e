"""Jiang and Oomen's (2008) test for jumps, J. Econometrics 144(2), in its ratio form."""

import math

import numpy as np

from voltick.measures.sampling import SampledSessions, empty_minutes, shared
from voltick.numerics.segments import Floats

_MU = 2**0.75 * math.gamma(1.25) / math.gamma(0.5)
_MOST_EMPTY, _SERIES_BELOW = 0.02, 0.05
_SERIES = [2 / math.factorial(power) for power in range(12, 2, -1)]


@shared
def statistic(sample: SampledSessions) -> Floats:
    """n · bv/√Ω · e/(rv + e), with e = Σ (2(exp(r) − 1 − r) − r²) and

    Ω = 15/9 · n³/(n−3) · μ⁻⁴ Σ |r_i r_(i−1) r_(i−2) r_(i−3)|^(3/2),  μ = E|N(0, 1)|^(3/2)
    """
    paths, n, returns = sample.paths, sample.n_returns.astype(np.float64), sample.paths.returns
    # The closed form loses most digits of a small return.
    excess = np.where(
        np.abs(returns) < _SERIES_BELOW,
        np.polyval(_SERIES, returns) * paths.squares * returns,
        2 * (np.expm1(returns) - returns) - paths.squares,
    )
    products = powers = np.abs(returns) * np.sqrt(np.abs(returns))
    for _ in range(3):
        products = powers * paths.lagged(products)
    omega, gap = 15 / 9 * n**3 / (n - 3) * sample.sum(products) / _MU**4, sample.sum(excess)
    values = n * sample.sums["bv"] / np.sqrt(omega) * gap / (sample.sums["rv"] + gap)
    return np.where((empty_minutes(sample.batch) <= _MOST_EMPTY) & (omega > 0), values, np.nan)


def p_value(sample: SampledSessions) -> Floats:
    """2Φ(−|z|)."""
    return np.array([math.erfc(abs(z) / math.sqrt(2)) for z in statistic(sample).tolist()])
