"""Closed-form GMM, one parameter after another: Salamh and Wang (2022), (22) to (25)."""

from dataclasses import dataclass

import numpy as np

from voltick.inference.arch_error.design import (
    MAX_AR,
    MAX_ARCH,
    MIN_OMEGA,
    Design,
    NoEstimate,
    Parameters,
    noise_in_products,
    noise_in_squares,
    solve,
)
from voltick.inference.persistence.estimators import centred
from voltick.inference.series import Floats


@dataclass(frozen=True)
class SequentialFit:
    parameters: Parameters
    ar_first_stage_f: float
    arch_first_stage_f: float


def fit_sequential(design: Design, *, paper_mode: bool = False) -> SequentialFit:
    """α by TSLS, σ² from the shocks' autocovariance, β by TSLS on their squares, then ω."""
    orders = design.orders
    levels, instruments = design.lags(design.series, 0, orders.ar), design.ar_instruments()
    alpha = instrumented(levels, first_stage(levels[1:], instruments))
    if orders.ar == 1:
        alpha = np.clip(alpha, -MAX_AR, MAX_AR)
    ar_strength = _least_f(levels[1:], instruments)

    shocks, loading = design.lagged_shocks(alpha), noise_in_products(alpha)
    if abs(loading) < 1e-12:
        raise NoEstimate("The series is not autocorrelated, so the noise is not identified.")
    noise_variance = max(float(shocks[0] @ shocks[1]) / design.n_obs / loading, 0.0)

    squares = shocks**2
    instruments = design.arch_instruments(
        design.bounded_squares(alpha, 1.0 if paper_mode else None)
    )
    # The paper projects without a constant, and its Table 2 is reproduced only that way.
    fitted = first_stage(squares[1:], instruments if paper_mode else centred(instruments))
    beta = np.maximum(instrumented(centred(squares), fitted), 0.0)
    beta *= MAX_ARCH / max(beta.sum(), MAX_ARCH)

    intercept = float(np.r_[1.0, -beta] @ squares.mean(axis=1))
    omega = intercept - noise_in_squares(alpha, beta) * noise_variance
    omega = max(omega, MIN_OMEGA * float(design.series.var()))
    parameters = Parameters(alpha, beta, omega, noise_variance)
    return SequentialFit(parameters, ar_strength, _least_f(squares[1:], instruments))


def first_stage(regressors: Floats, instruments: Floats) -> Floats:
    """The least-squares fit of each regressor on the instruments, without a constant."""
    gram = instruments @ instruments.T
    if gram.max() < 1e-24 * instruments.shape[1]:
        raise NoEstimate("The instruments do not vary.")
    return solve(gram, instruments @ regressors.T, "instruments").T @ instruments


def instrumented(variables: Floats, instruments: Floats) -> Floats:
    """The IV slopes of the first variable on the others, with one instrument for each."""
    cross = instruments @ variables.T
    return solve(cross[:, 1:], cross[:, 0], "instrumented regressors")


def _least_f(regressors: Floats, instruments: Floats) -> float:
    """The smallest first-stage F among the regressors, with a constant."""
    regressors, (count, n_obs) = centred(regressors), instruments.shape
    fitted = first_stage(regressors, centred(instruments))
    explained, total = np.vecdot(fitted, fitted), np.vecdot(regressors, regressors)
    if not (total - explained > 1e-12 * total).all():
        raise NoEstimate("The series follows its own past exactly.")
    return float((explained / count * (n_obs - count - 1) / (total - explained)).min())
