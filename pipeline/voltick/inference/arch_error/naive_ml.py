"""Gaussian maximum likelihood that ignores the noise: the biased baseline."""

import numpy as np

from voltick.inference.arch_error.design import Design, NoEstimate, Parameters, bounds
from voltick.inference.arch_error.sequential import instrumented
from voltick.inference.series import Floats


def fit_naive_ml(design: Design) -> Parameters:
    """Minimize the mean of ln h_t + Y_t²/h_t, for a series of variance 1.

    h_t = ω + Σ β_j Y²_{t−j}. The rows start after p + q values, so nothing is backcast.
    """
    from scipy.optimize import minimize

    orders = design.orders
    levels = design.lags(design.series, 0, orders.ar)
    alpha = instrumented(levels, levels[1:])
    mean_square = float(np.mean(design.shocks(alpha)[-design.n_obs :] ** 2))
    if mean_square < 1e-20:
        raise NoEstimate("The series follows its own past exactly.")
    start = np.r_[alpha, np.full(orders.arch, 0.1 / orders.arch), 0.9 * mean_square]
    # A persistent series has small shocks; in these units every parameter has like curvature.
    units = np.r_[np.full(orders.ar, mean_square**0.5), np.ones(orders.arch), mean_square]

    def loss(scaled: Floats) -> tuple[float, Floats]:
        vector = scaled * units
        alpha, beta, omega = vector[: orders.ar], vector[orders.ar : -1], vector[-1]
        shocks = design.lagged_shocks(alpha)
        variance = omega + beta @ shocks[1:] ** 2
        ratio = shocks[0] ** 2 / variance
        of_level, of_excess = design.residual_slopes(shocks, beta)
        of_square = 2 * shocks[0] * of_level
        gradient = of_square @ (1 / variance) + (of_square - of_excess) @ ((1 - ratio) / variance)
        return float(np.mean(np.log(variance / mean_square) + ratio)), gradient * units / len(ratio)

    lower, upper = (limit[:-1] / units for limit in bounds(orders))
    solution = minimize(
        loss,
        np.clip(start / units, lower, upper),
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(lower, upper, strict=True)),
        options={"ftol": 1e-14, "gtol": 1e-7},
    )
    # The line search also gives up at a minimum that it cannot improve within rounding.
    uphill = np.clip(solution.x - solution.jac, lower, upper) - solution.x
    if not np.abs(uphill).max() < 1e-4:
        raise NoEstimate("The optimizer did not converge.")
    return Parameters.unpack(np.r_[solution.x * units, 0.0], orders)
