"""Bounded minimization, carried on to rounding error."""

from collections.abc import Callable, Sequence

import numpy as np

from voltick.forecast.inputs import Floats
from voltick.forecast.predictions import CannotFit

Objective = Callable[[Floats], tuple[float, Floats]]
"""Parameters of order one to the loss and its gradient."""

_STEP = 1e-7
_FLAT = 1e-3


def minimize_in_box(
    objective: Objective, starts: Sequence[Sequence[float]], bounds: Sequence[tuple[float, float]]
) -> Floats:
    """L-BFGS-B from the first start that converges, then Newton steps on the free parameters.

    A line search stops some eight digits short, at a point that moves with the last bits of the
    data. The root of the gradient does not, which keeps results the same from run to run.
    """
    from scipy.optimize import minimize

    lower, upper = np.array(bounds).T
    options = {"ftol": 1e-13, "gtol": 1e-7, "maxiter": 500}
    for start in starts:
        found = minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        projected = found.x - np.clip(found.x - found.jac, lower, upper)
        if np.isfinite(found.fun) and np.abs(projected).max() < _FLAT:
            return _polish(objective, found.x, found.jac, lower, upper)
    raise CannotFit("the search for the likelihood's maximum did not converge")


def _polish(
    objective: Objective, point: Floats, gradient: Floats, lower: Floats, upper: Floats
) -> Floats:
    free = (point > lower) & (point < upper)
    if not free.any():
        return point
    shifted = [objective(point + _STEP * unit)[1] for unit in np.eye(len(point))[free]]
    hessian = (np.array(shifted) - gradient)[:, free].T / _STEP
    if not np.isfinite(hessian).all():
        return point
    inverse = np.linalg.pinv(hessian, rcond=1e-9)
    for _ in range(3):
        candidate = point.copy()
        candidate[free] -= inverse @ gradient[free]
        if (candidate < lower).any() or (candidate > upper).any():
            break
        next_gradient = objective(candidate)[1]
        if not np.abs(next_gradient[free]).max() < np.abs(gradient[free]).max():
            break
        point, gradient = candidate, next_gradient
    return point
