"""What the weeks of a market that trades round the clock show of its clock, and what they don't."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from voltick.numerics.segments import Ints
from voltick.sessions.finding.candidates import NEW_YORK
from voltick.sessions.finding.readings import (
    Reading,
    Unknowns,
    Weighed,
    minutes_ahead,
    share_inside,
    usual_sessions,
    weekends_of,
)
from voltick.sessions.finding.trading import DAY_MINUTES, Trading
from voltick.sessions.finding.weighing import leap_at

_STRAY_SHARE = 0.002
_DAYS_OF_A_WEEK, _ON_TIME, _MOST_OFF = 7, 10, 130
_NEWS_TO_CLOSE_MINUTES, _CLEAR_LEAP, _CLEAR_LEAP_OF_LONG_BARS = 510, 1.5, 1.2
_MOST_FRIDAYS, _NEWS_MINUTE = 0.7, 8 * 60 + 30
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


def keeps_news_better(clock: str, other: str, trading: Trading) -> bool:
    """Whether prices clearly leap at 08:30 in New York on this clock, and less on the other."""
    span = int(trading.days[0]), len(trading.days)
    news = trading.days * DAY_MINUTES + _NEWS_MINUTE - minutes_ahead(NEW_YORK, *span)
    own, others = (leap_at(trading, news + minutes_ahead(each, *span)) for each in (clock, other))
    return own > _CLEAR_LEAP_OF_LONG_BARS * max(others, 1)


def with_fridays_on_time(ranked: list[Weighed], trading: Trading) -> list[Weighed]:
    """Without the clocks that differ from a likely one in a few weeks only, as by America's and
    Europe's dates of summer time, if those Fridays end on time on the likely one as the rest do.

    The start of such a week tells nothing, since many brokers open at midnight on any clock.
    """
    saturdays, seen = weekends_of(trading)
    if not ranked or not saturdays.size or trading.step > 60:
        return ranked
    first = ranked[0].reading
    alike = [
        replace(first, clock=clock) for clock in dict.fromkeys(w.reading.clock for w in ranked)
    ]
    fridays = (saturdays - 1 - trading.days[0]).clip(0, len(trading.days) - 1)
    closes = usual_sessions(trading, alike)[0][:, fridays, -1]
    is_on_time = np.abs(seen[:, 0] - closes) <= _ON_TIME
    best = is_on_time.sum(axis=1).argmax()
    beaten = {
        reading.clock
        for reading, differs in zip(alike, closes != closes[best], strict=True)
        if 0 < differs.mean() < 0.5
        and min(is_on_time[best, weeks].mean() for weeks in (differs, ~differs)) > _MOST_FRIDAYS
    }
    return [each for each in ranked if each.reading.clock not in beaten]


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


def neighbouring_clock(best: Weighed, fitting: list[Weighed], trading: Trading) -> Reading | None:
    """A week of busy hours shows a currency's clock to an hour or two. Only a week's end that
    comes on time settles it, and one that is whole hours off points to the true clock."""
    own = best.reading
    if own.hours.calendar != "FX" or len(trading.dates) > _DAYS_OF_A_WEEK:
        return None
    late = _lateness_of_weeks_ends(own, trading)
    halves = np.round(late / 30)
    if late.size and (np.abs(late - 30 * halves) <= _ON_TIME).all():
        if not halves[0]:
            return None
        ahead = minutes_ahead(own.clock, int(trading.dates[0]), 1)[0]
        return replace(own, clock=f"UTC{ahead / 60 + halves[0] / 2:+g}h".replace("+0h", ""))
    others = (each for each in fitting if each.reading.hours == own.hours)
    others = (each for each in others if each.reading.shift == own.shift)
    return next((each.reading for each in others if each.differs_from(best)), None)


def _lateness_of_weeks_ends(reading: Reading, trading: Trading) -> Ints:
    """The minutes by which rows stop after a Friday's close, and then those by which they start
    after a Monday's open, where they do so near it."""
    edges, weekdays = usual_sessions(trading, [reading])[0][0], (trading.days + 3) % 7
    last = np.flatnonzero(np.diff(trading.minutes) > DAY_MINUTES)
    stops = trading.minutes[np.append(last, -1)] + max(trading.bar_minutes, 1)
    if stops[-1] % DAY_MINUTES == 0:
        stops = stops[:-1]  # That may only be where the file was cut.
    starts = trading.minutes[np.append(last + 1, 0)]
    pairs = (stops, edges[weekdays == 4, -1]), (starts, edges[weekdays == 0, 0])
    late = np.concatenate([np.subtract.outer(seen, due).ravel() for seen, due in pairs])
    return late[np.abs(late) <= _MOST_OFF]


def cuts_bars(trading: Trading, best: Weighed) -> bool:
    """Whether bars of several hours run across the close, so that no day would be whole."""
    hours = best.reading.hours
    if trading.bar_minutes < 120 or not hours.is_round_the_clock or hours.zone == "UTC":
        return False
    closes = usual_sessions(trading, [best.reading])[0][0, :, -1]
    last = trading.minutes[(trading.minutes.searchsorted(closes) - 1).clip(0)]
    return bool(((last < closes) & (closes < last + trading.bar_minutes)).mean() > 0.15)


def on_own_days(ranked: Iterable[Weighed], trading: Trading) -> Weighed | None:
    """If long bars run across midnight, the plainest reading whose days open with one."""
    if trading.bar_minutes < 120 or (trading.minutes % trading.bar_minutes == 0).mean() > 0.9:
        return None
    for each in sorted(ranked, key=lambda each: each.reading.handicap):
        edges, is_held = usual_sessions(trading, [each.reading])
        if np.isin(edges[is_held][:, 0], trading.minutes).mean() > 0.7:
            return each
    return None


def without_a_weekend(best: Weighed, fitting: list[Weighed], trading: Trading) -> Iterator[Weighed]:
    """Currencies and futures, if only the want of a pause speaks for a market that never shuts."""
    hours = best.reading.hours
    is_cut_at_midnight = trading.minutes[0] % DAY_MINUTES <= max(15, trading.step)
    if hours.calendar != "24/7" or hours.is_hinted or trading.has_saturday or is_cut_at_midnight:
        return
    for each in fitting:
        is_whole = share_inside(each, trading) > 1 - _STRAY_SHARE
        if is_whole and each.reading.hours.zone != "UTC" and each.differs_from(best):
            yield each


def is_plain_weekdays(trading: Trading, best: Weighed, unknowns: Unknowns) -> bool:
    """Whether the rows never pause on weekdays, as those of futures would."""
    hours = best.reading.hours
    if unknowns.market or hours.calendar not in ("CMES", "IEPA") or trading.bar_minutes < 60:
        return False
    by_hour = np.bincount(trading.minutes // 60 % 24, minlength=24)
    at_weekends = ((trading.minutes // DAY_MINUTES + 3) % 7 >= 5).any()
    # Sunday evenings point to futures, whose pause summer time may spread over two hours.
    return bool(by_hour.min() > by_hour.max() * (0.9 if at_weekends else 0.5))
