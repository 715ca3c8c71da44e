"""Microstructure noise: its variance, and the bandwidths and steps that follow from it."""

import numpy as np

from voltick.measures import whole_day
from voltick.measures.sampling import SampledSessions, SessionBatch, shared
from voltick.numerics.segments import Floats, Ints, Segments, nearest_within


def noise_variance(sample: SampledSessions) -> Floats:
    """rv / 2n. Bandi and Russell (2008), Review of Economic Studies 75."""
    return sample.sums["rv"] / (2 * sample.n_returns)


def noise_variance_by_autocovariance(sample: SampledSessions) -> Floats:
    """−γ_1 / (n−1). Oomen (2006), Journal of Business & Economic Statistics 24."""
    returns = sample.paths.returns
    return -sample.sum(returns * sample.paths.lagged(returns)) / (sample.n_returns - 1)


def dense_noise_variance(sample: SampledSessions) -> Floats:
    """The mean over the q grids of every q-th price of Σ r² / (2 · returns that are not zero).

    q spaces the prices about two minutes apart, which overstates the noise on purpose.
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), Econometrics Journal 12, section 2.1.
    """
    return _dense_noise(sample.batch)


def sparse_variance(sample: SampledSessions) -> Floats:
    """The mean rv of the 20-minute grids that start one second apart.

    Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), Econometrics Journal 12, section 2.1.
    """
    return _sparse_variance(sample.batch)


def optimally_sampled_variance(sample: SampledSessions) -> Floats:
    """The rv of every k-th price, with k = (n · rv² / rq_15m)^(1/3).

    Bandi and Russell (2008), Review of Economic Studies 75.
    """
    paths, n = sample.paths, sample.n_returns
    quarticity = sample.batch.samples("15m")[0].sums["rq"]
    step = np.where(quarticity > 0, np.cbrt(n * sample.sums["rv"] ** 2 / quarticity), 1)
    return paths.every(nearest_within(step, 1, n)).gamma_0


@shared
def noise_ratio(batch: SessionBatch) -> Floats:
    """ξ², the noise variance relative to the day's variance; one a day, whatever the sampling."""
    variance = _sparse_variance(batch)
    return np.where(variance > 0, _dense_noise(batch) / variance, 0.0)


def ticks_in(batch: SessionBatch, seconds: float) -> Floats:
    """How many returns so many seconds hold on average."""
    return seconds * (batch.prices.days.sizes - 1) / whole_day.span(batch.prices)


def moves_over(batch: SessionBatch, ticks: Ints) -> Floats:
    """p_i − p_{i−k} with each day's own k, and 0 where that reaches before the day."""
    days = batch.prices.days
    lag = days.spread(ticks)
    lag *= days.place >= lag
    return batch.level - batch.level[np.arange(days.total) - lag]


@shared
def _dense_noise(batch: SessionBatch) -> Floats:
    days = batch.prices.days
    step = nearest_within(ticks_in(batch, batch.settings.noise_seconds), 1, days.sizes - 1)
    moves = moves_over(batch, step)
    grids = Segments(step)
    grid = days.spread(grids.first) + days.place % days.spread(step)
    squares = np.bincount(grid, moves * moves, grids.total)
    changes = np.bincount(grid, np.abs(moves) > 1e-12, grids.total)
    estimates = np.where(changes > 0, squares / (2 * changes), 0.0)
    return grids.sum(estimates) / np.maximum(grids.sum(changes > 0), 1)


@shared
def _sparse_variance(batch: SessionBatch) -> Floats:
    # Together the grids hold each difference over their step once, short ends included.
    step = batch.settings.sparse_seconds
    return batch.paths("1s").squared_moves(step) / step
