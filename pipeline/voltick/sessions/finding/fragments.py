"""What a day or two of rows, or part of one, can show of an asset's hours."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from voltick.sessions.finding.own_hours import is_dense
from voltick.sessions.finding.readings import Unknowns, Weighed, keys_of, share_inside
from voltick.sessions.finding.trading import DAY_MINUTES, Trading
from voltick.sessions.finding.weighing import ROWS_THAT_TELL
from voltick.sessions.market import DEFAULT_CALENDAR

_FEWEST_ROWS_TO_GUESS, _FEWEST_MINUTES_OF_A_DAY = 30, 240


def credible(ranked: list[Weighed], trading: Trading, unknowns: Unknowns) -> list[Weighed]:
    """Without what a scrap of data would fit by chance."""
    if len(trading.minutes) < _FEWEST_ROWS_TO_GUESS and trading.bar_minutes < 15:
        return [
            each
            for each in ranked
            if each.reading.hours.is_round_the_clock
            or (each.reading.hours.start_behind <= 0 and _is_on_own_clock(each, unknowns))
        ]
    if len(trading.dates) > 2:
        return ranked
    # Part of a day starts and ends anywhere. No other clock is assumed only to lose rows.
    whole = {
        each.reading.hours.calendar
        for each in ranked
        if _is_on_own_clock(each, unknowns) and share_inside(each, trading) > 0.98
    }
    return [
        each
        for each in ranked
        if _is_on_own_clock(each, unknowns)
        or each.reading.hours.calendar not in whole
        or share_inside(each, trading) > 0.9
    ]


def _is_on_own_clock(weighed: Weighed, unknowns: Unknowns) -> bool:
    return weighed.reading.clock == (weighed.reading.hours.zone if unknowns.clock else "UTC")


def part_of_a_hinted_day(ranked: list[Weighed], trading: Trading) -> Weighed | None:
    """Part of a day fills no session, but the market that its names point to may hold all of it."""
    if len(trading.dates) > 2 and len(trading.minutes) >= _FEWEST_ROWS_TO_GUESS:
        return None
    hinted = (each for each in ranked if each.reading.hours.is_hinted)
    regular = (each for each in hinted if not each.reading.hours.are_extended)
    return next((each for each in regular if share_inside(each, trading) > 0.98), None)


def is_a_scrap(part: Weighed, ranked: list[Weighed], trading: Trading) -> bool:
    """Whether whatever session these rows fill, they fill by chance."""
    if np.ptp(trading.minutes) < _FEWEST_MINUTES_OF_A_DAY:
        return True
    is_best = part is next(each for each in ranked if each.reading.hours.is_hinted)
    return is_best and part.is_unfilled and not part.reading.hours.is_round_the_clock


def is_a_long_shot(weighed: Weighed, trading: Trading) -> bool:
    """Whether a few scattered rows are all that speaks for a market or clock that is not usual."""
    gaps = np.diff(trading.minutes)
    is_few = 0 < len(gaps) < ROWS_THAT_TELL and np.median(gaps) > max(trading.bar_minutes, 1)
    hours = weighed.reading.hours
    is_usual = hours.calendar == DEFAULT_CALENDAR and weighed.reading.clock in (hours.zone, "UTC")
    return bool(is_few) and not (is_usual or hours.is_hinted or hours.is_round_the_clock)


def other_end(
    part: Weighed, ranked: list[Weighed], trading: Trading, unknowns: Unknowns
) -> dict[str, Any] | None:
    """The same hours and clock with the other end of a bar stamped, if that loses fewer rows."""
    for each in ranked:
        is_alike = each.reading.hours == part.reading.hours
        is_alike &= each.reading.clock == part.reading.clock
        if is_alike and share_inside(each, trading) > share_inside(part, trading):
            return keys_of(each.reading, unknowns)
    return None


def _repeats_its_edges(trading: Trading) -> bool:
    """Whether two days start and end alike, which a cut would not make them."""
    days = np.split(trading.minutes, trading.minutes.searchsorted(trading.dates[1:] * DAY_MINUTES))
    edges = np.array([day[[0, -1]] for day in days]) % DAY_MINUTES
    return len(days) > 1 and bool(np.ptp(edges, axis=0).max() <= 5)


def whole_of_a_part(
    trading: Trading, plain: Weighed, ranked: Sequence[Weighed], unknowns: Unknowns
) -> dict[str, Any] | None:
    """The first and last row of a day or two show where the file was cut, as likely as hours."""
    if len(trading.dates) < 3 and not _repeats_its_edges(trading):
        sessions = (each for each in ranked if each.reading.hours.are_the_calendars)
        holding = (each for each in sessions if share_inside(each, trading) > 0.98)
        if likeliest := max(holding, key=lambda each: each.points, default=None):
            return keys_of(likeliest.reading, unknowns)
    if is_dense(trading) or share_inside(plain, trading) < 0.5:
        return None
    return {"calendar": DEFAULT_CALENDAR}
