"""The Lee-Mykland jump test, corrected for the intraday pattern of volatility.

Lee and Mykland (2008), Review of Financial Studies 21, divide each return by a local bipower
volatility. Boudt, Croux and Laurent (2011), Journal of Empirical Finance 18, take that volatility
from the return's own day and multiply it by a robust estimate of the time of day's share.
"""

from dataclasses import dataclass
from math import pi, sqrt

import numpy as np
from numpy.typing import NDArray

from voltick.numerics.segments import Bools, Floats

LEAST_MOVES = 12
"""A day with fewer price changes gives no usable volatility."""

_LEAST_PER_SLOT = 10
_MEDIAN_TO_DEVIATION = 1.4826
# The 99% point of chi-squared(1), and the factor that makes up for the variance cut off there.
_CUTOFF, _CONSISTENCY = 6.635, 1.081
# The weighted deviation's efficiency against the ordinary one, at the normal.
_PATTERN_EFFICIENCY = 0.69
# n · Var(bv)/σ⁴, where a sum of squares has 2.
_BIPOWER_VARIANCE = pi**2 / 4 + pi - 3


@dataclass(frozen=True)
class Pattern:
    factor: Floats
    """Volatility of each slot relative to the day's; the squares average 1."""
    n_obs: NDArray[np.int64]

    @property
    def is_estimated(self) -> Bools:
        """False where too few returns were seen, and the factor is taken from the neighbours."""
        return self.n_obs >= _LEAST_PER_SLOT


@dataclass(frozen=True)
class Detections:
    """The returns that the test calls jumps."""

    day: NDArray[np.intp]
    slot: NDArray[np.intp]
    statistic: Floats
    critical_value: Floats
    p_value: Floats
    factor: Floats


def standardize(returns: Floats) -> Floats:
    """Returns in their day's bipower deviations, as ``fit_pattern`` takes them.

    ``returns`` has a row a day and a column a slot, NaN where the market was shut. A zero
    return, and the next one, which covers more than its own slot, become NaN.
    """
    # Neighbours are found among the day's own returns, whatever slots other days add.
    day, slot = np.nonzero(np.isfinite(returns))
    moves = returns[day, slot]
    continues = np.diff(day, prepend=-1) == 0
    moves[(moves == 0) | (continues & np.roll(moves == 0, 1))] = np.nan
    products = np.abs(moves * np.roll(moves, 1))
    is_pair = continues & np.isfinite(products)
    total = np.bincount(day[is_pair], products[is_pair], len(returns))
    with np.errstate(invalid="ignore"):
        deviation = np.sqrt(pi / 2 * total / np.bincount(day[is_pair], minlength=len(returns)))
    standardized = np.full_like(returns, np.nan)
    standardized[day, slot] = moves / deviation[day]
    return standardized


def fit_pattern(standardized: Floats, times: NDArray[np.intp]) -> Pattern | None:
    """Each slot's weighted standard deviation, which gives outlying returns no weight.

    f = √(1.081 · Σ w z² / Σ w), with w = 1 where (z/s)² ≤ 6.635 and s = 1.4826 · median |z|.
    Boudt, Croux and Laurent start from the shortest half, which collapses on prices that move
    by whole ticks; the median does not. ``times`` places the slots in the day. None if no slot
    has enough returns.
    """
    squares = np.square(standardized.T, order="C")
    squares.sort(axis=1)
    n_obs = np.count_nonzero(np.isfinite(squares), axis=1)
    known = np.flatnonzero(n_obs >= _LEAST_PER_SLOT)
    if not known.size:
        return None
    rows = np.arange(len(squares))
    median = (squares[rows, (n_obs - 1) // 2] + squares[rows, n_obs // 2]) / 2
    is_kept = squares <= _CUTOFF * _MEDIAN_TO_DEVIATION**2 * median[:, None]
    total, kept = np.where(is_kept, squares, 0).sum(axis=1), is_kept.sum(axis=1)
    variance = _CONSISTENCY * total[known] / kept[known]
    factor = np.sqrt(variance / variance.mean())
    return Pattern(np.interp(times, times[known], factor), n_obs)


def detect(returns: Floats, factor: Floats, n_obs: Floats, level: float) -> Detections:
    """Test each price change, so that a day without jumps shows one with chance ``level``.

    All three arrays have a row a day and a column a slot; ``factor`` and ``n_obs`` describe the
    pattern in force. Each day needs ``LEAST_MOVES`` returns that are neither zero nor NaN.

    A change is divided by the pattern's deviation since the previous change, so a quiet spell or
    a halt is not mistaken for a jump, and then by the bipower deviation of the day's other
    changes. Both divisors are estimates, so the ratio is referred to Student's t, with Šidák's
    correction for the number of changes; the Gumbel limit treats them as known.
    """
    from scipy.special import stdtr, stdtrit

    is_open = np.isfinite(returns)
    day, slot = np.nonzero(is_open & (returns != 0))
    first = np.flatnonzero(np.diff(day, prepend=-1))
    count = np.diff(first, append=len(day))
    exposure = np.cumsum(factor**2 * is_open, axis=1)[day, slot]
    waited = np.diff(exposure, prepend=0.0)
    waited[first] = exposure[first]
    moves = returns[day, slot] / np.sqrt(waited)

    with_previous = np.abs(moves * np.roll(moves, 1))
    with_previous[first] = 0.0
    with_next = np.roll(with_previous, -1)
    others = np.add.reduceat(with_previous, first)[day] - with_previous - with_next
    n_products = count[day] - 1 - (with_previous > 0) - (with_next > 0)
    statistic = moves / (sqrt(pi / 2) * np.sqrt(others / n_products))

    # No t quantile lies below the normal one, so only few returns need the slow distribution.
    each_level = -np.expm1(np.log1p(-level) / count)
    chosen = np.flatnonzero(np.abs(statistic) > -stdtrit(np.inf, each_level / 2)[day])
    day, slot, statistic = day[chosen], slot[chosen], statistic[chosen]
    pattern_freedom = _PATTERN_EFFICIENCY * np.maximum(n_obs[day, slot], _LEAST_PER_SLOT)
    freedom = 1 / (_BIPOWER_VARIANCE / (2 * n_products[chosen]) + 1 / pattern_freedom)
    critical = -stdtrit(freedom, each_level[day] / 2)
    p_value = -np.expm1(count[day] * np.log1p(-2 * stdtr(freedom, -np.abs(statistic))))
    is_jump = np.abs(statistic) > critical
    columns = (statistic, critical, p_value, factor[day, slot])
    return Detections(day[is_jump], slot[is_jump], *(column[is_jump] for column in columns))
