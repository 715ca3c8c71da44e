"""Losses of variance forecasts and tests of equal accuracy."""

import math
from collections.abc import Callable

import numpy as np

from voltick.forecast.inputs import Floats
from voltick.numerics.hac import newey_west_variance


def qlike(outcome: Floats, forecast: Floats) -> Floats:
    """q − ln q − 1 with q = outcome / forecast. Patton (2011), J. Econometrics 160(1)."""
    ratio = outcome / forecast
    return ratio - np.log(ratio) - 1


def squared_error(outcome: Floats, forecast: Floats) -> Floats:
    return (outcome - forecast) ** 2


LOSSES: dict[str, Callable[[Floats, Floats], Floats]] = {"qlike": qlike, "mse": squared_error}


def diebold_mariano(
    losses: Floats, benchmark_losses: Floats, *, horizon: int, lags: int
) -> tuple[float, float] | None:
    """The statistic, negative when ``losses`` are smaller, and its two-sided p-value.

    With d the n differences and S the Newey-West variance of their sum,

        DM = Σd / √S · √((n + 1 − 2h + h(h − 1)/n) / n)

    is compared with Student's t on n − 1 degrees of freedom. None if the losses differ by a
    constant or by rounding alone. Diebold and Mariano (1995), J. Business & Economic Statistics
    13(3); Harvey, Leybourne and Newbold (1997), Int. J. Forecasting 13(2).
    """
    from scipy.special import stdtr

    differences = losses - benchmark_losses
    if not differences.std() > 1e-9 * np.abs(benchmark_losses).mean():
        return None
    count = len(differences)
    spread = count * newey_west_variance(differences, lags)
    if not 0 < spread < math.inf:
        return None
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = float(differences.sum()) * math.sqrt(correction / spread)
    return statistic, float(2 * stdtr(count - 1, -abs(statistic)))
