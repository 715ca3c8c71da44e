"""The day's variance divided into a continuous part and jumps."""

from math import erfc, pi, sqrt

import numpy as np

from voltick.measures import sums
from voltick.measures.sampling import SampledSessions, shared
from voltick.numerics.segments import Floats

BIPOWER_EXCESS_VARIANCE = pi**2 / 4 + pi - 5
_THRESHOLD_RATE = 0.49


@shared
def jump_variation(sample: SampledSessions) -> Floats:
    """rv − bv, with its sign. Barndorff-Nielsen and Shephard (2004)."""
    return _difference(sums.realized_variance(sample), sums.bipower_variation(sample))


@shared
def signed_jump_variation(sample: SampledSessions) -> Floats:
    """rsv_pos − rsv_neg. Patton and Sheppard (2015), Review of Economics and Statistics 97."""
    return _difference(sums.positive_semivariance(sample), sums.negative_semivariance(sample))


def log_jump_variation(sample: SampledSessions) -> Floats:
    """ln(jv²)."""
    return 2 * np.log(np.abs(jump_variation(sample)))


def log_signed_jump_variation(sample: SampledSessions) -> Floats:
    """ln(sjv²)."""
    return 2 * np.log(np.abs(signed_jump_variation(sample)))


@shared
def ratio_statistic(sample: SampledSessions) -> Floats:
    """√n (1 − b/rv) / √((π²/4 + π − 5) · max(1, tpq/b²)), with b = bv · n/(n−1).

    Huang and Tauchen (2005), Journal of Financial Econometrics 3.
    """
    bipower = _unbiased_bipower(sample)
    spread = BIPOWER_EXCESS_VARIANCE * np.maximum(1, sums.tripower_quarticity(sample) / bipower**2)
    return np.sqrt(sample.n_returns / spread) * (1 - bipower / sums.realized_variance(sample))


@shared
def ratio_p_value(sample: SampledSessions) -> Floats:
    """1 − Φ(z), accurate far into the tail."""
    return np.array([erfc(z / sqrt(2)) / 2 for z in ratio_statistic(sample).tolist()])


def jump_part(sample: SampledSessions) -> Floats:
    """rv − b where the test rejects, else 0. Andersen, Bollerslev and Diebold (2007)."""
    excess = sums.realized_variance(sample) - _unbiased_bipower(sample)
    p_value = ratio_p_value(sample)
    return np.where((p_value < sample.settings.jump_test_level) | np.isnan(p_value), excess, 0.0)


def continuous_part(sample: SampledSessions) -> Floats:
    """rv − jump. Andersen, Bollerslev and Diebold (2007)."""
    return sums.realized_variance(sample) - jump_part(sample)


def threshold_variance(sample: SampledSessions) -> Floats:
    """Σ r² over |r| ≤ c · √b · n^(−0.49), with b = bv · n/(n−1).

    Mancini (2009), Scandinavian Journal of Statistics 36.
    """
    paths = sample.paths
    deviation = np.sqrt(_unbiased_bipower(sample)) / sample.n_returns**_THRESHOLD_RATE
    limit = sample.settings.threshold_deviations * deviation
    kept = sample.sum(paths.squares * (paths.sizes <= paths.days.spread(limit)))
    return np.where(np.isnan(limit), np.nan, kept)


def _unbiased_bipower(sample: SampledSessions) -> Floats:
    """NaN where it is zero, since everything built on it is then undefined."""
    bipower, n = sums.bipower_variation(sample), sample.n_returns
    return np.where(bipower > 0, bipower * n / (n - 1), np.nan)


def _difference(first: Floats, second: Floats) -> Floats:
    """Exactly 0 where only rounding parts the two, so that its log is null and not noise."""
    difference = first - second
    return np.where(np.abs(difference) <= 1e-12 * (first + second), 0.0, difference)
