"""Sums over a day's returns r_1..r_n. Variances are in squared log returns."""

from math import gamma, pi, sqrt

import numpy as np

from voltick.measures.sampling import SampledSessions, shared
from voltick.numerics.segments import Floats

_MU_FOUR_THIRDS = 2 ** (2 / 3) * gamma(7 / 6) / gamma(1 / 2)


def realized_variance(sample: SampledSessions) -> Floats:
    """Σ r². Andersen, Bollerslev, Diebold and Labys (2001), JASA 96."""
    return sample.paths.variance


@shared
def negative_semivariance(sample: SampledSessions) -> Floats:
    """Σ r² over r < 0. Barndorff-Nielsen, Kinnebrock and Shephard (2010)."""
    return sample.sum(sample.paths.squares * (sample.paths.returns < 0))


@shared
def positive_semivariance(sample: SampledSessions) -> Floats:
    """Σ r² over r > 0. Barndorff-Nielsen, Kinnebrock and Shephard (2010)."""
    return sample.sum(sample.paths.squares * (sample.paths.returns > 0))


@shared
def bipower_variation(sample: SampledSessions) -> Floats:
    """π/2 · Σ |r_i r_{i−1}|, without a factor n/(n−1).

    Barndorff-Nielsen and Shephard (2004), Journal of Financial Econometrics 2.
    """
    return pi / 2 * sample.sum(sample.paths.sizes * sample.paths.previous_sizes)


def minimum_variance(sample: SampledSessions) -> Floats:
    """π/(π−2) · n/(n−1) · Σ min(r_i², r_{i−1}²).

    Andersen, Dobrev and Schaumburg (2012), Journal of Econometrics 169.
    """
    n = sample.n_returns
    smaller = np.minimum(sample.paths.sizes, sample.paths.previous_sizes)
    return pi / (pi - 2) * n / (n - 1) * sample.sum(smaller * smaller)


def median_variance(sample: SampledSessions) -> Floats:
    """π/(6−4√3+π) · n/(n−2) · Σ m_i², with m_i the median of |r_{i−1}|, |r_i| and |r_{i+1}|.

    Andersen, Dobrev and Schaumburg (2012), Journal of Econometrics 169.
    """
    n = sample.n_returns
    total = sum(sample.sum(squares) for squares in _squared_medians(sample))
    return pi / (6 - 4 * sqrt(3) + pi) * n / (n - 2) * total


def median_quarticity(sample: SampledSessions) -> Floats:
    """3π/(9π+72−52√3) · n²/(n−2) · Σ m_i⁴. Andersen, Dobrev and Schaumburg (2012)."""
    n = sample.n_returns
    total = sum(sample.sum(squares * squares) for squares in _squared_medians(sample))
    return 3 * pi / (9 * pi + 72 - 52 * sqrt(3)) * n * n / (n - 2) * total


@shared
def realized_quarticity(sample: SampledSessions) -> Floats:
    """n/3 · Σ r⁴. Barndorff-Nielsen and Shephard (2002), JRSS B 64."""
    return sample.n_returns / 3 * sample.sum(sample.paths.squares * sample.paths.squares)


@shared
def tripower_quarticity(sample: SampledSessions) -> Floats:
    """n²/(n−2) · μ⁻³ · Σ |r_i r_{i−1} r_{i−2}|^(4/3), with μ = E|Z|^(4/3).

    Huang and Tauchen (2005), Journal of Financial Econometrics 3.
    """
    n, paths = sample.n_returns, sample.paths
    triples = paths.sizes * paths.previous_sizes * paths.lagged(paths.previous_sizes)
    return n * n / (n - 2) / _MU_FOUR_THIRDS**3 * sample.sum(triples * np.cbrt(triples))


def realized_skewness(sample: SampledSessions) -> Floats:
    """√n · Σ r³ / rv^1.5. Amaya, Christoffersen, Jacobs and Vasquez (2015), JFE 118."""
    paths = sample.paths
    cubes = sample.sum(paths.squares * paths.returns)
    return np.sqrt(sample.n_returns / paths.variance) * cubes / paths.variance


def realized_kurtosis(sample: SampledSessions) -> Floats:
    """n · Σ r⁴ / rv². Amaya, Christoffersen, Jacobs and Vasquez (2015), JFE 118."""
    return 3 * realized_quarticity(sample) / sample.paths.variance**2


def realized_variance_error(sample: SampledSessions) -> Floats:
    """√(2/3 · Σ r⁴). Barndorff-Nielsen and Shephard (2002), JRSS B 64."""
    error = np.sqrt(2 * realized_quarticity(sample) / sample.n_returns)
    return np.where(error > 0, error, np.nan)


@shared
def _squared_medians(sample: SampledSessions) -> tuple[Floats, Floats]:
    """m_i² at the listed points, and at unlisted points that lie between two listed ones.

    Anywhere else two of the three returns are zero, and so is their median.
    """
    paths = sample.paths
    squares, position = paths.squares, paths.position
    before = paths.previous_sizes * paths.previous_sizes
    steps = np.diff(position, append=0)
    following = np.append(squares[1:], 0.0)
    after = following * (steps == 1)
    medians = np.maximum(np.minimum(before, after), np.minimum(np.maximum(before, after), squares))
    medians *= (position > 1) & (position < paths.days.spread(paths.n_returns))
    return medians, np.minimum(squares, following) * (steps == 2)
