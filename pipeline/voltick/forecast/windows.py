"""Statistics of past windows, and the schedule of fits. Nothing here looks past its day."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from voltick.forecast.inputs import Days, Floats
from voltick.settings.forecasts import ForecastSettings


def past_mean(values: Floats, length: int) -> Floats:
    """The mean of each day and the ``length − 1`` before it; NaN until there are so many."""
    means = np.full(len(values), np.nan)
    if len(values) >= length:
        means[length - 1 :] = sliding_window_view(values, length).mean(axis=1)
    return means


def outcomes(variance: Floats, horizon: int) -> Floats:
    """What each day's forecast aims at: the mean of the next days; NaN until they have passed."""
    return np.append(past_mean(variance, horizon), np.full(horizon, np.nan))[horizon:]


def over_windows(reduce: np.ufunc, values: Floats, ends: Days, length: int) -> Floats:
    """The sum, minimum or maximum of the ``length`` days up to each end, fewer near the start.

    Days run along the last axis. A window is the tail of one fixed block and the head of the next
    (van Herk 1992). Unlike a difference of running sums, this keeps no rounding error from an
    outlier that has left the window, and gives the same bits whichever ends are asked for.
    """
    reduced = np.empty((*values.shape[:-1], len(ends)))
    for block, chosen in _runs(ends // length):
        start = block * length
        offsets = ends[chosen] - start
        heads = reduce.accumulate(values[..., start : start + offsets[-1] + 1], axis=-1)
        if start > 0:
            tails = reduce.accumulate(values[..., start - 1 : start - length : -1], axis=-1)
            partial = heads[..., : length - 1]
            reduce(partial, tails[..., ::-1][..., : partial.shape[-1]], out=partial)
        reduced[..., chosen] = heads.take(offsets, axis=-1)
    return reduced


def _runs(ascending: Days) -> Iterator[tuple[int, slice]]:
    """Each value, and where it stands."""
    values, starts = np.unique(ascending, return_index=True)
    places = starmap(slice, pairwise([*starts.tolist(), len(ascending)]))
    return zip(values.tolist(), places, strict=True)


@dataclass(frozen=True)
class Refit:
    """One fit of a recursive model and the days that it serves."""

    sample: slice
    """The days that the fit sees."""
    span: slice
    """From the sample's first day to the last day served."""
    rows: slice
    """Where the days served stand among those asked for."""
    offsets: Days
    """Where they stand in ``span``."""


def refits(days: Days, settings: ForecastSettings) -> Iterator[Refit]:
    """The fits in force on these days. They are counted from the start of the series, so a new
    day moves none; days before the first fit get that one."""
    first = settings.min_days - 1
    fit_days = first + np.maximum(days - first, 0) // settings.refit_days * settings.refit_days
    for fit_day, rows in _runs(fit_days):
        start = max(0, fit_day + 1 - settings.window)
        span = slice(start, int(days[rows.stop - 1]) + 1)
        yield Refit(slice(start, fit_day + 1), span, rows, days[rows] - start)
