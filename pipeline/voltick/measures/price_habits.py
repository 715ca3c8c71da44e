"""What a series' other days show about the moves that it can make."""

import numpy as np

from voltick.numerics.segments import Floats, Ints

_WEEK, _MONTH, _YEAR, _YEARS = 7, 28, 250, 750
_HABIT, _FEWEST_LEAPS, _SHARE_OF_LEAPS = 8, 2, 0.2
_SAME_STEP = 0.02
_LIMITS, _AT_THE_LIMIT, _DAYS_AT_A_LIMIT = (0.1, 0.2), 0.002, 3
_FINEST_TICK, _ROUNDING = 1e-4, 1e-13


def leaps_habitually(gaps: Floats, day: int, least: float, has_shares: bool) -> bool:
    """Whether the year before and after hold more leaps of this kind than splits could explain.

    Parameters
    ----------
    gaps
        The log changes in which a split would lie.
    day
        The place of the one in question.
    least
        The size from which a change is a leap.
    has_shares
        If not, one other leap in a few days shows the habit.

    Returns
    -------
    bool
    """
    size = abs(gaps[day])
    first = max(day - _YEAR, 0)
    around = gaps[first : day + 1 + _YEAR]
    # False prices may be a habit too, and the next step takes each of them back.
    is_undone = np.abs(around[:-1] + around[1:]) < np.abs(around[:-1]) / 10
    is_false = np.append(is_undone, False) | np.append(False, is_undone)
    others = np.delete(np.abs(np.where(is_false, 0, around)), day - first)
    # Prices that flip between two scales step by one size.
    leaps = ((others > max(size / 3, least)) & (np.abs(others - size) > _SAME_STEP)).sum()
    few = max(_FEWEST_LEAPS if has_shares else 1, _SHARE_OF_LEAPS * np.isfinite(others).sum())
    return bool(leaps >= few or (leaps >= _HABIT and (others > size / 2).sum() >= _HABIT))


def rises_before(changes: Floats, day: int, least: float) -> int:
    """Count the days of the last years on which the price rose by more than ``least``.

    Parameters
    ----------
    changes, day
        The log changes, and the place of the day.
    least
        A log change.

    Returns
    -------
    int
    """
    return int((changes[max(day - _YEARS, 0) : day] > least).sum())


def is_beyond_limit(changes: Floats, day: int) -> bool:
    """Whether the day's fall exceeds a daily limit at which earlier moves have piled up.

    Parameters
    ----------
    changes, day
        The log changes, and the place of the day.

    Returns
    -------
    bool
    """
    earlier = np.abs(np.expm1(changes[max(day - _YEARS, 0) : day]))
    for limit in _LIMITS:
        at_it = (np.abs(earlier - limit) < _AT_THE_LIMIT).sum()
        beyond = (earlier > limit + 2 * _AT_THE_LIMIT).sum()
        if at_it >= _DAYS_AT_A_LIMIT and at_it > beyond:
            return bool(-np.expm1(changes[day]) > limit + 2 * _AT_THE_LIMIT)
    return False


def never_closes(dates: Ints, changes: Floats, day: int) -> bool:
    """Whether the last week is whole, and the price has lately moved on each of its seven days.

    Parameters
    ----------
    dates
        As numbers of days.
    changes, day
        The log changes, and the place of the day.

    Returns
    -------
    bool
    """
    if day < _WEEK or dates[day] - dates[day - _WEEK] != _WEEK:
        return False
    month = slice(max(day - _MONTH, 0), day)
    return len(set(dates[month][changes[month] != 0] % _WEEK)) == _WEEK


def are_adjusted(closes: Floats, day: int) -> bool:
    """Whether the closes before the day are finer than any tick, as a vendor's adjusted ones are.

    Parameters
    ----------
    closes, day
        The prices, and the place of the day.

    Returns
    -------
    bool
    """
    ticks = closes[max(day - _MONTH, 0) : day] / _FINEST_TICK
    is_finer = np.abs(ticks - ticks.round()) > _ROUNDING * ticks
    return len(ticks) == _MONTH and bool(is_finer.mean() > 0.5)
