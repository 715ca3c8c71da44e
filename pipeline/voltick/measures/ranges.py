"""Variance from the highs and lows of ticks within clock intervals."""

from math import log

import numpy as np

from voltick.measures.family import CLOCK_SECONDS
from voltick.measures.paths import ends_of_cells
from voltick.measures.sampling import SampledSessions
from voltick.numerics.segments import Floats


def realized_range(sample: SampledSessions) -> Floats:
    """Σ (max − min)²/λ(m), over each interval's m ticks and the price with which it began.

    λ(m) approximates the mean squared range of a standard Brownian motion seen at m equal steps.
    Noise is not corrected. Christensen and Podolskij (2007), Journal of Econometrics 141.
    """
    batch, step = sample.batch, CLOCK_SECONDS[sample.sampling]
    ends, intervals = ends_of_cells(batch.prices.days, (batch.second + (step - 1)) // step)
    ticks = np.diff(ends, prepend=-1)
    starts = ends - ticks + 1
    opening = batch.level[starts - 1]
    ranges = np.maximum(np.maximum.reduceat(batch.level, starts), opening)
    ranges -= np.minimum(np.minimum.reduceat(batch.level, starts), opening)
    # A day's first price is a cell of its own, which only opens the next.
    ranges[intervals.first] = 0.0
    root = 1 / np.sqrt(ticks)
    expected = 4 * log(2) + root * (-3.7188 + root * (2.7405 + root * (-0.8429 + root * 0.0486)))
    return intervals.sum(ranges * ranges / expected)
