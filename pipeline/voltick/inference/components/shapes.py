"""What each model expects of the cosine transform. All of it depends on the length alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from voltick.inference.components.grids import HALF_LIVES, HURSTS, MEMORIES, MIXTURE
from voltick.inference.series import Floats
from voltick.numerics.caching import cached_property

_LOWEST_ROUGH = 1 / 32
_WEEKLY_PEAKS = ((0.37, 0.46), (0.77, 0.89))
_ROUGH_DEGREE, _MEMORY_DEGREE = 40, 33
_VARIOGRAMS_AT_ONCE = 16


@dataclass(frozen=True)
class Bins:
    """Indices j of the cosine transform, grouped by ⌊10 ln j⌋."""

    indices: NDArray[np.int64]
    starts: NDArray[np.int64]
    """Where in ``indices`` each bin begins."""
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, indices: NDArray[np.int64]) -> "Bins":
        labels = np.floor(10 * np.log(indices))
        _, starts, counts = np.unique(labels, return_index=True, return_counts=True)
        return cls(indices, starts, counts)

    def mean(self, values: Floats) -> Floats:
        """Of values given for each index along the last axis."""
        return np.add.reduceat(values, self.starts, axis=-1) / self.counts

    def spread(self, values: Floats) -> Floats:
        """Each bin's value, repeated for its indices."""
        return np.repeat(values, self.counts, axis=-1)


class Shapes:
    """Each array has a row for each bin and a column for each value of a grid.

    Those that a test of equality does not need are made when they are first asked for.
    """

    def __init__(self, days: int) -> None:
        self.days = days
        self.bins = _slow_bins(days)
        expected = _expected(days, root_variogram, HALF_LIVES)
        self.roots = expected[:-1]
        self.variances = expected[-1]
        """For each root, the expected sample variance v = Σ (T−h) V(h) / T²."""
        self.mixture = np.column_stack([self.roots[:, MIXTURE], np.ones(len(self.roots))])
        """The mixture's roots, and last a constant for the noise."""

    @cached_property
    def memories(self) -> Floats:
        """Their logs are so smooth in d that a short series gives them to rounding error."""
        nodes = chebyshev.chebpts1(_MEMORY_DEGREE + 1)
        middle, reach = (MEMORIES[-1] + MEMORIES[0]) / 2, np.ptp(MEMORIES) / 2
        logs = np.log(_expected(self.days, memory_variogram, middle + reach * nodes)[:-1])
        series = chebyshev.chebfit(nodes, logs.T, _MEMORY_DEGREE)
        return np.exp(
            series.T @ chebyshev.chebvander((MEMORIES - middle) / reach, _MEMORY_DEGREE).T
        )

    @cached_property
    def rough_bins(self) -> Bins:
        """Periods from 2 to 64 days, without the weekly peaks."""
        return _rough_bins(self.days)

    @cached_property
    def hursts(self) -> Floats:
        return _rough_shapes(self.days, self.rough_bins)


@lru_cache(maxsize=64)
def shapes_for(days: int) -> Shapes:
    """Series of one length share these, which take about 200 kB."""
    return Shapes(days)


def root_variogram(half_lives: Floats, lags: int) -> Floats:
    """V(h) = Σ_{i<h} φ^i with φ = 2^(−1/L), a row for each half-life L and h = 1..lags."""
    # Far smaller powers are denormal numbers, which are slow and add nothing.
    exponents = np.maximum(-np.arange(lags) / half_lives[:, None], -100)
    return np.cumsum(np.exp2(exponents), axis=1)


def memory_variogram(memories: Floats, lags: int) -> Floats:
    """V(h) = Σ_{i<h} Π_{k≤i} (k−1+d)/(k+1−d), a row for each d and h = 1..lags."""
    steps, memory = np.arange(1, lags), memories[:, None]
    ratios = np.ones((len(memories), lags))
    ratios[:, 1:] = (steps - 1 + memory) / (steps + 1 - memory)
    return np.cumsum(np.cumprod(ratios, axis=1), axis=1)


def _slow_bins(days: int) -> Bins:
    """Periods of six days and more."""
    return Bins.of(np.arange(1, days // 3 + 1))


@lru_cache(maxsize=1)
def _variogram_weights(days: int) -> Floats:
    """Rows that turn V(1..T−1) into each bin's mean of E c_j², and a last row that gives v.

        E c_j² = (1/T) Σ_h V(h) [sin(ω_j h)/sin ω_j − (T−h) cos(ω_j h)]

    A bin's mean cosine is a difference of two Dirichlet kernels, and the ratio of sines is the sum
    of the cosines at h−1, h−3, ..., 1−h. So no frequency is visited on its own.
    """
    bins, lags = _slow_bins(days), np.arange(1, days)
    half_angles = np.pi * lags / (2 * days)
    divisor, remaining = 2 * np.sin(half_angles), days - lags
    weights = np.empty((len(bins.counts) + 1, days - 1))
    below, sines = divisor / 2, np.empty(days - 1)
    whole_turn = np.sin(np.pi * np.arange(4 * days) / (2 * days))
    for row, (start, count) in enumerate(zip(bins.starts, bins.counts, strict=True)):
        above = whole_turn[(2 * (start + count) + 1) * lags % (4 * days)]
        cosines = (above - below) / (divisor * count)
        sines[0], sines[1:] = 1, 2 * cosines[:-1]
        sines[0::2], sines[1::2] = np.cumsum(sines[0::2]), np.cumsum(sines[1::2])
        weights[row] = (sines - remaining * cosines) / days
        below = above
    weights[-1] = remaining / days**2
    return weights


def _expected(days: int, variogram: Callable[[Floats, int], Floats], grid: Floats) -> Floats:
    weights = _variogram_weights(days)
    parts = np.array_split(grid, math.ceil(len(grid) / _VARIOGRAMS_AT_ONCE))
    return np.hstack([weights @ variogram(part, weights.shape[1]).T for part in parts])


def _rough_bins(days: int) -> Bins:
    indices = np.arange(1, days)
    kept = indices / days >= _LOWEST_ROUGH
    for low, high in _WEEKLY_PEAKS:
        kept &= (indices / days < low) | (indices / days > high)
    return Bins.of(indices[kept])


def _rough_shapes(days: int, bins: Bins) -> Floats:
    """Bin means of sin²(πν) [ζ(2H+3, ν) + ζ(2H+3, 1−ν)] at ν = j/2T, for each H."""
    position = 1 - 2 * np.log(bins.indices / days) / math.log(_LOWEST_ROUGH)
    return bins.mean(chebyshev.chebvander(position, _ROUGH_DEGREE).T).T @ _rough_polynomials()


@cache
def _rough_polynomials() -> Floats:
    """That spectrum as Chebyshev series in ln ν, which spare a million values of Hurwitz's ζ."""
    from scipy.special import zeta

    nodes = chebyshev.chebpts1(_ROUGH_DEGREE + 1)
    frequency, power = _LOWEST_ROUGH ** ((1 - nodes[:, None]) / 2) / 2, 2 * HURSTS + 3
    folded = zeta(power, frequency) + zeta(power, 1 - frequency)
    return chebyshev.chebfit(nodes, np.sin(np.pi * frequency) ** 2 * folded, _ROUGH_DEGREE)
