"""The test of no measurement error: Salamh and Wang (2022), Section 4."""

import numpy as np

from voltick.inference.arch_error.design import Design, NoEstimate, whitener
from voltick.inference.arch_error.sequential import instrumented
from voltick.inference.persistence.estimators import centred
from voltick.inference.series import Floats


def sw_statistic(design: Design) -> float:
    """J of all moments less J of those that hold under noise; χ² with 2p + q without noise.

    The paper instruments the squares with lagged levels, which identify neither the intercept
    nor, under symmetric shocks, β. A constant and the bounded squares take their place.
    """
    order, depth = design.orders.ar, design.orders.ar + design.orders.arch
    levels = design.lags(design.series, 0, order)
    alpha = instrumented(levels, levels[1:])
    bounded = design.bounded_squares(alpha)
    squares = design.lagged_shocks(alpha) ** 2
    beta = instrumented(centred(squares), design.lags(bounded, 1, design.orders.arch))
    start = np.r_[alpha, beta, np.r_[1.0, -beta] @ squares.mean(axis=1)]

    far_level = design.ar_instruments()
    far_square = np.vstack([np.ones(design.n_obs), design.arch_instruments(bounded)])
    all_level = np.vstack([far_level, levels[1:]])
    all_square = np.vstack([far_square, design.lags(bounded, 1, depth)])
    j_all, solution = _minimum(design, all_level, all_square, start, start)
    j_far, _ = _minimum(design, far_level, far_square, start, solution)
    return max(j_all - j_far, 0.0)


def _minimum(
    design: Design, for_level: Floats, for_square: Floats, weights_at: Floats, start: Floats
) -> tuple[float, Floats]:
    """The least n m̄'V⁻¹m̄ over (α, β, τ), with V the moments' mean outer product."""
    from scipy.optimize import least_squares

    order = design.orders.ar

    def residuals(vector: Floats) -> tuple[Floats, Floats]:
        return design.residuals(vector[:order], vector[order:-1], vector[-1])

    shocks, excess = residuals(weights_at)
    moments = np.vstack([for_level * shocks[0], for_square * excess])
    weight = whitener(moments @ moments.T)

    def weighted(vector: Floats) -> Floats:
        shocks, excess = residuals(vector)
        return weight @ np.concatenate((for_level @ shocks[0], for_square @ excess))

    def jacobian(vector: Floats) -> Floats:
        shocks = design.lagged_shocks(vector[:order])
        of_level, of_square = design.residual_slopes(shocks, vector[order:-1])
        return weight @ np.concatenate((for_level @ of_level.T, for_square @ of_square.T))

    solution = least_squares(weighted, start, jac=jacobian, x_scale="jac", ftol=1e-12, xtol=1e-12)
    if not solution.success:
        raise NoEstimate("The optimizer did not converge.")
    return float(2 * solution.cost), solution.x
