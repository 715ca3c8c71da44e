"""Covariances from every tick, for members that trade at different times."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from voltick.covariance.matrix import correlations_of
from voltick.covariance.refresh_times import PairRefreshes, refresh_rows
from voltick.measures.kernels import BANDWIDTHS, realized_kernels
from voltick.measures.noise import noise_ratio
from voltick.measures.preaveraging import preaveraging_width
from voltick.measures.sampling import SessionBatch
from voltick.numerics.caching import cached_property
from voltick.numerics.hac import KERNELS
from voltick.numerics.segments import Floats, Ints, Segments

LEAST_RETURNS = 10


class BasketTicks:
    """The members' ticks in one window, and the matrices that they give. NaN is too few returns."""

    def __init__(self, batch: SessionBatch) -> None:
        self._batch, self._count = batch, len(batch.prices.duration)
        rows = [own for _, own in batch.prices.days.slices()]
        self._times = [batch.prices.elapsed[own] for own in rows]
        self._levels = [batch.level[own] for own in rows]
        self._noise = noise_ratio(batch)
        self.bandwidth: int | None = None
        """That of ``kernel_1t``, once it is computed."""
        self.pair_refreshes: Ints | None = None
        """Each pair's own refresh times, once ``composite_1t`` has counted them."""

    @cached_property
    def refreshed(self) -> Floats:
        """Each member's log price at the whole basket's refresh times."""
        rows = refresh_rows(self._times)
        return np.array([level[own] for level, own in zip(self._levels, rows, strict=True)])

    def kernel_1t(self) -> Floats:
        """Γ_0 + Σ k(h/(H+1)) (Γ_h + Γ_h′) with Parzen's k and the members' mean bandwidth.

        Barndorff-Nielsen, Hansen, Lunde and Shephard (2011), J. Econometrics 162(2).
        """
        whole = Segments(np.array([self.refreshed.shape[1]]))
        (matrix,), (lags,) = self._kernels(list(self.refreshed), whole, self._noise[None])
        self.bandwidth = None if np.isnan(matrix).all() else int(lags)
        return matrix

    def composite_1t(self) -> Floats:
        """ρ_ab √(rk_a rk_b), with ρ from the kernel of that pair alone.

        Lunde, Shephard and Sheppard (2016), J. Business & Economic Statistics 34(4).
        """
        sizes = np.array([len(own) for own in self._times])
        # A pair then costs as much as its later member has ticks, which is the lesser.
        order = np.argsort(-sizes, kind="stable")
        refreshes = PairRefreshes([self._times[member] for member in order])
        levels = np.concatenate([self._levels[member] for member in order])
        starts, noise = Segments(sizes[order]).first, self._noise[order]
        noises = np.stack(np.broadcast_arrays(noise[:, None], noise), axis=-1)
        kernels, counts = np.ones((self._count, self._count, 2, 2)), np.diag(sizes[order])
        for a in range(self._count - 1):
            for later, own, others, pairs in refreshes.with_later(a):
                prices = [levels[starts[a] :].take(own), levels[starts[later.start] :].take(others)]
                kernels[a, later], _ = self._kernels(prices, pairs, noises[a, later])
                counts[a, later] = pairs.sizes
        rank = order.argsort()
        cells = np.minimum.outer(rank, rank), np.maximum.outer(rank, rank)
        kernels, self.pair_refreshes = kernels[cells], counts[cells]
        correlations = correlations_of(kernels[..., 0, 1], kernels[..., 0, 0], kernels[..., 1, 1])
        return correlations * np.sqrt(np.outer(self._variances, self._variances))

    def preavg_1t(self) -> Floats:
        """(n · mean(y y′)/G − c Σ r r′)/(1 − c), as ``rv_preavg_1t``, on the refresh prices.

        Christensen, Kinnebrock and Podolskij (2010), J. Econometrics 159(1).
        """
        returns = np.diff(self.refreshed)
        if (n := returns.shape[1]) < LEAST_RETURNS:
            return np.full((self._count, self._count), np.nan)
        width = int(preaveraging_width(np.array([n]), self._batch.settings)[0])
        steps = np.arange(1, width)
        weights = np.minimum(steps, width - steps) / width
        averaged = np.array([np.convolve(own, weights, "valid") for own in returns])
        energy = weights @ weights
        noise_share = (width // 2) / width**2 / energy
        mean = averaged @ averaged.T / averaged.shape[1]
        return (n * mean / energy - noise_share * returns @ returns.T) / (1 - noise_share)

    def hy_1t(self) -> Floats:
        """Σ r_a r_b over all returns whose intervals overlap; the diagonal is the Parzen kernel.

        Hayashi and Yoshida (2005), Bernoulli 11(2).
        """
        matrix = np.diag(self._variances)
        for a, b in combinations(range(self._count), 2):
            own, other, level = self._times[a], self._times[b], self._levels[b]
            before = np.maximum(other.searchsorted(own[:-1], "right") - 1, 0)
            after = np.minimum(other.searchsorted(own[1:]), len(other) - 1)
            value = np.diff(self._levels[a]) @ (level[after] - level[before])
            is_long = min(len(own), len(other)) > LEAST_RETURNS
            matrix[a, b] = matrix[b, a] = value if is_long else np.nan
        return matrix

    @cached_property
    def _variances(self) -> Floats:
        return realized_kernels(self._batch, ["parzen"], ["1t"])["rk_parzen"].to_numpy()

    def _kernels(
        self, prices: Sequence[Floats], sets: Segments, noise: Floats
    ) -> tuple[Floats, Ints]:
        """The matrix and bandwidth of each of several sets of as many members.

        ``prices`` has an array for each place in a set, with the sets' refresh prices end to end,
        and ``noise`` has a row for each set. The weighted sum of autocovariances is taken as that
        of the cross-periodogram, whose cost does not grow with the bandwidth.
        """
        from scipy.fft import next_fast_len, rfft

        n = np.maximum(sets.sizes - 3, 1)
        wanted = BANDWIDTHS["parzen"](noise, n[:, None]).sum(axis=1) / len(prices)
        lags = np.ceil(self._batch.settings.bandwidth_scale * wanted)
        lags = np.minimum(np.maximum(lags, 1), n - 1).astype(int)
        # Zeros to spare, so that no lag wraps around.
        length = next_fast_len(int((n + lags).max()) + 3, real=True)
        spectra = rfft(_returns(prices, sets, length)).view(np.float64)
        spectra *= np.array([_root_window(own, length) for own in lags.tolist()])[:, None]
        matrices = np.vecdot(spectra[:, :, None], spectra[:, None])
        matrices[n < LEAST_RETURNS] = np.nan
        return matrices, lags


@lru_cache(maxsize=128)
def _root_window(lags: int, length: int) -> Floats:
    """The root of Parzen's weight of each frequency, for its real and for its imaginary part."""
    from scipy.fft import rfft

    window = (
        4 * rfft(KERNELS["parzen"](np.arange(lags + 1) / (lags + 1)), length).real - 2
    ) / length
    # Every frequency but these stands for its mirror image too.
    window[[0] if length % 2 else [0, -1]] /= 2
    # Only rounding could take a weight below zero.
    return np.sqrt(np.maximum(window, 0)).repeat(2)


def _returns(prices: Sequence[Floats], sets: Segments, length: int) -> Floats:
    """By set and member, amid zeros. The first two prices count as their mean, as do the last."""
    moves = np.zeros((len(sets.sizes), len(prices), length))
    is_filled = np.arange(length, dtype=np.int32) < sets.sizes[:, None].astype(np.int32)
    is_filled[0, 0] = False
    for place, own in enumerate(prices):
        moves[:, place][is_filled] = own[1:] - own[:-1]
    rows, flat = moves.reshape(-1, length), moves.ravel()
    last = np.arange(-1, moves.size - 1, length) + sets.sizes.repeat(len(prices))
    rows[:, 0] = 0  # It came from the set before.
    rows[:, 2] += rows[:, 1] / 2
    flat[last - 1] += flat[last] / 2
    rows[:, 1] = flat[last] = 0
    return moves
