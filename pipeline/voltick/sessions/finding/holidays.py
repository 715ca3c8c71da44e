"""Holding a reading against its calendar's holidays and early closes."""

from dataclasses import replace

import numpy as np

from voltick.sessions.finding.readings import (
    Weighed,
    minutes_ahead,
    share_inside,
    usual_sessions,
    weigh_readings,
)
from voltick.sessions.finding.trading import MINUTE, Trading
from voltick.sessions.finding.weighing import (
    falls_short,
    has_hole,
    is_busier_within,
    trades_through,
)
from voltick.sessions.market import Market

_EMPTY_SESSION, _TRADED_HOLIDAY = 3.0, 6.0


def on_its_calendar(trading: Trading, usual: Weighed, market: Market) -> Weighed | None:
    """Weighed again, with the calendar's holidays and early closes; None if it fits no longer."""
    reading, days = usual.reading, trading.days
    first, last = (np.datetime64(day, "D").astype(np.int64) for day in market.calendar.bounds)
    if days[0] < first or days[-1] > last:
        return None
    edges, is_held = usual_sessions(trading, [reading])
    sessions = market.sessions_near(days)
    sessions = sessions.where(np.isin(sessions.days, days))
    is_session, weighed = np.isin(days, sessions.days), usual
    may_be_an_outage = reading.hours.is_round_the_clock and len(trading.dates) <= 2
    is_unproven = reading.handicap > 0 or (not reading.hours.is_hinted and len(trading.dates) > 2)
    if is_unproven and not may_be_an_outage and has_hole(trading, edges[0, is_held[0]]):
        return None
    # A guessed exchange on a stranger's clock is two coincidences, so its edges must be exact.
    is_far_fetched = reading.hours.handicap > 0 and reading.clock not in (reading.hours.zone, "UTC")
    is_far_fetched &= not reading.hours.is_round_the_clock
    if is_far_fetched and falls_short(trading, edges[0, is_held[0]]):
        return None
    if reading.hours.are_extended and reading.handicap > 0 and not reading.hours.is_hinted:
        # Long hours on another clock are America's only if its session stands out among them.
        ahead = minutes_ahead(reading.clock, int(days[0]), len(days))[is_session, None]
        regular = sessions.edges // MINUTE + ahead + reading.shift
        is_loose = trading.bar_minutes >= 60 or falls_short(trading, edges[0, is_held[0]])
        if is_loose and not is_busier_within(trading, regular):
            return None
    if reading.hours.are_the_calendars and not reading.hours.is_round_the_clock:
        ahead = minutes_ahead(reading.clock, int(days[0]), len(days))[is_session, None]
        always = edges[0].copy()
        edges[0, is_session] = sessions.edges // MINUTE + ahead + reading.shift
        is_likely = reading.hours.handicap <= 0 and reading.clock in (reading.hours.zone, "UTC")
        # Without extended hours, trading on after an early close shows another market.
        is_all_inside = not is_likely and share_inside(usual, trading) > 0.97
        # But a broker may quote through it, and keep the holidays.
        shut = is_held[0] & ~is_session & (days > trading.dates[0]) & (days < trading.dates[-1])
        keeps_holidays = shut.sum() > 1 and not np.diff(trading.rows_before(always[shut])).any()
        if is_all_inside and not keeps_holidays and trades_through(trading, always, edges[0]):
            return None
        (weighed,) = weigh_readings(trading, [reading], edges, is_held | is_session)
        if weighed.spills or weighed.is_unfilled:
            hours = replace(reading.hours, replace_the_calendars=True)
            usual = weighed = replace(usual, reading=replace(reading, hours=hours))
    rows = np.diff(trading.rows_before(edges[0][:, [0, -1]]))[:, 0]
    traded = rows > 0.25 * np.median(rows[rows > 0]) if rows.any() else rows > 0
    within = (rows.cumsum() > 0) & (rows[::-1].cumsum()[::-1] > 0)
    is_holiday = is_held[0] & ~is_session & within
    usual_share = (is_session & traded).sum() / max((is_session & within).sum(), 1)
    by_chance = 0 if is_far_fetched else is_holiday.sum() * usual_share / 2
    cost = _TRADED_HOLIDAY * (is_holiday & traded).sum()
    # In a file with many gaps, an empty day is no sign of a holiday.
    if (is_held[0] & within & (rows == 0)).sum() <= 0.3 * traded.sum():
        cost += _EMPTY_SESSION * (is_session & within & (rows == 0)).sum()
    if reading.hours.is_round_the_clock:
        cost = 0  # Their vendors keep holidays of their own.
    elif (
        reading.hours.handicap > 0
        and (is_holiday & traded).sum() >= max(2, by_chance)
        # Made-up data keep no holidays at all, and their extended hours still call for a session.
        and ((is_held[0] & within & (rows == 0)).any() or share_inside(usual, trading) > 0.93)
    ):
        return None
    return replace(
        usual, points=weighed.points - cost, has_holiday=bool((is_holiday & ~traded).any())
    )
