"""The variance of an MA(1) fitted to tick returns. Xiu (2010), J. Econometrics 159(1).

With y the orthonormal type-I sine transform of the returns and w_j = 1 + θ² + 2θ cos(jπ/(n+1)),
θ minimizes n ln Σ y_j²/w_j + Σ ln w_j. The last sum is ln((1 − θ^(2n+2))/(1 − θ²)).
"""

import numpy as np

from voltick.measures.sampling import SampledSessions, shared
from voltick.numerics.segments import Floats, Segments

_GRID = np.array([-0.999, *np.arange(-9, 10) / 10, 0.999])
_TOLERANCE, _MOST_STEPS = 1e-13, 60


def variance(sample: SampledSessions) -> Floats:
    """(1 + θ)² Σ y_j²/w_j."""
    return _fit(sample)[1]


def coefficient(sample: SampledSessions) -> Floats:
    return _fit(sample)[0]


class _Likelihood:
    def __init__(self, sample: SampledSessions) -> None:
        # Each day's first element, which has no return, holds a zero.
        self.days: Segments = sample.paths.days
        self.n, returns = sample.n_returns.astype(np.float64), sample.paths.returns
        self.power = np.zeros(self.days.total)
        for _, rows in self.days.slices():
            size = rows.stop - rows.start
            self.power[rows] = np.fft.rfft(returns[rows], 2 * size).imag[:size] ** 2 * (2 / size)
        self.twice_cosine = 2 * np.cos(self.days.place * self.days.spread(np.pi / self.days.sizes))

    def squares(self, theta: Floats | float) -> Floats:
        return self.days.sum(self.power / (1 + theta * theta + theta * self.twice_cosine))

    def at(self, theta: float) -> Floats:
        return self.n * np.log(self.squares(theta)) + np.log(
            (1 - theta ** (2 * self.n + 2)) / (1 - theta**2)
        )

    def slopes(self, theta: Floats) -> tuple[Floats, Floats]:
        """The first and second derivative."""
        each, sum_of = self.days.spread(theta), self.days.sum
        inverse = 1 / (1 + each * (each + self.twice_cosine))
        rate, terms = (2 * each + self.twice_cosine) * inverse, self.power * inverse
        total, pulled = sum_of(terms), terms * rate
        first, second = (
            -sum_of(pulled) / total,
            2 * (sum_of(pulled * rate) - sum_of(terms * inverse)) / total,
        )
        (near, near_bend), (far, far_bend) = (
            _log_slopes(theta, 2),
            _log_slopes(theta, 2 * self.n + 2),
        )
        return self.n * first + far - near, self.n * (second - first**2) + far_bend - near_bend


def _log_slopes(theta: Floats, power: np.ndarray | int) -> tuple[Floats, Floats]:
    """The first two derivatives of ln(1 − θ^power)."""
    lower, rest = theta ** (power - 2), 1 - theta**power
    first = -power * lower * theta / rest
    return first, -power * (power - 1) * lower / rest - first**2


@shared
def _fit(sample: SampledSessions) -> tuple[Floats, Floats]:
    """Newton's steps between the neighbours of the grid's best point, halving where they stray."""
    likelihood = _Likelihood(sample)
    best = np.argmin([likelihood.at(theta) for theta in _GRID], axis=0)
    low, theta, high = (_GRID[np.clip(best + shift, 0, len(_GRID) - 1)] for shift in (-1, 0, 1))
    has_root = (likelihood.slopes(low)[0] < 0) & (likelihood.slopes(high)[0] > 0)
    is_open = has_root.copy()
    for _ in range(_MOST_STEPS):
        if not is_open.any():
            break
        slope, bend = likelihood.slopes(theta)
        low, high = np.where(slope < 0, theta, low), np.where(slope > 0, theta, high)
        step = theta - slope / bend
        step = np.where((low <= step) & (step <= high), step, (low + high) / 2)
        theta, is_open = (
            np.where(is_open, step, theta),
            is_open & (np.abs(step - theta) > _TOLERANCE),
        )
    theta = np.where(has_root, theta, np.nan)
    return theta, (1 + theta) ** 2 * likelihood.squares(likelihood.days.spread(theta))
