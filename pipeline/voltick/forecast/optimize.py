"""Bounded minimization, carried on to rounding error."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from voltick.forecast.inputs import Floats
from voltick.forecast.predictions import NOT_CONVERGED, CannotFit

Objective = Callable[[Floats], tuple[float, Floats]]
"""Parameters of order one to the loss and its gradient."""

_STEP = 1e-7
_FLAT = 1e-3
_LAST_STEP = 1e-11
"""A Newton step this short leaves only rounding error."""
_SEARCH = {"factr": 1e-13 / np.finfo(float).eps, "pgtol": 1e-7, "maxiter": 500}


def minimize_in_box(
    objective: Objective, starts: Sequence[Sequence[float]], bounds: Sequence[tuple[float, float]]
) -> Floats:
    """L-BFGS-B from the first start that converges, then Newton steps on the free parameters.

    A line search stops some eight digits short, at a point that moves with the last bits of the
    data. The root of the gradient does not, which keeps results the same from run to run.
    """
    from scipy.optimize import fmin_l_bfgs_b

    lower, upper = np.array(bounds).T
    gradient = np.empty(0)

    # SciPy asks for the gradient straight after the loss. Its own way to part them is slow.
    def loss_at(point: Floats) -> float:
        nonlocal gradient
        loss, gradient = objective(point)
        return loss

    for start in starts:
        point, loss, facts = fmin_l_bfgs_b(
            loss_at, np.array(start), lambda _: gradient, bounds=bounds, **_SEARCH
        )
        projected = point - (point - facts["grad"]).clip(lower, upper)
        if math.isfinite(loss) and np.abs(projected).max() < _FLAT:
            return _polish(objective, point, facts["grad"], lower, upper)
    raise CannotFit(NOT_CONVERGED)


def _polish(
    objective: Objective, point: Floats, gradient: Floats, lower: Floats, upper: Floats
) -> Floats:
    from scipy.linalg.lapack import dgelss

    (free,) = ((point > lower) & (point < upper)).nonzero()
    if not len(free):
        return point
    shifted = [objective(near)[1] for near in point + _STEP * np.eye(len(point))[free]]
    hessian = (np.array(shifted) - gradient)[:, free].T / _STEP
    if not np.isfinite(hessian).all():
        return point
    inverse = dgelss(hessian, np.eye(len(free)), cond=1e-9)[1]
    gradient = gradient[free]
    for _ in range(3):
        step, candidate = inverse.dot(gradient), point.copy()
        candidate[free] -= step
        if ((candidate < lower) | (candidate > upper)).any():
            break
        if np.abs(step).max() < _LAST_STEP:
            return candidate
        next_gradient = objective(candidate)[1][free]
        if not np.abs(next_gradient).max() < np.abs(gradient).max():
            break
        point, gradient = candidate, next_gradient
    return point
