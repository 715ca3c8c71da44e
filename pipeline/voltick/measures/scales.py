"""Estimators that cancel noise by combining S_k = n/(k(n−k+1)) · Σ_{i=k}^n (x_i − x_{i−k})²."""

import numpy as np

from voltick.measures.kernels import kernel_table
from voltick.measures.noise import moves_over, ticks_in
from voltick.measures.sampling import SampledSessions
from voltick.numerics.segments import Floats, Segments, nearest_within


def two_scale_variance(sample: SampledSessions) -> Floats:
    """(K S_K − S_1)/(K − 1), K ticks spanning about five minutes. Can be negative.

    Zhang, Mykland and Aït-Sahalia (2005), JASA 100.
    """
    n, batch = sample.n_returns, sample.batch
    slow = nearest_within(ticks_in(batch, sample.settings.two_scale_seconds), 2, n // 2)
    moves = moves_over(batch, slow)
    return (n / (n - slow + 1) * sample.sum(moves * moves) - sample.sums["rv"]) / (slow - 1)


def multi_scale_variance(sample: SampledSessions) -> Floats:
    """Σ_{k=1}^M 6k(2k−M−1)/(M(M²−1)) · S_k. Can be negative. Zhang (2006), Bernoulli 12.

    M = min(H + 1, ⌊n/2⌋), H being the cubic kernel's bandwidth.
    """
    paths, kernel = sample.paths, kernel_table(sample, "cubic")
    count = (
        (kernel["rk_cubic_bandwidth"] + 1).to_numpy().clip(1, np.maximum(sample.n_returns // 2, 1))
    )
    scales = Segments(count)
    lag, n = scales.place, scales.spread(sample.n_returns)

    # From scale k−1 to k, the sum of squares gains γ_0 + 2 Σ_{h<k} γ_h, less the two windows of
    # length k−1 that now stick out of the day.
    known = Segments(kernel["gamma"].list.len().to_numpy().astype(np.int64))
    gammas = 2 * kernel["gamma"].explode().to_numpy()[scales.spread(known.first) + lag]
    gammas[scales.first] = paths.gamma_0
    level, days = paths.level, paths.days
    head = level[paths.index_at(scales, lag)] - scales.spread(level[days.first])
    tail = level[paths.index_at(scales, n - lag)] - scales.spread(level[days.last])
    squares = scales.cumsum(scales.cumsum(gammas) - head * head - tail * tail)

    weights = (2 * lag + 1 - scales.spread(count)) * (n / (n - lag))
    return 6 * scales.sum(weights * squares) / (count * (count**2 - 1.0))
