"""Newton's method within bounds, for many small problems at once. Each is a row."""

from collections.abc import Callable

import numpy as np

from voltick.forecast.inputs import Floats
from voltick.numerics.segments import Bools, Ints

Derivatives = Callable[[Ints, Floats], tuple[Floats, Floats, Floats]]
"""Some of the problems and a point for each, to their losses, gradients and Hessians."""

_MOST_STEPS = 200
_LAST_STEP = 1e-8
"""The next would be about its square."""
_ROUNDING, _FLAT, _LEAST_BEND = 1e-14, 1e-3, 1e-9


def minimize_each(
    derivatives: Derivatives, starts: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Each problem's nearest minimum and its loss, which is infinite if none was reached.

    A step that raises the loss is halved. No problem's result depends on the others.
    """
    points, trials, slopes = starts.copy(), starts.copy(), np.full(starts.shape, np.inf)
    losses, going = np.full(len(starts), np.inf), np.arange(len(starts))
    for _ in range(_MOST_STEPS):
        if not len(going):
            break
        loss, gradient, hessian = derivatives(going, trials[going])
        is_lower = (loss <= losses[going] + _ROUNDING) & np.isfinite(hessian).all(axis=(1, 2))
        moved, stayed = going[is_lower], going[~is_lower]
        points[moved], losses[moved] = trials[moved], loss[is_lower]
        slopes[moved] = gradient[is_lower]
        trials[stayed] = (trials[stayed] + points[stayed]) / 2
        is_held = _pressed_on_bounds(points[moved], slopes[moved], lower, upper)
        bowl = _bent_upwards(hessian[is_lower], is_held)
        trials[moved] = lowest_point(points[moved], slopes[moved], bowl, lower, upper)
        going = going[np.abs(trials[going] - points[going]).max(axis=1) > _LAST_STEP]
    is_flat = np.abs(points - (points - slopes).clip(lower, upper)).max(axis=1) < _FLAT
    return trials, np.where(is_flat, losses, np.inf)


def _pressed_on_bounds(
    points: Floats, gradient: Floats, lower: Floats, upper: Floats | float
) -> Bools:
    return np.where(gradient > 0, points <= lower, points >= upper)


def _bent_upwards(hessian: Floats, is_held: Bools) -> Floats:
    """With the eigenvalues made positive, so that every step starts downhill."""
    free = np.where(is_held[:, :, None] | is_held[:, None], np.eye(is_held.shape[1]), hessian)
    bends, directions = np.linalg.eigh(free)
    bends = np.abs(bends)
    bends = np.maximum(bends, _LEAST_BEND * bends.max(axis=1, keepdims=True))
    return directions * bends[:, None] @ directions.mT


def lowest_point(
    points: Floats, gradient: Floats, bowl: Floats, lower: Floats, upper: Floats | float
) -> Floats:
    """Of the quadratic with this gradient and positive Hessian. A parameter that meets a bound on
    the way stays there."""
    is_held, targets = _pressed_on_bounds(points, gradient, lower, upper), points
    identity = np.eye(points.shape[1])
    while True:
        system = np.where(is_held[:, :, None], identity, bowl)
        step = np.linalg.solve(system, np.where(is_held, targets - points, -gradient)[..., None])
        wanted = np.where(is_held, targets, points + step[..., 0])
        targets = wanted.clip(lower, upper)
        if not (is_cut := np.abs(targets - wanted) > 0).any():
            return targets
        way = np.where(is_cut, (targets - points) / np.where(is_cut, step[..., 0], 1), np.inf)
        is_held = is_held | (is_cut & (way == way.min(axis=1, keepdims=True)))
