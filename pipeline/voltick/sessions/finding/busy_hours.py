"""The clock of a market that never shuts, as far as its start and busiest hours show it."""

import numpy as np

from voltick.numerics.segments import Floats
from voltick.sessions.clocks import first_day_of
from voltick.sessions.finding.candidates import NEW_YORK
from voltick.sessions.finding.readings import minutes_ahead
from voltick.sessions.finding.trading import DAY_MINUTES, Trading

_FEWEST_DAYS = 10
_BUSY, _QUIET = np.arange(13, 17), np.arange(3, 7)
"""In UTC. Since 2018 coins move most in New York's morning, and least in its late night."""
_SINCE = first_day_of(2018)
_AHEAD = np.arange(-11, 13)
_AGAINST_UTC, _CLEAR = 0.95, 1.2
_TIED_TO_STOCKS = first_day_of(2022)
_FEWEST_ROWS, _NO_STEP, _CLEAR_STEP = 60, 1.1, 1.4


def other_clock_of_a_coin(trading: Trading) -> str | None:
    """Find a clock that the rows point to, if it is not UTC.

    Parameters
    ----------
    trading
        The evidence, as stamped.

    Returns
    -------
    str or None
        Such as ``UTC+8h``.
    """
    return _by_first_row(trading) or _by_busy_hours(trading) or _by_new_yorks_open(trading)


def _by_first_row(trading: Trading) -> str | None:
    """The clock on which the rows would start with a month of UTC, as downloads often do."""
    first = trading.minutes[:1].astype("M8[m]")
    hours, minutes = divmod(int((first - first.astype("M8[M]")).astype(np.int64)[0]), 60)
    return f"UTC+{hours}h" if 1 < hours <= _AHEAD[-1] and not minutes else None


def _by_new_yorks_open(trading: Trading) -> str | None:
    """The clock on which prices would stir when New York opens, as coins have since 2022."""
    days, step = trading.days, trading.step
    opens = days * DAY_MINUTES + 570 - minutes_ahead(NEW_YORK, int(days[0]), len(days))
    opens = opens[((days + 3) % 7 < 5) & (days >= _TIED_TO_STOCKS)] // step * step
    marks = opens[:, None] + 60 * _AHEAD[:, None, None] + np.array([-120, 0, 120])
    at = trading.minutes.searchsorted(marks)
    rows = np.diff(at).sum(axis=1)
    if len(opens) < _FEWEST_DAYS or step > 60 or rows.min() < _FEWEST_ROWS:
        return None
    before, after = (np.diff(np.r_[0, _relative_moves(trading).cumsum()][at]).sum(axis=1) / rows).T
    steps = after / np.maximum(before, 1e-12)
    is_clear = steps[_AHEAD == 0] < _NO_STEP and steps.max() > _CLEAR_STEP
    return f"UTC{_AHEAD[steps.argmax()]:+d}h" if is_clear else None


def _relative_moves(trading: Trading) -> Floats:
    _, day = np.unique(trading.minutes // DAY_MINUTES, return_inverse=True)
    usual = np.bincount(day, trading.moves) / np.bincount(day)
    return (trading.moves / np.maximum(usual, 1e-12)[day]).clip(max=4)


def _by_busy_hours(trading: Trading) -> str | None:
    """The clock on which prices would move most when those of coins do."""
    if len(trading.dates) < _FEWEST_DAYS or trading.step > 60 or trading.dates[-1] < _SINCE:
        return None
    moves, hour = _relative_moves(trading), trading.minutes // 60 % 24
    by_hour = np.bincount(hour, moves, 24) / np.maximum(np.bincount(hour, minlength=24), 1)
    busy, quiet = (by_hour[(_AHEAD[:, None] + hours) % 24].sum(axis=1) for hours in (_BUSY, _QUIET))
    ratios = busy / np.maximum(quiet, 1e-12)
    two_errors = 2 * (6 / len(hour)) ** 0.5
    if ratios[_AHEAD == 0] > min(_AGAINST_UTC, 1 - two_errors) or ratios.max() < _CLEAR:
        return None
    return f"UTC{_AHEAD[ratios.argmax()]:+d}h"
