"""The clock of a market that never shuts, as far as its busiest hours show it."""

import numpy as np

from voltick.sessions.finding.trading import DAY_MINUTES, Trading

_FEWEST_DAYS = 10
_BUSIEST_IN_UTC, _LEEWAY = 15, 3
"""Coins move most around this hour, in New York's morning."""
_LEAST_PEAK, _LEAST_LEAD = 1.2, 1.1


def clock_by_busy_hours(trading: Trading) -> str | None:
    """Find the clock on which prices would move most when those of coins do.

    Parameters
    ----------
    trading
        The evidence, as stamped.

    Returns
    -------
    str or None
        Such as ``UTC+8h``, and good to an hour or two. None if UTC fits, or no hours stand out.
    """
    if len(trading.dates) < _FEWEST_DAYS or trading.step > 60:
        return None
    _, day = np.unique(trading.minutes // DAY_MINUTES, return_inverse=True)
    usual = np.bincount(day, trading.moves) / np.bincount(day)
    moves = (trading.moves / np.maximum(usual, 1e-12)[day]).clip(max=4)
    hour = trading.minutes // 60 % 24
    sums, counts = (
        sum(np.roll(np.bincount(hour, weights, 24), shift) for shift in (-1, 0, 1))
        for weights in (moves, None)
    )
    by_hour = np.roll(sums / np.maximum(counts, 1), -_BUSIEST_IN_UTC)
    near_utc = by_hour[np.arange(-_LEEWAY, _LEEWAY + 1)].max()
    if by_hour.max() <= max(_LEAST_PEAK * np.median(by_hour), _LEAST_LEAD * near_utc):
        return None
    return f"UTC{(int(by_hour.argmax()) + 11) % 24 - 11:+d}h"
