"""The clock of a currency, from the hours at which it is busy and from its weeks together.

Vendors cut weeks short and pad them with stale rows, and always in the same way, so a hundred
weekends say little more than a few. The rhythm of the day does not depend on the vendor.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from voltick.numerics.segments import Floats, Ints
from voltick.sessions.finding.candidates import NEW_YORK
from voltick.sessions.finding.readings import Weighed, minutes_ahead, share_inside
from voltick.sessions.finding.trading import DAY_MINUTES, Trading
from voltick.sessions.finding.weeks import has_short_weeks

_ATLANTIC = (
    *(-0.40, -0.14, 0.23, 0.37, 0.30, 0.11, 0.15, 0.24, 0.54, 0.52, 0.61, 0.37),
    *(0.08, 0.08, 0.00, -0.16, -0.47, -0.71, -0.67, -0.31, -0.06, -0.07, -0.31, -0.48),
)
"""The log of the mean move in each hour of New York's day, less its mean over the day. It is the
average of 29 public files of the euro, the pound and gold."""
_PACIFIC = (
    *(-0.18, -0.10, 0.12, 0.21, 0.13, -0.05, -0.08, 0.02, 0.31, 0.35, 0.41, 0.22),
    *(-0.01, -0.07, -0.08, -0.20, -0.41, -0.41, -0.21, -0.11, 0.20, 0.17, -0.08, -0.15),
)
"""The same for eight files of the yen and the Australian dollar."""
_FEWEST_HOURS, _LONGEST_BAR = 18, 60
_CLEAR_SLOPE, _CLEAR_FIT = 0.5, 0.65
_POINTS_A_ROOT_DAY, _MOST_POINTS = 12.0, 60.0
_OWN_RHYTHM = 0.04
"""The correlation by which a pair may fit another clock better than its true one."""
_WEEKS_POINTS, _MOST_STALE_SHARE = 3.0, 0.035


def by_rhythm(ranked: list[Weighed], trading: Trading) -> list[Weighed] | None:
    """Weigh the readings of a currency again, with how well its busy hours fit each.

    Parameters
    ----------
    ranked
        Readings on the calendar ``FX``, the best first.
    trading
        The evidence.

    Returns
    -------
    list of Weighed or None
        The best first. None if the day shows no such rhythm on any clock.
    """
    if trading.step > _LONGEST_BAR:
        return None
    least = max(share_inside(each, trading) for each in ranked) - _MOST_STALE_SHARE
    near = [each for each in ranked if share_inside(each, trading) >= least]
    slopes, fits = _fits(trading, near).T
    if slopes.max() < _CLEAR_SLOPE or fits.max() < _CLEAR_FIT:
        return None
    weight = min(_POINTS_A_ROOT_DAY * len(trading.dates) ** 0.5, _MOST_POINTS)
    handicaps = np.array([each.reading.handicap for each in near])
    weeks = np.array([each.points for each in near]) + handicaps
    # Weeks that no clock fills say less still, and excuse no poorer fit.
    is_filled = not has_short_weeks(near[weeks.argmax()], trading)
    scale, excused = (_WEEKS_POINTS, _OWN_RHYTHM) if is_filled else (_WEEKS_POINTS / 2, 0)
    points = weeks.max() - scale * np.log1p((weeks.max() - weeks) / scale)
    points -= handicaps + weight * (fits.max() - fits - excused).clip(0)
    order = np.argsort(-points, kind="stable")
    return [replace(near[at], points=points[at], has_rhythm=True) for at in order]


def _fits(trading: Trading, readings: list[Weighed]) -> Floats:
    """By reading: the slope of the hours' activity on the usual one, and their correlation."""
    cells, cell = np.unique(trading.minutes // 30, return_inverse=True)
    rows, span = np.bincount(cell), (int(trading.days[0]), len(trading.days))
    sums = [
        np.bincount(cell, values.clip(max=np.quantile(values, 0.99)))
        for values in (trading.moves, trading.volume)
        if (values > 0).mean() > 0.3
    ]
    day = cells * 30 // DAY_MINUTES - span[0]
    found = np.zeros((len(readings), 2))
    for at, reading in enumerate(each.reading for each in readings):
        ahead = minutes_ahead(reading.clock, *span) - minutes_ahead(NEW_YORK, *span)
        middles = cells * 30 + max(trading.bar_minutes, 30) // 2 - reading.shift - ahead[day]
        hours = middles // 60 % 24
        fits = [_fit(hours, rows, each, usual) for each in sums for usual in (_ATLANTIC, _PACIFIC)]
        found[at] = np.max(fits, axis=0) if fits else 0  # A volume may be made up, or constant.
    return found


def _fit(
    hours: Ints, rows: Ints, sums: Floats | Ints, by_hour: Sequence[float]
) -> tuple[float, float]:
    counts, totals = (np.bincount(hours, each, 24) for each in (rows, sums))
    is_seen = (counts > 0.2 * counts.max()) & (totals > 0)
    if is_seen.sum() < _FEWEST_HOURS:
        return 0, 0
    logs = np.log(totals[is_seen] / counts[is_seen])
    (usual, both), (_, own) = np.cov(np.array(by_hour)[is_seen], logs)
    return both / usual, both / max(usual * own, 1e-12) ** 0.5
