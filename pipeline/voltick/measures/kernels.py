"""Realized kernels, γ_0 + 2 Σ_{h=1}^H k(u_h) γ_h, with automatic bandwidths H.

Barndorff-Nielsen, Hansen, Lunde and Shephard (2008), Econometrica 76, for the flat-top kernels,
and (2009), Econometrics Journal 12, for Parzen's and for the noise ratio ξ².
"""

from collections.abc import Callable

import numpy as np

from voltick.measures.autocovariance import Autocovariances, autocovariances
from voltick.measures.family import TICK_STEPS
from voltick.measures.noise import noise_ratio
from voltick.measures.paths import Paths
from voltick.measures.preaveraging import preaveraged_squares
from voltick.measures.sampling import SampledSessions, SessionBatch, shared
from voltick.numerics.segments import Floats, Ints, Segments

_LEAST_RETURNS = 10


@shared
def parzen_kernel(sample: SampledSessions) -> Floats:
    """k(u) = 1 − 6u² + 6u³ up to ½, then 2(1−u)³, at u = h/(H+1). Never negative.

    The first two log prices are replaced by their mean, and the last two likewise.
    """
    return parzen_sum(_parzen_paths(sample), parzen_bandwidth(sample))


def parzen_of_ticks(batch: SessionBatch) -> Floats:
    """``rk_parzen_1t``, for a caller that wants no other measure."""
    return parzen_kernel(SampledSessions(batch, "1t", batch.paths("1t"), {}))


def parzen_sum(paths: Paths, bandwidth: Ints) -> Floats:
    is_long = paths.n_returns >= _LEAST_RETURNS
    gammas = autocovariances(paths, bandwidth * is_long)
    lags = gammas.days
    value = 2 * lags.sum(_parzen_weights(lags) * gammas.values) - paths.gamma_0
    return np.where(is_long, np.maximum(value, 0.0), np.nan)


def bartlett_kernel(sample: SampledSessions) -> Floats:
    """k(u) = 1 − u at u = (h−1)/H. Can be negative."""
    return _flat_top(sample, bartlett_bandwidth(sample), lambda u: 1 - u)


def cubic_kernel(sample: SampledSessions) -> Floats:
    """k(u) = 1 − 3u² + 2u³ at u = (h−1)/H. Can be negative."""
    return _flat_top(sample, cubic_bandwidth(sample), lambda u: 1 - u * u * (3 - 2 * u))


def tukey_hanning_kernel(sample: SampledSessions) -> Floats:
    """k(u) = sin²(π/2 · (1−u)²) at u = (h−1)/H. Can be negative."""
    bandwidth = tukey_hanning_bandwidth(sample)
    return _flat_top(sample, bandwidth, lambda u: np.sin(np.pi / 2 * (1 - u) ** 2) ** 2)


@shared
def parzen_bandwidth(sample: SampledSessions) -> Ints:
    """⌈3.5134 · ξ^(4/5) · n^(3/5)⌉."""
    n = _parzen_paths(sample).n_returns
    return _whole_lags(sample, parzen_lags(noise_ratio(sample.batch), n), n)


def parzen_lags(noise: Floats, n: Ints | int) -> Floats:
    return 3.5134 * noise**0.4 * n**0.6


@shared
def bartlett_bandwidth(sample: SampledSessions) -> Ints:
    """⌈2.28 · (ξ² n)^(2/3)⌉."""
    n = sample.n_returns
    return _whole_lags(sample, 2.28 * (noise_ratio(sample.batch) * n) ** (2 / 3), n)


@shared
def cubic_bandwidth(sample: SampledSessions) -> Ints:
    """⌈3.68 · √(ξ² n)⌉."""
    n = sample.n_returns
    return _whole_lags(sample, 3.68 * np.sqrt(noise_ratio(sample.batch) * n), n)


@shared
def tukey_hanning_bandwidth(sample: SampledSessions) -> Ints:
    """⌈5.74 · √(ξ² n)⌉."""
    n = sample.n_returns
    return _whole_lags(sample, 5.74 * np.sqrt(noise_ratio(sample.batch) * n), n)


def parzen_error(sample: SampledSessions) -> Floats:
    """√(2/3 · Σ y_i⁴ · Σ_{|h|≤H} k(h/(H+1))²), the standard error of the Parzen kernel.

    Parzen's weights are the autocorrelations of a triangle of width H + 1, so the kernel is close
    to Σ y_i², y being the returns averaged with that triangle (Jacod, Li, Mykland, Podolskij and
    Vetter 2009). This is that sum's variance for locally Gaussian y. It estimates the asymptotic
    4 · 0.269 · H/n · quarticity with the quarticity taken at the kernel's own scale.
    """
    bandwidth = parzen_bandwidth(sample)
    squares, windows = preaveraged_squares(_parzen_paths(sample), bandwidth + 1, overhang=True)
    lags = Segments(bandwidth + 1)
    overlap = 2 * lags.sum(_parzen_weights(lags) ** 2) - 1
    error = np.sqrt(2 / 3 * windows.sum(squares * squares) * overlap)
    return np.where(error > 0, error, np.nan)


@shared
def flat_top_autocovariances(sample: SampledSessions) -> Autocovariances:
    """To the longest lag that a flat-top kernel or msrv needs at this sampling."""
    longest = cubic_bandwidth(sample)
    if sample.sampling in TICK_STEPS:
        longest = np.maximum(bartlett_bandwidth(sample), tukey_hanning_bandwidth(sample))
    return autocovariances(sample.paths, longest)


def _flat_top(
    sample: SampledSessions, bandwidth: Ints, weight: Callable[[Floats], Floats]
) -> Floats:
    lags = Segments(bandwidth + 1)
    weights = 2 * weight((lags.place - 1) / lags.spread(bandwidth))
    weights[lags.first] = 1.0
    return lags.sum(weights * flat_top_autocovariances(sample).first(lags))


def _parzen_paths(sample: SampledSessions) -> Paths:
    return sample.batch.paths(sample.sampling, averaged_ends=True)


def _parzen_weights(lags: Segments) -> Floats:
    u = lags.place / lags.spread(lags.sizes)
    rest = 1 - u
    return np.where(u <= 0.5, 1 - 6 * u * u * rest, 2 * rest * rest * rest)


def _whole_lags(sample: SampledSessions, bandwidth: Floats, n_returns: Ints) -> Ints:
    lags = np.ceil(sample.settings.bandwidth_scale * bandwidth)
    return np.maximum(np.minimum(lags, n_returns - 1), 1).astype(np.int64)
