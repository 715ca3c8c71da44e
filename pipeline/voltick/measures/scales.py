"""Estimators that cancel noise by combining S_k = n/(k(n−k+1)) · Σ_{i=k}^n (x_i − x_{i−k})²."""

from bisect import bisect_left

import numpy as np

from voltick.measures.family import TICK_STEPS
from voltick.measures.kernels import bandwidths
from voltick.measures.noise import moves_over, ticks_in
from voltick.measures.paths import Paths
from voltick.measures.sampling import SampledSessions, SessionBatch, shared
from voltick.numerics.segments import Floats, Ints, Segments, nearest_within

_SAMPLINGS = ("1s", "5s", "30s", "1m", "5m", "10m", *TICK_STEPS)
# Few enough to stay in the cache, and to spare thin days the rounds that a busy one needs.
_RETURNS_AT_ONCE = 16_000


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
    paths, count = sample.paths, _scale_counts(sample.batch)[sample.sampling]
    scales = Segments(count)
    day, lag, n = scales.owner, scales.place, scales.spread(sample.n_returns)
    of_scale = np.zeros((len(count), count.max() + 1))
    of_scale[day, lag] = (2 * lag + 1 - scales.spread(count)) * (n / (n - lag))

    # Were the price flat outside the day, two returns h apart would share k − h moves over k
    # steps. Of those moves, one of each length below k sticks out at either end of the day.
    of_length = _sums_from(of_scale)
    level, days = paths.level, paths.days
    head = level[paths.index_at(scales, lag)] - scales.spread(level[days.first])
    tail = level[paths.index_at(scales, n - lag)] - scales.spread(level[days.last])
    outside = scales.sum(of_length[day, lag] * (head * head + tail * tail))
    squares = _weighted_products(paths, _sums_from(of_length), count) - outside
    return 6 * squares / (count * (count**2 - 1.0))


@shared
def _scale_counts(batch: SessionBatch) -> dict[str, Ints]:
    """M at each sampling that some day can give."""
    samplings = [name for name in _SAMPLINGS if batch.can_give(name).any()]
    n = np.array([batch.paths(name).n_returns for name in samplings])
    lags = bandwidths(batch, ["cubic"], n.ravel()).to_numpy().reshape(n.shape)
    return dict(zip(samplings, np.clip(lags + 1, 1, np.maximum(n // 2, 1)), strict=True))


def _sums_from(values: Floats) -> Floats:
    """Each entry plus all that follow it in its row."""
    return values[:, ::-1].cumsum(axis=1)[:, ::-1]


def _weighted_products(paths: Paths, weights: Floats, count: Ints) -> Floats:
    """Σ_i Σ_j w_|i−j| r_i r_j, with a row of weights for each day, which is 0 from its count on.

    Only the returns that are not zero are paired, and on a fine grid those are few.
    """
    is_kept = paths.returns != 0
    is_kept[paths.days.first] = True  # No day may be empty.
    rows = np.flatnonzero(is_kept)
    days, returns, key = paths.days.among(rows), paths.returns[rows], paths.key[rows]
    row_start, reach = days.spread(np.arange(len(count)) * weights.shape[1]), days.spread(count)
    flat, at_lag_0, at_reach = (2 * weights).ravel(), key + row_start, row_start + reach
    partners = returns * days.spread(weights[:, 0])
    for start in range(0, len(rows), _RETURNS_AT_ONCE):
        stop = min(start + _RETURNS_AT_ONCE, len(rows))
        furthest = int(reach[start:stop].max())
        for back in range(1, _most_within(key[max(start - furthest, 0) : stop], furthest)):
            own = slice(max(start, back), stop)
            earlier = slice(own.start - back, stop - back)
            place = at_lag_0[own] - key[earlier]
            terms = flat.take(np.minimum(place, at_reach[own], out=place))
            terms *= returns[earlier]
            partners[own] += terms
    return days.sum(returns * partners)


def _most_within(points: Ints, width: int) -> int:
    """The most of these rising grid points that any stretch of so many points holds."""

    def is_enough(count: int) -> bool:
        return bool((points[count:] - points[:-count] >= width).all())

    return 1 + bisect_left(range(1, width), True, key=is_enough)
