"""The confidence interval and the unit-root test, both valid near a root of one."""

import math
from statistics import NormalDist

import numpy as np

from voltick.inference.series import Floats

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
_GRID_STEP = _GRID[1] - _GRID[0]
_BISECTIONS = 44
_AT_ONCE = 500


def confidence_limits(
    estimate: Floats, std_error: Floats, n_obs: int | Floats, level: float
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
    parts = [slice(start, start + _AT_ONCE) for start in range(0, len(estimate), _AT_ONCE)]
    below, above = (
        np.concatenate(
            [_furthest_accepted(estimate[at], stride[at], sizes[at], critical) for at in parts]
        )
        for stride, critical in (
            (-std_error, np.array([normal, *high])),
            (std_error, -np.array([-normal, *low])),
        )
    )
    return estimate - below * std_error, estimate + above * std_error


def _furthest_accepted(estimate: Floats, stride: Floats, n_obs: Floats, critical: Floats) -> Floats:
    """The largest d that is at most the critical value at the root ``estimate + d * stride``."""

    def is_accepted(distance: Floats) -> Floats:
        drift = n_obs[:, None] * (1 - estimate[:, None] - distance * stride[:, None])
        return distance <= np.interp(1 / np.sqrt(5 + np.maximum(drift, 0)), _KNOTS, critical)

    # Every crossing lies within the range of the critical values, and there may be several.
    grid = _GRID[(critical.min() - 2 * _GRID_STEP < _GRID) & (critical.max() >= _GRID)]
    # The critical value has a kink at a root of one, which the grid could step over.
    at_one = ((1 - estimate) / stride)[:, None]
    inside = np.maximum(
        np.where(is_accepted(grid[None]), grid, grid[0]).max(axis=1, keepdims=True),
        np.where(is_accepted(at_one), at_one, grid[0]),
    )
    outside = _GRID[np.searchsorted(_GRID, inside, side="right")]
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        accepted = is_accepted(middle)
        inside, outside = np.where(accepted, middle, inside), np.where(accepted, outside, middle)
    return inside[:, 0]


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
