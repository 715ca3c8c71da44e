"""Variances that allow for autocorrelation: γ(0) + 2 Σ k(h/b) γ(h), for a kernel k.

Time runs along the last axis, and no small-sample factor is applied. Newey and West's estimate
with L lags has Bartlett's kernel and the bandwidth b = L + 1.

Newey and West (1987), Econometrica 55(3); Andrews (1991), Econometrica 59(3).
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def _quadratic_spectral(share: Floats) -> Floats:
    angle = 6 * np.pi * share / 5
    # The closed form cancels to nothing near zero, where its series is exact to rounding.
    wide = np.maximum(angle, 0.01)
    closed = 3 * (np.sin(wide) / wide - np.cos(wide)) / wide**2
    return np.where(angle < 0.01, 1 - angle**2 / 10 + angle**4 / 280, closed)


KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "boxcar": np.ones_like,
    "bartlett": lambda u: 1 - u,
    "daniell": np.sinc,
    "tukey_hanning": lambda u: (1 + np.cos(np.pi * u)) / 2,
    "parzen": lambda u: np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3),
    "quadratic_spectral": _quadratic_spectral,
}
"""Each k(u) on 0 < u ≤ 1. Only the last has weights beyond."""


@lru_cache(maxsize=64)
def _weights(kernel: str, bandwidth: float, n_obs: int) -> Floats:
    """k(h/b) from lag 1 to the last that has a weight and a pair of values."""
    reach = n_obs if kernel == "quadratic_spectral" and bandwidth >= 1e-12 else int(bandwidth)
    return KERNELS[kernel](np.arange(1, min(reach, n_obs - 1) + 1) / bandwidth)


def autocovariances(values: Floats) -> Floats:
    """γ(h) = Σ (x_t − x̄)(x_{t+h} − x̄)/T for h = 0..T−1."""
    size = 1 << (2 * len(values) - 1).bit_length()
    power = np.abs(np.fft.rfft(values - values.mean(), size)) ** 2
    return np.fft.irfft(power, size)[: len(values)] / len(values)


def kernel_sum(covariances: Floats, kernel: str, bandwidth: float) -> Floats:
    """γ(0) + 2 Σ k(h/b) γ(h), for each row of covariances from lag 0."""
    weights = _weights(kernel, bandwidth, covariances.shape[-1])
    return covariances[..., 0] + 2 * np.vecdot(covariances[..., 1 : len(weights) + 1], weights)


def variance_of_sum(scores: Floats, bandwidth: float, kernel: str = "parzen") -> Floats:
    """Σ g_t² + 2 Σ_h k(h/b) Σ_t g_t g_{t−h}, for each row g of ``scores``, uncentred."""
    n_obs = scores.shape[-1]
    n_lags = len(_weights(kernel, bandwidth, n_obs))
    padded = np.concatenate([scores, np.zeros((*scores.shape[:-1], n_lags))], axis=-1)
    shape = *scores.shape[:-1], n_lags + 1, n_obs
    shifted = np.lib.stride_tricks.as_strided(padded, shape, (*padded.strides, padded.strides[-1]))
    return kernel_sum(np.vecdot(shifted, scores[..., None, :]), kernel, bandwidth)


def long_run_covariance(moments: Floats, bandwidth: float) -> Floats:
    """The Parzen-weighted covariance matrix of the centred rows of ``moments``, with divisor T."""
    centred = moments - moments.mean(axis=1, keepdims=True)
    total = centred @ centred.T
    for lag, weight in enumerate(_weights("parzen", bandwidth, moments.shape[1]), start=1):
        cross = centred[:, lag:] @ centred[:, :-lag].T
        total += weight * (cross + cross.T)
    return total / moments.shape[1]


def newey_west_variance(values: Floats, lags: int | None = None) -> float:
    """The long-run variance with Bartlett weights over ``lags``, or by the Newey-West rule."""
    lags = newey_west_bandwidth(len(values), "bartlett") if lags is None else lags
    return float(variance_of_sum(values - values.mean(), lags + 1, "bartlett")) / len(values)


def default_bandwidth(n_obs: int) -> int:
    """⌈√T⌉. Noise gives residuals a large negative MA root, which a short window misses."""
    return math.ceil(math.sqrt(n_obs))


def newey_west_bandwidth(n_obs: int, kernel: str) -> int:
    """4(T/100)^(2/9) for Bartlett's kernel and 4(T/100)^(2/25) for the spectral one, rounded."""
    return math.floor(4 * (n_obs / 100) ** (2 / 9 if kernel == "bartlett" else 2 / 25) + 0.5)


def andrews_bandwidth(n_obs: int, kernel: str, autocorrelation: float) -> float:
    """Andrews' AR(1) plug-in rule for the same two kernels; at most T − 1."""
    scale = 4 * autocorrelation**2 * n_obs
    if kernel == "bartlett":
        bandwidth = 1.1447 * (scale / (1 - autocorrelation**2) ** 2) ** (1 / 3)
    else:
        bandwidth = 1.3221 * (scale / (1 - autocorrelation) ** 4) ** (1 / 5)
    return min(bandwidth, n_obs - 1.0)
