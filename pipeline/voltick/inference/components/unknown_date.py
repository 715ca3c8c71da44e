"""The largest z over thirteen dates, and how often chance alone gives one as large."""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from voltick.inference.components.equality import LEVEL

FEWEST_FOR_SEARCH = 1250
_TWENTIETHS = np.arange(4, 17)
_NODES, _WEIGHTS = leggauss(96)
_BEYOND_ROUNDING = 6.5


def cuts(days: int) -> list[int]:
    """The numbers of values before each date that is tried."""
    return (_TWENTIETHS * days // 20).tolist()


def chance_of_largest(z: float) -> float:
    """P(max |B(s)|/√(s(1−s)) ≥ |z|) for a Brownian bridge B at s = 4/20..16/20.

    Andrews (1993), Econometrica 61(4). The scaled bridge is a Gaussian Markov chain, so the density
    of the paths that have stayed within ±z is carried from date to date by quadrature.
    """
    size = abs(z)
    if size > _BEYOND_ROUNDING:  # Bonferroni's bound, which is below 1e-9 here.
        return len(_TWENTIETHS) * math.erfc(size / math.sqrt(2))
    points, weights = size * _NODES, size * _WEIGHTS / math.sqrt(2 * math.pi)
    odds = _TWENTIETHS / (20 - _TWENTIETHS)
    stayed = weights * np.exp(-(points**2) / 2)
    for correlation in np.sqrt(odds[:-1] / odds[1:]):
        spread = math.sqrt(1 - correlation**2)
        steps = (points[:, None] - correlation * points) / spread
        stayed = weights / spread * (np.exp(-(steps**2) / 2) @ stayed)
    return float(1 - stayed.sum())


@cache
def critical_size() -> float:
    """The |z| whose chance is the test's level. An interval this wide holds at all the dates."""
    from scipy.optimize import brentq

    return brentq(lambda z: chance_of_largest(z) - LEVEL, 2, 4)
