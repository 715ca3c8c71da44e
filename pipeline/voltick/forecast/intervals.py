"""Forecast intervals from the distribution of a model's own past errors."""

import math
from bisect import bisect_left, insort

import numpy as np
from numpy.typing import NDArray

from voltick.forecast.inputs import Days, Floats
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
    ratios, days = outcome / forecast, np.arange(first, len(forecast))
    is_known = np.isfinite(ratios)
    n_before = np.append(0, is_known.cumsum())
    stops, starts = (n_before[np.maximum(days + 1 - horizon - back, 0)] for back in (0, window))
    has_enough = stops - starts >= errors_needed(horizon, window)
    tail = (1 - level) / 2
    ranks = tail * (stops - starts) + (0.5 - (horizon + 1) / 2 * (0.5 - tail))
    part, whole = np.modf(np.maximum(ranks[has_enough], 1.0))
    windows = starts[has_enough], stops[has_enough], whole.astype(int)
    limits, made = np.full((2, len(days)), np.nan), forecast[first:]
    for limit, sign in zip(limits, (1, -1), strict=True):
        at_rank, after = sign * _order_statistics(sign * ratios[is_known], *windows)
        limit[has_enough] = (1 - part) * at_rank + part * after
    return made * limits[0], made * limits[1], has_enough & (ranks < 1) & np.isfinite(made)


def _order_statistics(values: Floats, starts: Days, stops: Days, ranks: Days) -> Floats:
    """For windows that move forwards, two rows: the value at each rank from below, and the next."""
    if not len(starts):
        return np.empty((2, 0))
    # Only the lowest values can reach those ranks, and most days change nothing among them.
    rising, share = np.sort(values[starts[0] : stops[-1]]), 0.1
    while True:
        is_low = values <= rising[min(int(share * len(rising)), len(rising) - 1)]
        n_before = np.append(0, is_low.cumsum())
        if share >= 1 or (n_before[stops] - n_before[starts] > ranks).all():
            break
        share *= 1.5
    asked = np.array([n_before[starts], n_before[stops], ranks])
    is_new = np.append(True, (asked[:, 1:] != asked[:, :-1]).any(axis=0))

    low, (oldest, newest) = values[is_low].tolist(), asked[:2, 0].tolist()
    ordered, found = sorted(low[oldest:newest]), list[float]()
    for start, stop, rank in zip(*asked[:, is_new].tolist(), strict=True):
        while newest < stop:
            insort(ordered, low[newest])
            newest += 1
        while oldest < start:
            del ordered[bisect_left(ordered, low[oldest])]
            oldest += 1
        found += ordered[rank - 1], ordered[rank]
    return np.reshape(found, (-1, 2))[is_new.cumsum() - 1].T


def calibrated(
    lower: Floats, upper: Floats, outcome: Floats, first: int, *, horizon: int, level: float
) -> tuple[Floats, Floats]:
    """The limits from ``first`` on, widened while recent intervals have missed too often.

    The limits before ``first`` are those that were given. Of the last 250 origins whose outcome is
    known, let n have had an interval and m have missed. Both limits then move out by the factor

        exp(0.15 (m − (1 − level) n) / √τ),    τ = (horizon + 1)/2

    held between 1 and e. Like adaptive conformal inference, it feeds past misses back.
    """
    gain, days = _GAIN / math.sqrt((horizon + 1) / 2), np.arange(first, len(lower))
    is_given = (lower > 0) & np.isfinite(upper + outcome)
    stops = np.maximum(days - horizon + 1, 0)
    starts = np.maximum(stops - _RECENT_ORIGINS, 0)
    n_given = np.append(0, is_given.cumsum())
    allowed = (1 - level) * (n_given[stops] - n_given[starts])

    # Widening loses no outcome, so only those outside the plain limits are followed one by one.
    (outside,) = (is_given & ((outcome < lower) | (outcome > upper))).nonzero()
    missed, later = outside[outside < first].tolist(), outside[outside >= first]
    facts = (later, lower[later], upper[later], outcome[later], allowed[later - first])
    for day, low, high, seen, usual in zip(*(each.tolist() for each in facts), strict=True):
        stop = day - horizon + 1
        excess = bisect_left(missed, stop) - bisect_left(missed, stop - _RECENT_ORIGINS) - usual
        factor = math.exp(min(gain * excess, _WIDEST)) if excess > 0 else 1.0
        if not low / factor <= seen <= high * factor:
            missed.append(day)
    excesses = np.searchsorted(missed, stops) - np.searchsorted(missed, starts) - allowed
    factors = np.exp(np.clip(gain * excesses, 0.0, _WIDEST))
    return lower[first:] / factors, upper[first:] * factors
