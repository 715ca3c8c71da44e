"""Realized autocovariances, by whichever of three routes is cheapest for each day."""

from dataclasses import dataclass

import numpy as np

from voltick.measures.paths import Paths
from voltick.numerics.segments import Floats, Ints, Segments

# Measured costs in nanoseconds. They choose a route from the day's own shape, never by timing.
_PAIR_COST, _CALL_COST, _LAG_COST, _PRODUCT_COST = 8.0, 3000.0, 15.0, 0.06
_FFT_FROM_LAGS = 600
# A block stays in cache, and is too short for BLAS to share among threads, which moves last bits.
_BLOCK = 8192


@dataclass(frozen=True)
class Autocovariances:
    """γ_h = Σ r_i r_{i−h} for h = 0..H, with each day's own H."""

    days: Segments
    values: Floats

    def first(self, lags: Segments) -> Floats:
        """γ_0, γ_1, … laid out as ``lags``, which must not ask for more than there are."""
        return self.values[lags.spread(self.days.first) + lags.place]


def autocovariances(paths: Paths, max_lag: Ints) -> Autocovariances:
    """Autocovariances of the returns, with neither demeaning nor a divisor."""
    lags = Segments(max_lag + 1)
    values = np.zeros(lags.total)
    listed, n_returns = paths.days.sizes, paths.n_returns
    pairs = listed * (1 + max_lag * listed / (n_returns + 1))
    dense_cost = _CALL_COST + max_lag * (_LAG_COST + _PRODUCT_COST * n_returns)
    is_dense = (_PAIR_COST * pairs > dense_cost) & (max_lag > 0)

    _add_pairs(paths, np.where(is_dense, 0, max_lag), lags.first, values)
    position, returns = paths.position, paths.returns
    shapes = np.column_stack([paths.days.first, listed, n_returns + 1, lags.first, lags.sizes])
    for start, count, length, slot, n_lags in shapes[is_dense].tolist():
        padded = np.zeros(length + n_lags - 1)
        if count == length:
            padded[:length] = returns[start : start + count]
        else:
            padded[position[start : start + count]] = returns[start : start + count]
        values[slot : slot + n_lags] = _correlate(padded, length, n_lags)
    values[lags.first] = paths.gamma_0
    return Autocovariances(lags, values)


def _add_pairs(paths: Paths, max_lag: Ints, slots: Ints, values: Floats) -> None:
    """Add the product of each two listed returns that lie at most ``max_lag`` points apart."""
    if not max_lag.any():
        return
    returns, key = paths.returns, np.append(paths.key, np.iinfo(np.int64).max)
    limit = paths.days.spread(max_lag)
    partner = np.flatnonzero((limit > 0) & (returns != 0))
    own_key, own_return = key[partner], returns[partner]
    limit, slot = limit[partner], paths.days.spread(slots)[partner]
    while partner.size:
        partner += 1
        distance = key[partner] - own_key
        near = np.flatnonzero(distance <= limit)
        partner, own_key, own_return = partner[near], own_key[near], own_return[near]
        limit, slot = limit[near], slot[near]
        np.add.at(values, slot + distance[near], own_return * returns[partner])


def _correlate(padded: Floats, length: int, n_lags: int) -> Floats:
    if n_lags > _FFT_FROM_LAGS:
        from scipy import fft

        size = fft.next_fast_len(len(padded), real=True)
        spectrum = fft.rfft(padded, size)
        return fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:n_lags]
    if length <= _BLOCK:
        return np.correlate(padded, padded[:length])
    total = np.zeros(n_lags)
    for start in range(0, length, _BLOCK):
        end = min(start + _BLOCK, length)
        total += np.correlate(padded[start : end + n_lags - 1], padded[start:end])
    return total
