"""Forecast intervals from the distribution of a model's own past errors."""

import math
from bisect import bisect_left, insort

import numpy as np
from numpy.typing import NDArray

from voltick.forecast.inputs import Floats
from voltick.settings.forecasts import LEAST_ROWS


def error_bands(
    forecast: Floats, outcome: Floats, first: int, *, horizon: int, level: float, window: int
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Lower and upper limits for the days from ``first`` on, and where they are only rough.

    The limits are the day's forecast times two order statistics of outcome / forecast over the
    last ``window`` origins whose outcome the day knows. With n such ratios and p = (1 − level)/2
    they stand at rank

        k = p n + 1/2 − τ (1/2 − p),    τ = (horizon + 1)/2

    from either end, interpolated. At horizon 1 this is p (n + 1), which is exact for independent
    errors; τ allows for overlapping outcomes, which make n errors worth about n/τ. A rank below 1
    is raised to 1 and marked rough.
    """
    ratios = (every := outcome / forecast).tolist()
    tail = (1 - level) / 2
    shift = 0.5 - (horizon + 1) / 2 * (0.5 - tail)
    n_days = len(forecast) - first
    lower, upper, rough = [math.nan] * n_days, [math.nan] * n_days, [False] * n_days

    known_before = every[max(0, first - horizon - window) : max(0, first - horizon)]
    ordered = np.sort(known_before[np.isfinite(known_before)]).tolist()
    for row in range(n_days):
        newest = first + row - horizon
        if newest >= 0 and math.isfinite(ratios[newest]):
            insort(ordered, ratios[newest])
        if newest >= window and math.isfinite(ratios[newest - window]):
            del ordered[bisect_left(ordered, ratios[newest - window])]
        if len(ordered) < LEAST_ROWS:
            continue
        rank = tail * len(ordered) + shift
        if rank < 1:
            rank, rough[row] = 1.0, True
        whole = int(rank)
        part = rank - whole
        lower[row] = (1 - part) * ordered[whole - 1] + part * ordered[whole]
        upper[row] = (1 - part) * ordered[-whole] + part * ordered[-whole - 1]
    made = forecast[first:]
    return made * lower, made * upper, np.array(rough, dtype=bool) & np.isfinite(made)
