"""Covariances from every tick, for members that trade at different times."""

import math
from itertools import combinations

import numpy as np

from voltick.covariance.refresh_times import pair_refresh_rows, refresh_rows
from voltick.measures.kernels import BANDWIDTHS, realized_kernels
from voltick.measures.noise import noise_ratio
from voltick.measures.preaveraging import preaveraging_width
from voltick.measures.sampling import SessionBatch
from voltick.numerics.caching import cached_property
from voltick.numerics.hac import KERNELS
from voltick.numerics.segments import Floats, Ints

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
        matrix, self.bandwidth = self._kernel(self.refreshed, self._noise)
        return matrix

    def composite_1t(self) -> Floats:
        """ρ_ab √(rk_a rk_b), with ρ from the kernel of that pair alone.

        Lunde, Shephard and Sheppard (2016), J. Business & Economic Statistics 34(4).
        """
        correlations = np.eye(self._count)
        self.pair_refreshes = counts = np.diag([len(own) for own in self._times])
        for a, b in combinations(range(self._count), 2):
            one, other = pair_refresh_rows(self._times[a], self._times[b])
            prices = np.array([self._levels[a][one], self._levels[b][other]])
            pair, _ = self._kernel(prices, self._noise[[a, b]])
            spread = pair[0, 0] * pair[1, 1]
            correlation = pair[0, 1] / math.sqrt(spread) if spread > 0 else math.nan
            correlations[a, b] = correlations[b, a] = correlation
            counts[a, b] = counts[b, a] = len(one)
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

    def _kernel(self, prices: Floats, noise: Floats) -> tuple[Floats, int | None]:
        if (n := prices.shape[1] - 3) < LEAST_RETURNS:
            return np.full((len(prices), len(prices)), np.nan), None
        moves = prices[:, 1:] - prices[:, :-1]
        # The first two prices are replaced by their mean, and the last two likewise.
        returns = moves[:, 1:-1]
        returns[:, 0] += moves[:, 0] / 2
        returns[:, -1] += moves[:, -1] / 2
        wanted = self._batch.settings.bandwidth_scale * BANDWIDTHS["parzen"](noise, n).mean()
        lags = min(max(math.ceil(wanted), 1), n - 1)
        weights = KERNELS["parzen"](np.arange(lags + 1) / (lags + 1))
        weights[0] = 0.5
        half = returns @ np.array([np.convolve(own, weights)[:n] for own in returns]).T
        return half + half.T, lags
