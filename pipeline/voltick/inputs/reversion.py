"""Tells a volatility, which returns to its level, from a price, which does not."""

import numpy as np
import polars as pl

_FEWEST_DAYS, _LONGEST_SPAN, _SPANS = 40, 40, 10
_SHORTEST_WINDOW, _FEWEST_FOR_A_WINDOW, _MOST_DAYS = 4, 200, 1000


def lasting_share(values: pl.Series) -> float:
    """The variance of log changes over weeks, as a share of what the daily ones add up to.

    It is about 1 for a price, a third for an implied volatility and a tenth for a realized one.
    Lo and MacKinlay (1988), Review of Financial Studies 1(1).

    Parameters
    ----------
    values
        One asset's series, in the order of its days or in reverse.

    Returns
    -------
    float
        NaN if it has too few positive values, or never moves.
    """
    logs = values.filter(values > 0).log().to_numpy()
    if len(logs) < _FEWEST_DAYS or not (daily := np.mean(np.diff(logs) ** 2)):
        return np.nan
    span = min(len(logs) // _SPANS, _LONGEST_SPAN)
    return float(np.mean((logs[span:] - logs[:-span]) ** 2) / (span * daily))


def rolling_window(values: pl.Series) -> int | None:
    """The days over which a series is averaged: what enters a window leaves it so much later.

    Parameters
    ----------
    values
        One asset's series, in the order of its days or in reverse.

    Returns
    -------
    int or None
        None if it is no such average.
    """
    steps = np.diff(values.filter(values > 0).log().to_numpy()[:_MOST_DAYS])
    if len(steps) < _FEWEST_FOR_A_WINDOW or not (bound := np.quantile(np.abs(steps), 0.9)):
        return None
    # Bounded, or one false price and its correction would pass for a window.
    steps = steps.clip(-bound, bound)
    lagged = np.correlate(steps, steps, "full")[len(steps) - 1 :]
    window = _SHORTEST_WINDOW + int(lagged[_SHORTEST_WINDOW:].argmin())
    return window if lagged[window] < -0.3 * lagged[0] else None
