"""What the weeks of a market that trades round the clock show of its clock, and what they don't."""

from collections.abc import Iterator

import numpy as np

from voltick.sessions.finding.readings import Unknowns, Weighed, share_inside, usual_sessions
from voltick.sessions.finding.trading import DAY_MINUTES, Trading
from voltick.sessions.finding.weighing import leap_at

_STRAY_SHARE = 0.002
_NEWS_TO_CLOSE_MINUTES, _CLEAR_LEAP, _CLEAR_LEAP_OF_LONG_BARS = 510, 1.5, 1.2
_FORGIVEN = 0.75
"""The share of a rarer clock's handicap that does not count against naming it."""


def with_news_on_time(ranked: list[Weighed], trading: Trading) -> list[Weighed]:
    """A week that is cut short fits several clocks. Currencies leap at 08:30 in New York, when
    America's statistics come out, and that may tell them apart."""
    if not ranked or not has_short_weeks(ranked[0], trading):
        return ranked
    least = share_inside(ranked[0], trading) - _STRAY_SHARE
    whole = [each for each in ranked if share_inside(each, trading) >= least]
    edges, _ = usual_sessions(trading, [each.reading for each in whole])
    leaps = [leap_at(trading, closes - _NEWS_TO_CLOSE_MINUTES) for closes in edges[..., -1]]
    clear = _CLEAR_LEAP if trading.bar_minutes < 30 else _CLEAR_LEAP_OF_LONG_BARS
    if max(leaps) < clear * max(min(leaps), 1):
        return ranked
    return [each for each, leap in zip(whole, leaps, strict=True) if leap > 0.9 * max(leaps)]


def has_short_weeks(weighed: Weighed, trading: Trading) -> bool:
    """Whether most currency weeks lack their first or their last half hour or bar."""
    if weighed.reading.hours.calendar != "FX":
        return False
    edges, width = usual_sessions(trading, [weighed.reading])[0][0], max(30, trading.step)
    weekdays = (trading.days + 3) % 7
    for starts in (edges[weekdays == 0, 0], edges[weekdays == 4, -1] - width):
        starts = starts[(starts > trading.minutes[0]) & (starts < trading.minutes[-1])]
        is_empty = trading.rows_before(starts + width) == trading.rows_before(starts)
        if 2 * is_empty.sum() > len(starts):
            return True
    return False


def other_clocks(
    best: Weighed, fitting: list[Weighed], trading: Trading, lead: float
) -> Iterator[Weighed]:
    """Only a week's ends show the clock of currencies and futures. Where those fit another clock
    as well, that one is more usual does not rule it out."""
    own, least = best.reading, share_inside(best, trading) - _STRAY_SHARE
    if not own.hours.is_round_the_clock or own.hours.zone == "UTC":
        return
    is_cut_short = has_short_weeks(best, trading)
    if best.has_rhythm and not is_cut_short:
        return
    for each in fitting:
        other = each.reading
        rarity = other.handicap - own.handicap
        is_close = each.points + _FORGIVEN * rarity > best.points - lead
        # A week that is cut short may be so at either end, however sharp the other.
        is_close |= is_cut_short and not best.has_rhythm and share_inside(each, trading) >= least
        is_alike = (other.hours.calendar, other.shift) == (own.hours.calendar, own.shift)
        if is_close and is_alike and each.differs_from(best):
            yield each


def cuts_bars(trading: Trading, best: Weighed) -> bool:
    """Whether bars of several hours run across the close, so that no day would be whole."""
    hours = best.reading.hours
    if trading.bar_minutes < 120 or not hours.is_round_the_clock or hours.zone == "UTC":
        return False
    closes = usual_sessions(trading, [best.reading])[0][0, :, -1]
    last = trading.minutes[(trading.minutes.searchsorted(closes) - 1).clip(0)]
    return bool(((last < closes) & (closes < last + trading.bar_minutes)).mean() > 0.15)


def is_plain_weekdays(trading: Trading, best: Weighed, unknowns: Unknowns) -> bool:
    """Whether the rows never pause on weekdays, as those of futures would."""
    hours = best.reading.hours
    if unknowns.market or hours.calendar not in ("CMES", "IEPA") or trading.bar_minutes < 60:
        return False
    by_hour = np.bincount(trading.minutes // 60 % 24, minlength=24)
    at_weekends = ((trading.minutes // DAY_MINUTES + 3) % 7 >= 5).any()
    # Sunday evenings point to futures, whose pause summer time may spread over two hours.
    return bool(by_hour.min() > by_hour.max() * (0.9 if at_weekends else 0.5))
