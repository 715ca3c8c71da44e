"""Forecast intervals from the distribution of a model's own past errors."""

import math
from bisect import bisect_left, insort

import numpy as np
from numpy.typing import NDArray

from voltick.forecast.inputs import Floats
from voltick.settings.forecasts import LEAST_ROWS

_LEAST_HORIZONS = 25
_RECENT_ORIGINS, _GAIN, _WIDEST = 250, 0.15, 1.0


def errors_needed(horizon: int, window: int) -> int:
    """Overlapping outcomes come in a few episodes, so a long horizon needs many more of them."""
    return max(LEAST_ROWS, min(_LEAST_HORIZONS * horizon, 9 * window // 10))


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

    least = errors_needed(horizon, window)
    known_before = every[max(0, first - horizon - window) : max(0, first - horizon)]
    ordered = np.sort(known_before[np.isfinite(known_before)]).tolist()
    for row in range(n_days):
        newest = first + row - horizon
        if newest >= 0 and math.isfinite(ratios[newest]):
            insort(ordered, ratios[newest])
        if newest >= window and math.isfinite(ratios[newest - window]):
            del ordered[bisect_left(ordered, ratios[newest - window])]
        if len(ordered) < least:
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


def calibrated(
    lower: Floats, upper: Floats, outcome: Floats, first: int, *, horizon: int, level: float
) -> tuple[Floats, Floats]:
    """The limits from ``first`` on, widened while recent intervals have missed too often.

    The limits before ``first`` are those that were given. Of the last 250 origins whose outcome is
    known, let n have had an interval and m have missed. Both limits then move out by the factor

        exp(0.15 (m − (1 − level) n) / √τ),    τ = (horizon + 1)/2

    held between 1 and e. Like adaptive conformal inference, it feeds past misses back.
    """
    lows, highs, outcomes = lower.tolist(), upper.tolist(), outcome.tolist()
    gain, start = _GAIN / math.sqrt((horizon + 1) / 2), max(first - horizon - _RECENT_ORIGINS, 0)
    given, missed = [0], [0]
    for day in range(start, len(lows)):
        if day >= first and (known := day - horizon + 1 - start) > 0:
            oldest = max(known - _RECENT_ORIGINS, 0)
            excess = missed[known] - missed[oldest] - (1 - level) * (given[known] - given[oldest])
            if excess > 0:
                factor = math.exp(min(gain * excess, _WIDEST))
                lows[day], highs[day] = lows[day] / factor, highs[day] * factor
        is_given = lows[day] > 0 and math.isfinite(highs[day] + outcomes[day])
        given.append(given[-1] + is_given)
        missed.append(missed[-1] + (is_given and not lows[day] <= outcomes[day] <= highs[day]))
    return np.array(lows[first:]), np.array(highs[first:])
