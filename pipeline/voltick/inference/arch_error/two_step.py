"""Efficient GMM on all the moments together: Salamh and Wang (2022), Section 3."""

from dataclasses import dataclass

import numpy as np

from voltick.inference.arch_error.design import (
    Design,
    NoEstimate,
    Parameters,
    bounds,
    noise_in_products,
    noise_in_squares,
    whitener,
)
from voltick.inference.series import Floats
from voltick.numerics.hac import default_bandwidth, long_run_covariance


@dataclass(frozen=True)
class TwoStepFit:
    parameters: Parameters
    std_errors: Floats
    """Packed like the parameters; NaN if the moments do not identify them all."""
    j_statistic: float


@dataclass(frozen=True)
class Moments:
    """m_t = (f_t Y_t, R_t, g_t R_t, Y_t Y_{t−1} − cσ²) as a function of packed parameters."""

    design: Design
    for_level: Floats
    for_square: Floats

    @classmethod
    def at(cls, design: Design, alpha: Floats) -> "Moments":
        """With the instruments g fixed at this α."""
        lagged = design.arch_instruments(design.bounded_squares(alpha))
        return cls(design, design.ar_instruments(), np.vstack([np.ones(design.n_obs), lagged]))

    def each(self, vector: Floats) -> Floats:
        point = Parameters.unpack(vector, self.design.orders)
        intercept = point.omega + noise_in_squares(point.alpha, point.beta) * point.noise_variance
        shocks, excess = self.design.residuals(point.alpha, point.beta, intercept)
        product = shocks[0] * shocks[1] - noise_in_products(point.alpha) * point.noise_variance
        return np.concatenate((self.for_level * shocks[0], self.for_square * excess, product[None]))

    def jacobian(self, vector: Floats) -> Floats:
        """The derivatives of the mean moments, a row for each."""
        point = Parameters.unpack(vector, self.design.orders)
        alpha, beta, noise = point.alpha, point.beta, point.noise_variance
        design, order, shocks = self.design, len(alpha), self.design.lagged_shocks(alpha)
        of_level, of_square = design.residual_slopes(shocks, beta)
        direct = np.concatenate((self.for_level @ of_level.T, self.for_square @ of_square.T))
        # τ = ω + (1 − Σβ)(1 + Σα²)σ² carries every parameter into R.
        chain = np.eye(len(vector) - 1, len(vector))
        chain[-1] = Parameters(
            2 * alpha * (1 - beta.sum()) * noise,
            np.full(len(beta), -(1 + alpha @ alpha) * noise),
            1.0,
            noise_in_squares(alpha, beta),
        ).pack()
        past = design.lags(design.series, 1, order + 1)
        padded = np.concatenate(([-1.0], alpha, [0.0]))
        by_alpha = -(past[:-1] @ shocks[1] + past[1:] @ shocks[0]) / design.n_obs
        by_alpha -= (padded[:-2] + padded[2:]) * noise
        of_product = Parameters(by_alpha, np.zeros(len(beta)), 0.0, -noise_in_products(alpha))
        return np.concatenate((direct @ chain / design.n_obs, of_product.pack()[None]))


def fit_two_step(design: Design, start: Parameters) -> TwoStepFit:
    """Minimize J = n m̄'S⁻¹m̄ from ``start``, for a series of variance 1.

    S is the Parzen long-run covariance at ``start``; the parameters' is (D'S⁻¹D)⁻¹/n.
    """
    from scipy.optimize import least_squares

    moments = Moments.at(design, start.alpha)
    covariance = long_run_covariance(moments.each(start.pack()), default_bandwidth(design.n_obs))
    weight = np.sqrt(design.n_obs) * whitener(covariance)
    limits = bounds(design.orders)
    solution = least_squares(
        lambda vector: weight @ moments.each(vector).mean(axis=1),
        np.clip(start.pack(), *limits),
        jac=lambda vector: weight @ moments.jacobian(vector),
        bounds=limits,
        ftol=1e-13,
        xtol=1e-13,
        gtol=1e-10,
    )
    if not solution.success:
        raise NoEstimate("The optimizer did not converge.")
    scale = np.linalg.norm(solution.jac, axis=0)
    _, sizes, directions = np.linalg.svd(solution.jac / scale, full_matrices=False)
    std_errors = np.full(len(scale), np.nan)
    if sizes[-1] > 1e-10:
        std_errors = np.linalg.norm(directions.T / sizes, axis=1) / scale
    return TwoStepFit(Parameters.unpack(solution.x, design.orders), std_errors, 2 * solution.cost)
