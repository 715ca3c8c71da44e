"""The clock of a market that never shuts, as far as its start and busiest hours show it."""

import numpy as np

from voltick.sessions.clocks import first_day_of
from voltick.sessions.finding.trading import DAY_MINUTES, Trading

_FEWEST_DAYS = 10
_BUSY, _QUIET = np.arange(13, 17), np.arange(3, 7)
"""In UTC. Since 2018 coins move most in New York's morning, and least in its late night."""
_SINCE = first_day_of(2018)
_AHEAD = np.arange(-11, 13)
_AGAINST_UTC, _CLEAR = 0.95, 1.2


def clock_by_first_row(trading: Trading) -> str | None:
    """Find the clock on which the rows would start with a month of UTC, as downloads often do.

    Parameters
    ----------
    trading
        The evidence, as stamped.

    Returns
    -------
    str or None
        Such as ``UTC+8h``. None if that clock is UTC, or is not east of it by whole hours.
    """
    first = trading.minutes[:1].astype("M8[m]")
    hours, minutes = divmod(int((first - first.astype("M8[M]")).astype(np.int64)[0]), 60)
    return f"UTC+{hours}h" if 1 < hours <= _AHEAD[-1] and not minutes else None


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
    if len(trading.dates) < _FEWEST_DAYS or trading.step > 60 or trading.dates[-1] < _SINCE:
        return None
    _, day = np.unique(trading.minutes // DAY_MINUTES, return_inverse=True)
    usual = np.bincount(day, trading.moves) / np.bincount(day)
    moves = (trading.moves / np.maximum(usual, 1e-12)[day]).clip(max=4)
    hour = trading.minutes // 60 % 24
    by_hour = np.bincount(hour, moves, 24) / np.maximum(np.bincount(hour, minlength=24), 1)
    busy, quiet = (by_hour[(_AHEAD[:, None] + hours) % 24].sum(axis=1) for hours in (_BUSY, _QUIET))
    ratios = busy / np.maximum(quiet, 1e-12)
    two_errors = 2 * (6 / len(hour)) ** 0.5
    if ratios[_AHEAD == 0] > min(_AGAINST_UTC, 1 - two_errors) or ratios.max() < _CLEAR:
        return None
    return f"UTC{_AHEAD[ratios.argmax()]:+d}h"
