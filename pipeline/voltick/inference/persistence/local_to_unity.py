"""The confidence interval and the unit-root test, both valid near a root of one."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from voltick.inference.series import Floats
from voltick.numerics.segments import Ints, Segments

# Quantiles of the t-ratio of a demeaned AR(1) with root 1 − c/n, from 120,000 simulated paths.
# `python -m tools.unit_root_quantiles` simulates them anew.
DRIFTS = np.array([100.0, 50.0, 20.0, 10.0, 5.0, 2.0, 0.0])
QUANTILES = {
    0.90: (
        (-1.84, -1.93, -2.07, -2.22, -2.39, -2.59, -2.86),
        (1.44, 1.34, 1.15, 0.94, 0.67, 0.33, -0.08),
    ),
    0.95: (
        (-2.16, -2.24, -2.39, -2.53, -2.68, -2.87, -3.12),
        (1.75, 1.65, 1.46, 1.25, 0.97, 0.65, 0.24),
    ),
    0.99: (
        (-2.78, -2.86, -3.00, -3.14, -3.26, -3.43, -3.65),
        (2.34, 2.26, 2.07, 1.84, 1.57, 1.28, 0.87),
    ),
}
_KNOTS = np.r_[0.0, 1 / np.sqrt(5 + DRIFTS)]
_GRID = np.linspace(-4.0, 4.0, 2001)
_NARROWINGS, _BISECTIONS = 4, 20


def confidence_limits(
    estimate: Floats, std_error: Floats, n_obs: int | Ints | Floats, level: float
) -> tuple[Floats, Floats]:
    """The smallest and largest root r that the t-test does not reject; NaN in, NaN out.

    The limits solve (π̂ − r)/se = q(n(1 − r)), with q the local-to-unity quantile, which is
    interpolated in 1/√(5 + c) up to the normal one. The construction is that of Stock (1991),
    Journal of Monetary Economics 28(3).
    """
    if np.isnan(estimate).all():
        return estimate, estimate
    low, high = QUANTILES[level]
    normal = NormalDist().inv_cdf((1 + level) / 2)
    sizes = np.broadcast_to(n_obs, estimate.shape)
    below = _furthest_accepted(estimate, -std_error, sizes, np.array([normal, *high]))
    above = _furthest_accepted(estimate, std_error, sizes, -np.array([-normal, *low]))
    return estimate - below * std_error, estimate + above * std_error


def _furthest_accepted(estimate: Floats, stride: Floats, n_obs: Floats, critical: Floats) -> Floats:
    """The largest d that is at most the critical value at the root ``estimate + d * stride``."""
    drift, slope = n_obs * (1 - estimate), n_obs * stride

    def limit(distance: Floats, rows: Any = slice(None)) -> Floats:
        drifts = np.maximum(drift[rows] - distance * slope[rows], 0)
        return np.interp(1 / np.sqrt(5 + drifts), _KNOTS, critical)

    # There may be several crossings. The critical value is monotone, so those within any span
    # lie between its values at the span's ends.
    ends = np.array([[critical.min()], [critical.max()]])
    for _ in range(_NARROWINGS):
        ends = limit(ends)
    first, last = np.searchsorted(_GRID, np.sort(np.nan_to_num(ends), axis=0))
    points = Segments(last - first + 3)
    grid = _GRID[points.spread(first - 2) + points.place]
    accepted = np.where(grid <= limit(grid, points.owner), grid, -np.inf)
    # The critical value has a kink at a root of one, which the grid could step over.
    at_one = (1 - estimate) / stride
    inside = np.maximum(
        np.maximum.reduceat(accepted, points.first),
        np.where(at_one <= limit(at_one), at_one, _GRID[0]),
    )
    outside = _GRID[np.searchsorted(_GRID, inside, side="right")]
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        is_accepted = middle <= limit(middle)
        inside = np.where(is_accepted, middle, inside)
        outside = np.where(is_accepted, outside, middle)
    # Over so short a span the critical value is a straight line.
    spare, excess = limit(inside) - inside, outside - limit(outside)
    return inside + (outside - inside) * spare / (spare + excess)


def half_life(persistence: float) -> float:
    """ln(1/2)/ln(π), in periods: infinite from π = 1 up, zero from π = 0 down."""
    if persistence >= 1:
        return math.inf
    return 0.0 if persistence <= 0 else math.log(0.5) / math.log(persistence)


def unit_root_p_value(statistic: float) -> float:
    """The left tail of n(π̂ − 1) under a unit root, with a constant in the regression.

    MacKinnon (1994), Journal of Business & Economic Statistics 12(2).
    """
    if statistic <= -8.9:
        size = math.log(-statistic)
        score = 2.2142 - 1.7863 * size + 0.32828 * size**2 - 0.07727 * size**3
    else:
        score = 1.717 + 0.55243 * statistic + 0.043463 * statistic**2 + 0.0016671 * statistic**3
    return 0.5 * math.erfc(-score / math.sqrt(2))
