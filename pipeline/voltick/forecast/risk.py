"""Value at risk by filtered historical simulation, and tests of how often it is exceeded."""

import math
from dataclasses import dataclass

import numpy as np

from voltick.numerics.segments import Floats

LEAST_DAYS, ENOUGH_DAYS = 100, 250
"""Past outcomes that a VaR needs to be more than an assumption, and to be trusted and tested."""


@dataclass(frozen=True)
class Backtest:
    n_days: int
    n_exceeded: int
    kupiec_p: float | None
    independence_p: float | None
    christoffersen_p: float | None


def tail_multiples(losses: Floats, level: float) -> tuple[float, Floats]:
    """VaR in forecast standard deviations, from past losses in theirs, and the losses from it on.

    VaR is the loss of rank (1 − level)(n + 1), interpolated, and the shortfall the mean of the
    losses at or beyond it. Barone-Adesi, Giannopoulos and Vosper (1999), J. Futures Markets 19(5).
    """
    rank = max((1 - level) * (len(losses) + 1), 1.0)
    whole = int(rank + 1e-9)
    worst = np.sort(losses)[::-1][: whole + 1]
    return float(worst[-2] + (rank - whole) * (worst[-1] - worst[-2])), worst[:-1]


def filled_up(losses: Floats) -> Floats:
    """With quantiles of Student's t, of 4 degrees and variance 1, for the days short of 250.

    Among fewer, the worst day alone would set the 99% VaR. The quantiles have a closed form:
    Shaw (2006), J. Computational Finance 9(4).
    """
    lacking = max(ENOUGH_DAYS - len(losses), 0)
    levels = np.arange(1, lacking + 1) / (lacking + 1)
    roots = 2 * np.sqrt(levels * (1 - levels))
    sizes = np.sqrt(2 * np.maximum(np.cos(np.arccos(np.minimum(roots, 1)) / 3) / roots - 1, 0))
    return np.append(losses, np.sign(levels - 0.5) * sizes)


def scalable_moves(log_returns: Floats) -> Floats:
    """Returns in the form in which they are scaled: a fall as a log, a rise as a simple return."""
    return np.where(log_returns < 0, log_returns, np.expm1(log_returns))


def losses_at(multiples: Floats | float, values: Floats, moves: Floats) -> Floats:
    """What each position loses when the book is down by so many standard deviations.

    ``moves`` are the positions' expected moves against one such deviation. A scaled fall is a log
    return, so no price falls below zero; a scaled rise is not compounded.
    """
    scaled = -np.asarray(multiples)[..., None] * moves
    return -values * np.where(scaled < 0, np.expm1(np.minimum(scaled, 0)), scaled)


def past_multiples(losses: Floats, level: float, window: int) -> Floats:
    """For each day, the VaR multiple from the ``window`` days before it; NaN with too few."""
    multiples = np.full(len(losses), np.nan)
    for day in range(ENOUGH_DAYS, len(losses)):
        multiples[day] = tail_multiples(losses[max(day - window, 0) : day], level)[0]
    return multiples


def backtest(is_exceeded: np.ndarray, level: float) -> Backtest:
    """Likelihood-ratio tests of the rate, of independence from one day to the next, and of both.

    Kupiec (1995), J. Derivatives 3(2); Christoffersen (1998), International Economic Review 39(4).
    """
    n, hits = len(is_exceeded), int(is_exceeded.sum())
    if n < LEAST_DAYS:
        return Backtest(n, hits, None, None, None)
    rate = 2 * (
        _likelihood(is_exceeded) - hits * math.log(1 - level) - (n - hits) * math.log(level)
    )
    before, after = is_exceeded[:-1], is_exceeded[1:]
    clustering = 2 * (_likelihood(after[before]) + _likelihood(after[~before]) - _likelihood(after))
    kupiec, independence = (math.erfc(math.sqrt(max(ratio, 0) / 2)) for ratio in (rate, clustering))
    return Backtest(n, hits, kupiec, independence, math.exp(-max(rate + clustering, 0) / 2))


def _likelihood(events: np.ndarray) -> float:
    counts = (int(events.sum()), int((~events).sum()))
    return sum(count * math.log(count / len(events)) for count in counts if count)
