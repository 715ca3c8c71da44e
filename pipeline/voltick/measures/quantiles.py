"""Variance from the quantiles of returns, which jumps hardly move."""

import numpy as np

from voltick.measures.sampling import SampledSessions, empty_minutes
from voltick.numerics.segments import Floats, Segments

_BLOCK, _MOST_EMPTY = 20, 0.1
# The expected z_k² + z_(21−k)² of 20 standard normals.
_SCALES = {16: 1.2991836521, 17: 1.9057678336, 18: 2.8037139311}


def quantile_variance(sample: SampledSessions) -> Floats:
    """The mean over k of Σ_i (z_k² + z_(21−k)²)/ν_k, z being the sorted 20 returns around the i-th.

    The first and last block are repeated, which gives the open and close their weight.
    Christensen, Oomen and Podolskij (2010), J. Econometrics 159(1).
    """
    values = np.full(len(sample.n_returns), np.nan)
    days, returns = Segments(sample.n_returns), sample.paths.every_return()
    is_fit = (empty_minutes(sample.batch) <= _MOST_EMPTY) & (days.sizes >= _BLOCK)
    if is_fit.any():
        kept = Segments(days.sizes[is_fit])
        starts = np.clip(
            kept.place - _BLOCK // 2, 0, kept.spread(kept.sizes) - _BLOCK
        ) + kept.spread(days.first[is_fit])
        blocks = np.lib.stride_tricks.sliding_window_view(returns, _BLOCK)[starts]
        blocks.sort(axis=1)
        terms = [
            (blocks[:, k - 1] ** 2 + blocks[:, _BLOCK - k] ** 2) / scale
            for k, scale in _SCALES.items()
        ]
        values[is_fit] = kept.sum(np.mean(terms, axis=0))
    return values
