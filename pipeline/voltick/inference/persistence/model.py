"""What an AR(1) observed with white noise implies for the estimators."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from voltick.errors import UsageError, checks_call
from voltick.inference.series import Floats
from voltick.settings.estimators import Estimator

NOISE_RATIO_CAP = 1000.0


def difference_autocorrelation(series: Floats) -> Floats:
    """The lag-one autocorrelation of each row's differences; 0 if they do not vary."""
    changes = np.diff(series, axis=-1)
    changes -= changes.mean(axis=-1, keepdims=True)
    squares = np.vecdot(changes, changes)
    return np.vecdot(changes[..., 1:], changes[..., :-1]) / np.where(squares > 0, squares, 1.0)


def noise_ratio(persistence: Floats, autocorrelation: Floats) -> Floats:
    """λ = (π/(1+2ρ) − 1)/(1+π) within [0, 1000], for π within [0, 1].

    ρ is the autocorrelation of the differences. Hansen and Lunde (2014), equation (7).
    """
    root = _within(persistence, 1.0)
    is_defined = autocorrelation > -0.5
    ratio = (root / np.where(is_defined, 1 + 2 * autocorrelation, 1.0) - 1) / (1 + root)
    return np.where(is_defined, _within(ratio, NOISE_RATIO_CAP), NOISE_RATIO_CAP)


def _within(values: Floats, most: float) -> Floats:
    """``clip`` takes twice as long on a few values, and the weights' iteration calls it often."""
    return np.minimum(np.maximum(values, 0.0), most)


def moment_covariance(persistence: Floats, noise: Floats, n_instruments: int) -> Floats:
    """M_ik = π^d/(1−π²) + [d=0](2λ + (1+π²)λ²) − [d=1]πλ² with d = |i−k|, for each (π, λ)."""
    return _powers_and_covariance(persistence, noise, n_instruments)[1]


def _powers_and_covariance(root: Floats, noise: Floats, count: int) -> tuple[Floats, Floats]:
    distances, square, noise_square = _distances(count), root * root, noise * noise
    powers = root[:, None] ** distances[0]
    by_distance = powers / (1 - square)[:, None]
    by_distance[:, 0] += 2 * noise + (1 + square) * noise_square
    by_distance[:, 1:2] -= (root * noise_square)[:, None]
    return powers, by_distance.take(distances, axis=1)


@cache
def _distances(n_instruments: int) -> NDArray[np.intp]:
    index = np.arange(n_instruments)
    return np.abs(index[:, None] - index)


def optimal_weights(persistence: Floats, noise: Floats, n_instruments: int) -> Floats:
    """M⁻¹V with V_i = π^i. π is held within [0, 0.9999], since M has no limit at 1."""
    root = _within(persistence, 0.9999)
    relevance, covariance = _powers_and_covariance(root, noise, n_instruments)
    return np.asarray(np.linalg.solve(covariance, relevance[..., None])[..., 0], float)


@checks_call
def asymptotic_variance(
    persistence: float, noise_ratio: float, *, estimator: str = "iv_4_10"
) -> float:
    """The variance of √n (π̂ − π) for a Gaussian AR(1) observed with white noise.

    Parameters
    ----------
    persistence
        π, above 0 and below 1.
    noise_ratio
        λ, the variance of the noise over that of the innovation.
    estimator
        ``iv_J``, ``iv_J_K`` or ``tsls_J_K``.

    Returns
    -------
    float
        Divided by n, it is the estimate's variance in a sample of n.

    Notes
    -----
    (1−π²)² α'Mα / (α'V)² for instrument weights α, with V_i = π^(J+i). The optimal weights
    M⁻¹V give (1−π²)²/(V'M⁻¹V). Hansen and Lunde (2014), Section 2.2 and Figure 1.
    """
    spec = Estimator.parse(estimator)
    if spec.first_lag == 0:
        raise UsageError("OLS does not converge to the persistence. Name an IV estimator.")
    if not (0 < persistence < 1 and 0 <= noise_ratio < np.inf):
        raise UsageError("persistence must lie between 0 and 1, and noise_ratio be at least 0.")
    lags = np.arange(spec.first_lag, spec.last_lag + 1)
    relevance = persistence**lags
    covariance = moment_covariance(np.array([persistence]), np.array([noise_ratio]), len(lags))[0]
    if spec.weights == "optimal":
        weights = np.linalg.solve(covariance, relevance)
    else:
        latent = persistence ** np.abs(lags[:, None] - lags) / (1 - persistence**2)
        weights = np.linalg.solve(latent + noise_ratio * np.eye(len(lags)), relevance)
    spread = weights @ covariance @ weights
    return float((1 - persistence**2) ** 2 * spread / (weights @ relevance) ** 2)
