"""Measures built on the jump variation and on bipower variation."""

import numpy as np

from voltick.measures.sampling import SampledSessions
from voltick.numerics.segments import Floats, Ints

_THRESHOLD_RATE = 0.49


def log_jump_variation(sample: SampledSessions) -> Floats:
    """ln(jv²)."""
    return 2 * np.log(np.abs(sample.sums["jv"]))


def log_signed_jump_variation(sample: SampledSessions) -> Floats:
    """ln(sjv²)."""
    return 2 * np.log(np.abs(sample.sums["sjv"]))


def threshold_variance(sample: SampledSessions) -> Floats:
    """Σ r² over |r| ≤ c · √b · n^(−0.49), with b = bv · n/(n−1).

    Mancini (2009), Scandinavian Journal of Statistics 36.
    """
    paths, n, bipower = sample.paths, sample.n_returns, sample.sums["bv"]
    limit = threshold(bipower, n, sample.settings.threshold_deviations)
    kept = sample.sum(paths.squares * (np.abs(paths.returns) <= paths.days.spread(limit)))
    return np.where(bipower > 0, kept, np.nan)


def threshold(bipower: Floats, n: Ints | int, deviations: float) -> Floats:
    return deviations * (np.sqrt(bipower * n / np.maximum(n - 1, 1)) / n**_THRESHOLD_RATE)
