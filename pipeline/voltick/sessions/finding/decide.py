"""Choosing among markets, clocks and stamped ends by all the evidence together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from voltick.numerics.segments import Bools, Floats, Ints
from voltick.sessions.clocks import DAY, parse_clock, utc_to_wall, wall_to_utc
from voltick.sessions.finding.candidates import Hours, clocks_for, markets_for, variants_of
from voltick.sessions.finding.own_hours import (
    chinese_futures_hours,
    clock_time,
    is_dense,
    own_hours,
)
from voltick.sessions.finding.trading import DAY_MINUTES, MINUTE, Trading
from voltick.sessions.finding.weighing import ROWS_THAT_TELL, has_hole, leap_at, leaps_late, weigh
from voltick.sessions.market import DEFAULT_CALENDAR, Market, market_for
from voltick.settings.market import MarketSettings

_END_HANDICAP, _LATE_LEAPS = 2.5, 6.0
_EMPTY_SESSION, _TRADED_HOLIDAY, _SKIPPED_HOUR = 3.0, 6.0, 10.0
_DOUBTFUL, _DECISIVE = 1.5, 6.0
"""The lead in points below which a rival is named, and from which it is excluded."""
_DOUBTFUL_SHARE = 0.03
_FEWEST_DAYS_TO_FIX = 20
_BOTH_SEASONS_DAYS = 240
_MOST_CALENDARS = 12
_STRETCH_DAYS, _FEWEST_EARLIER_DAYS = 450, 100
_FEWEST_ROWS_TO_GUESS = 30
_NEWS_TO_CLOSE_MINUTES, _CLEAR_LEAP = 510, 1.5


@dataclass(frozen=True)
class Unknowns:
    """What neither the user nor a format has named."""

    market: Market | None
    """The market, if it is named."""
    clock: bool
    """Whether the stamps lack a zone. If they have one, the evidence is in UTC."""
    bar_stamp: bool


@dataclass(frozen=True)
class Decision:
    """Its dictionaries hold keys of ``[market]``."""

    chosen: dict[str, Any]
    rival: dict[str, Any] | None = None
    """A reading that is about as likely, and gives other days."""
    is_final: bool = False
    repeated_hour: date | None = None
    """A date with rows in an hour that the chosen clock shows twice."""
    hours_seen: str | None = None
    """The open and close in words, if the rows show these but not whose they are."""
    earlier: tuple[date, dict[str, Any]] | None = None
    """The last day of an earlier stretch whose stamps are clearly others, and their keys."""


@dataclass(frozen=True)
class _Reading:
    hours: Hours
    clock: str
    shift: int
    """The minutes from a bar's start to its stamp."""
    handicap: float


@dataclass(frozen=True)
class _Weighed:
    reading: _Reading
    points: float
    spills: bool
    is_unfilled: bool
    rows_before: Floats
    has_holiday: bool = False

    def differs_from(self, other: "_Weighed") -> bool:
        """In the days that the two give. Extended hours and their session give the same."""
        one, two = self.reading, other.reading
        if (one.hours.calendar, one.clock, one.shift) == (two.hours.calendar, two.clock, two.shift):
            return False
        return not np.array_equal(self.rows_before, other.rows_before)


def decide(
    symbol: str, trading: Trading, unknowns: Unknowns, cache_folder: Path | None = None
) -> Decision:
    """Find the reading of an asset's stamps that fits best.

    Parameters
    ----------
    symbol
        Its suffix is evidence too.
    trading
        When its rows came.
    unknowns
        What is to be decided.
    cache_folder
        Where built calendars are noted.

    Returns
    -------
    Decision
        For the latest 450 days. Each earlier stretch is held against it.
    """
    latest, *earlier = trading.stretches(_STRETCH_DAYS)
    decision = _decide_stretch(symbol, latest, unknowns, cache_folder)
    if not earlier or not (unknowns.clock or unknowns.bar_stamp):
        return decision
    market = unknowns.market or market_for(MarketSettings(**decision.chosen), None, cache_folder)
    stamps = {key: own for key in ("stamp_zone", "bar_stamp") if (own := decision.chosen.get(key))}
    for stretch in earlier:
        if len(stretch.dates) >= _FEWEST_EARLIER_DAYS:
            then = _decide_stretch(symbol, stretch, replace(unknowns, market=market), cache_folder)
            if then.is_final and then.chosen != stamps:
                last = stretch.dates.astype("M8[D]")[-1].item()
                return replace(decision, is_final=False, earlier=(last, then.chosen))
    return decision


def _decide_stretch(
    symbol: str, trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision:
    named = unknowns.market
    markets = variants_of(_hours_of(named, trading)) if named else markets_for(symbol)
    if named and markets[0].is_round_the_clock and not trading.is_round_the_clock:
        return Decision({})
    readings = list(_readings(markets, trading, unknowns))
    ranked = _weighed(trading, readings, *_usual_sessions(trading, readings))
    plain = ranked[0] if named else next(w for w in ranked if w.reading.hours.calendar == "XNYS")
    ranked = _credible(ranked, trading, unknowns)
    ranked.sort(key=lambda weighed: -weighed.points)
    if not named and len(trading.dates) < 3:
        # Part of a day fills no session, but the ticker's own exchange may hold all of it.
        for each in ranked:
            is_hinted = each.reading.handicap < 0 and not each.reading.hours.is_round_the_clock
            if is_hinted and each.is_unfilled and _share_inside(each, trading) > 0.98:
                return Decision(_keys(each.reading, unknowns))
    for fitting in _fitting(ranked, trading, named is not None):
        if decision := _best_of(fitting, trading, unknowns, cache_folder):
            return _doubted_if_brief(decision, ranked, trading, unknowns)
    if named:
        return Decision({})
    return _without_an_exchange(trading, unknowns, markets, plain, ranked)


def _doubted_if_brief(
    decision: Decision, ranked: Sequence[_Weighed], trading: Trading, unknowns: Unknowns
) -> Decision:
    """A day or two cannot rule out an exchange by a few rows before it opens, as of its auction."""
    chosen = [each for each in ranked if _keys(each.reading, unknowns) == decision.chosen]
    if len(trading.dates) > 2 or not decision.hours_seen or not chosen:
        return decision
    for each in ranked:
        is_close = each.points > chosen[0].points - _DOUBTFUL and not each.is_unfilled
        if is_close and _share_inside(each, trading) > 0.9 and each.differs_from(chosen[0]):
            return Decision(decision.chosen, _keys(each.reading, unknowns))
    return decision


def _readings(markets: Sequence[Hours], trading: Trading, unknowns: Unknowns) -> Iterator[_Reading]:
    """The first is that of the first market, with the stamps taken as they stand."""
    shifts = {0: 0.0}
    if unknowns.bar_stamp and trading.bar_minutes:
        shifts[trading.bar_minutes] = _END_HANDICAP
    for hours in markets:
        clocks = clocks_for(hours, unknowns.market is not None) if unknowns.clock else {"UTC": 0.0}
        for clock in sorted(clocks, key=clocks.__getitem__):
            for shift, handicap in shifts.items():
                if shift and hours.handicap > 0 and _last_stretch(hours) % shift:
                    continue  # No bar would end at its close.
                yield _Reading(hours, clock, shift, hours.handicap + clocks[clock] + handicap)


def _credible(ranked: list[_Weighed], trading: Trading, unknowns: Unknowns) -> list[_Weighed]:
    """Without what a scrap of data would fit by chance."""
    if len(trading.minutes) < _FEWEST_ROWS_TO_GUESS and trading.bar_minutes < 15:
        return [
            each
            for each in ranked
            if each.reading.hours.is_round_the_clock
            or (each.reading.hours.handicap <= 0 and _is_on_own_clock(each, unknowns))
        ]
    if len(trading.dates) > 2:
        return ranked
    # Part of a day starts and ends anywhere. No other clock is assumed only to lose rows.
    whole = {
        each.reading.hours.calendar
        for each in ranked
        if _is_on_own_clock(each, unknowns) and _share_inside(each, trading) > 0.98
    }
    return [
        each
        for each in ranked
        if _is_on_own_clock(each, unknowns)
        or each.reading.hours.calendar not in whole
        or _share_inside(each, trading) > 0.9
    ]


def _is_on_own_clock(weighed: _Weighed, unknowns: Unknowns) -> bool:
    return not unknowns.clock or weighed.reading.clock == weighed.reading.hours.zone


def _fitting(ranked: list[_Weighed], trading: Trading, is_named: bool) -> Iterator[list[_Weighed]]:
    """What trades round the clock is measured so, even if an exchange's hours are its busiest."""
    whole = [each for each in ranked if not each.spills]
    if is_named and whole and whole[0].reading.hours.is_round_the_clock:
        # Brokers open late on Mondays and close early on Fridays, which shows no end stamps.
        likely = [each for each in whole if not (each.is_unfilled and each.reading.shift)]
        yield _with_news_on_time(likely, trading)
    filled = [each for each in whole if not each.is_unfilled]
    if trading.is_round_the_clock and not is_named:
        yield _round_the_clock(filled, trading)
    else:
        yield [each for each in filled if not each.reading.hours.is_round_the_clock]


def _with_news_on_time(ranked: list[_Weighed], trading: Trading) -> list[_Weighed]:
    """A week that is cut short fits several clocks. Currencies leap at 08:30 in New York, when
    America's statistics come out, and that may tell them apart."""
    if not ranked or not ranked[0].is_unfilled or ranked[0].reading.hours.calendar != "FX":
        return ranked
    least = _share_inside(ranked[0], trading) - 0.002
    whole = [each for each in ranked if _share_inside(each, trading) >= least]
    edges, _ = _usual_sessions(trading, [each.reading for each in whole])
    leaps = [leap_at(trading, closes - _NEWS_TO_CLOSE_MINUTES) for closes in edges[..., -1]]
    if max(leaps) < _CLEAR_LEAP * max(leaps[0], 1):
        return ranked
    return [each for each, leap in zip(whole, leaps, strict=True) if leap > 0.9 * max(leaps)]


def _round_the_clock(ranked: Sequence[_Weighed], trading: Trading) -> list[_Weighed]:
    return [
        each
        for each in ranked
        if each.reading.hours.is_round_the_clock
        and not (trading.shuts_at_weekends and each.reading.hours.calendar == "24/7")
    ]


def _best_of(
    fitting: list[_Weighed], trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision | None:
    """A calendar's holidays mostly cost it points, so those far behind need not be built."""
    built: list[_Weighed] = []
    tried = set()

    def with_holidays(usual: _Weighed) -> _Weighed | None:
        if unknowns.market:
            return usual
        tried.add(code := usual.reading.hours.calendar)
        market = market_for(MarketSettings(calendar=code), None, cache_folder)
        return _on_its_calendar(trading, usual, market)

    waiting = list(fitting)
    while waiting and len(tried) < _MOST_CALENDARS:
        if built and waiting[0].points <= max(each.points for each in built):
            break
        built += filter(None, [with_holidays(waiting.pop(0))])
    if not built:
        return None
    best = max(built, key=lambda each: each.points)
    if _is_plain_weekdays(trading, best, unknowns):
        return Decision({"calendar": "24/5"})

    def rivals(lead: float, must_differ: bool) -> Iterator[_Weighed]:
        for each in (*built, *waiting):
            is_same = _keys(each.reading, unknowns) == _keys(best.reading, unknowns)
            if is_same or each.points <= best.points - lead:
                continue
            if not must_differ or each.differs_from(best):
                rival = each if any(each is one for one in built) else with_holidays(each)
                if rival and rival.points > best.points - lead:
                    yield rival

    chosen = _keys(best.reading, unknowns)
    if day := _repeated_hour(trading, best.reading):
        return Decision(chosen, repeated_hour=day)
    # Extended hours may end where another exchange's session does, and so score as well.
    hours, lead = best.reading.hours, max(_DOUBTFUL, _DOUBTFUL_SHARE * best.points)
    others = (each for each in rivals(lead, True) if _length(each.reading.hours) != _length(hours))
    if len(trading.minutes) < ROWS_THAT_TELL and _share_inside(best, trading) < 0.9:
        others = (each for each in rivals(_DECISIVE, True))
    close = chain(rivals(_DOUBTFUL, True), () if hours.is_round_the_clock else others)
    if rival := next(close, None):
        return Decision(chosen, _keys(rival.reading, unknowns))
    # Only a holiday tells apart the exchanges that keep the same hours.
    may_fix = unknowns.market or best.has_holiday or best.reading.hours.is_round_the_clock
    is_long = (
        len(trading.dates) >= _FEWEST_DAYS_TO_FIX and not best.reading.hours.replace_the_calendars
    )
    is_final = bool(may_fix and is_long and not any(rivals(_DECISIVE, False)))
    # Futures and CFDs everywhere pause as Chicago's do.
    is_guessed = hours.handicap > 0 and hours.calendar not in ("FX", "24/5")
    if not is_guessed or (is_final and best.has_holiday):
        return Decision(chosen, None, is_final)
    opening, *_, closing = _usual_sessions(trading, [best.reading])[0][0, -2] - best.reading.shift
    clock = "as stamped" if unknowns.clock else "UTC"
    seen = f"{clock_time(opening)} to {clock_time(closing)} {clock}"
    return Decision(chosen, None, is_final, hours_seen=seen)


def _is_plain_weekdays(trading: Trading, best: _Weighed, unknowns: Unknowns) -> bool:
    """Whether the rows never pause from Monday's midnight to Friday, which shows no zone."""
    hours = best.reading.hours
    if unknowns.market or hours.calendar not in ("CMES", "IEPA") or trading.bar_minutes < 60:
        return False
    by_hour = np.bincount(trading.minutes // 60 % 24, minlength=24)
    return bool(by_hour.min() > by_hour.max() / 2 and ((trading.dates + 3) % 7 < 5).all())


def _length(hours: Hours) -> int:
    return hours.edges[-1] - hours.edges[0]


def _last_stretch(hours: Hours) -> int:
    opening, _, resuming, closing = hours.edges
    return closing - (resuming if resuming < closing else opening)


def _share_inside(weighed: _Weighed, trading: Trading) -> float:
    return float((weighed.rows_before @ [-1, 1, -1, 1]).sum() / len(trading.minutes))


def _without_an_exchange(
    trading: Trading,
    unknowns: Unknowns,
    markets: Sequence[Hours],
    plain: _Weighed,
    ranked: Sequence[_Weighed],
) -> Decision:
    if not plain.spills and (len(trading.dates) < 3 or not is_dense(trading)):
        return Decision({})  # A fragment, and nothing of it is lost.
    weekdays = np.bincount((trading.dates + 3) % 7, minlength=7)
    if weekdays[5:].min() > 0.4 * weekdays.max() and trading.step > max(trading.bar_minutes, 1):
        return Decision({"calendar": "24/7"})  # Thin trading on all seven days shows no night.
    if hours := chinese_futures_hours(trading, not unknowns.clock, unknowns.bar_stamp):
        return Decision(hours, None, len(trading.days) >= _BOTH_SEASONS_DAYS)
    hinted = [hours.zone for hours in markets if hours.handicap < 0]
    if hours := own_hours(
        trading, hinted[0] if hinted and not unknowns.clock else None, unknowns.bar_stamp
    ):
        if unknowns.clock and hours["timezone"] != "UTC":
            hours["stamp_zone"] = "UTC"
        elif unknowns.clock and hinted:
            hours["timezone"] = hinted[0]
        is_final = len(trading.days) >= _BOTH_SEASONS_DAYS
        return Decision(
            hours, None if is_dense(trading) else {"calendar": DEFAULT_CALENDAR}, is_final
        )
    if not trading.is_round_the_clock:
        return Decision({})
    whole = _round_the_clock(ranked, trading)
    best = next((each for each in whole if not each.spills), whole[0])
    rival = next((each for each in whole if each.differs_from(best)), None)
    is_close = rival and rival.points > best.points - _DECISIVE
    other = _keys(rival.reading, unknowns) if rival and is_close else None
    return Decision(_keys(best.reading, unknowns), other)


def _keys(reading: _Reading, unknowns: Unknowns) -> dict[str, Any]:
    zone = unknowns.market.timezone if unknowns.market else reading.hours.zone
    keys: dict[str, Any] = {
        "calendar": None if unknowns.market else reading.hours.calendar,
        "stamp_zone": reading.clock if unknowns.clock and reading.clock != zone else None,
        "bar_stamp": "end" if reading.shift else None,
    }
    if reading.hours.replace_the_calendars:
        opening, *pause, closing = map(clock_time, reading.hours.edges)
        breaks = [pause] if pause[0] != pause[1] else []
        keys["periods"] = [{"open": opening, "close": closing, "breaks": breaks}]
    return {key: value for key, value in keys.items() if value}


def _weighed(
    trading: Trading, readings: Sequence[_Reading], edges: Ints, is_held: Bools
) -> list[_Weighed]:
    weights = weigh(trading, edges, is_held, np.array([r.shift > 0 for r in readings]))
    points = weights.points - [reading.handicap for reading in readings]
    if trading.is_round_the_clock:
        skipped = {clock: _skipped_hours(trading, clock) for clock in {r.clock for r in readings}}
        points += [_SKIPPED_HOUR * skipped[reading.clock] for reading in readings]
    # Of so many exchanges one nearly fits by chance, so those that nothing points to must fit well.
    is_a_guess = [reading.hours.handicap > 0 for reading in readings]
    spills = np.where(is_a_guess, weights.spills_briefly, weights.spills)
    for at, reading in enumerate(readings):
        may_end = not reading.shift and trading.bar_minutes and reading.hours.handicap <= 0
        if may_end and not reading.hours.is_round_the_clock and leaps_late(trading, edges[at]):
            points[at] -= _LATE_LEAPS
    columns = (points, spills, weights.is_unfilled)
    rows = zip(readings, *(each.tolist() for each in columns), weights.rows_before, strict=True)
    return [_Weighed(*row) for row in rows]


def _repeated_hour(trading: Trading, reading: _Reading) -> date | None:
    """Clocks go back on a weekend's night, when only a market that never shuts has rows."""
    days = trading.days
    back = days[1:][np.diff(_ahead(reading.clock, int(days[0]), len(days))) < 0]
    back = back[np.isin(back, trading.dates)]
    return (
        back.astype("M8[D]")[0].item() if reading.hours.calendar == "24/7" and back.size else None
    )


def _skipped_hours(trading: Trading, clock: str) -> int:
    """The hours that this clock skips in spring and that lack rows, less those that have them."""
    days = trading.days
    ahead = _ahead(clock, int(days[0]), len(days))
    count = 0
    for day in days[1:][np.diff(ahead) > 0]:
        hours = (day * 24 + np.arange(-3, 10)) * 60
        instants = wall_to_utc(hours * MINUTE, clock)
        for start in hours[:-1][np.diff(instants) == 0]:
            before, within, after = np.diff(trading.rows_before(start + np.arange(-1, 3) * 60))
            if min(before, after) >= max(1, 30 / trading.step):
                count += 1 if within <= before / 4 else -1
    return count


def _usual_sessions(trading: Trading, readings: Sequence[_Reading]) -> tuple[Ints, Bools]:
    """The edges on the stamps' clock, and whether a session is held, by reading and day."""
    days = trading.days
    span = int(days[0]), len(days)
    ahead = np.array([_ahead(r.clock, *span) - _ahead(r.hours.zone, *span) for r in readings])
    edges = np.array([r.hours.edges for r in readings]) + [[r.shift] for r in readings]
    weeks = np.array([[day in r.hours.weekdays for day in range(7)] for r in readings])
    edges = (days * DAY_MINUTES + ahead)[..., None] + edges[:, None]
    # These open before any change of the clocks on their date.
    opens_early = np.array([r.hours.is_round_the_clock for r in readings])
    edges[opens_early, 1:, 0] -= np.diff(ahead[opens_early])
    return edges, weeks[:, (days + 3) % 7]


def _on_its_calendar(trading: Trading, usual: _Weighed, market: Market) -> _Weighed | None:
    """Weighed again, with the calendar's holidays and early closes; None if it fits no longer."""
    reading, days = usual.reading, trading.days
    first, last = (np.datetime64(day, "D").astype(np.int64) for day in market.calendar.bounds)
    if days[0] < first or days[-1] > last:
        return None
    edges, is_held = _usual_sessions(trading, [reading])
    sessions = market.sessions_near(days)
    sessions = sessions.where(np.isin(sessions.days, days))
    is_session, weighed = np.isin(days, sessions.days), usual
    if reading.handicap > 0 and has_hole(trading, edges[0, is_held[0]]):
        return None
    if reading.hours.are_the_calendars and not reading.hours.is_round_the_clock:
        ahead = _ahead(reading.clock, int(days[0]), len(days))[is_session, None]
        edges[0, is_session] = sessions.edges // MINUTE + ahead + reading.shift
        (weighed,) = _weighed(trading, [reading], edges, is_held | is_session)
        if weighed.spills or weighed.is_unfilled:
            hours = replace(reading.hours, replace_the_calendars=True)
            usual = weighed = replace(usual, reading=replace(reading, hours=hours))
    rows = np.diff(trading.rows_before(edges[0][:, [0, -1]]))[:, 0]
    traded = rows > 0.25 * np.median(rows[rows > 0]) if rows.any() else rows > 0
    within = (rows.cumsum() > 0) & (rows[::-1].cumsum()[::-1] > 0)
    is_holiday = is_held[0] & ~is_session & within
    cost = _TRADED_HOLIDAY * (is_holiday & traded).sum()
    # In a file with many gaps, an empty day is no sign of a holiday.
    if (is_held[0] & within & (rows == 0)).sum() <= 0.3 * traded.sum():
        cost += _EMPTY_SESSION * (is_session & within & (rows == 0)).sum()
    if reading.hours.is_round_the_clock:
        cost = 0  # Their vendors keep holidays of their own.
    elif (
        reading.hours.handicap > 0
        and (is_holiday & traded).sum() >= max(2, is_holiday.sum() / 2)
        # Made-up data keep no holidays at all, and their extended hours still call for a session.
        and ((is_held[0] & within & (rows == 0)).any() or _share_inside(usual, trading) > 0.93)
    ):
        return None
    return replace(
        usual, points=weighed.points - cost, has_holiday=bool((is_holiday & ~traded).any())
    )


def _hours_of(market: Market, trading: Trading) -> Hours:
    """A named market's most usual hours near the evidence, with its longest break."""
    sessions = market.sessions_near(np.arange(trading.days[0] - 7, trading.days[-1] + 7))
    if not sessions.days.size:
        return Hours(market.name, market.timezone, (0, *[DAY_MINUTES] * 3))
    wall = utc_to_wall(sessions.edges.ravel(), market.timezone).reshape(sessions.edges.shape)
    kinds, counts = np.unique(
        (wall - sessions.days[:, None] * DAY) // MINUTE, axis=0, return_counts=True
    )
    opening, *inner, closing = kinds[counts.argmax()].tolist()
    pauses = zip(inner[::2], inner[1::2], strict=True)
    pause = max(pauses, key=lambda ends: ends[1] - ends[0], default=(closing, closing))
    weekdays = tuple(np.unique((sessions.days + 3) % 7).tolist())
    return Hours(market.name, market.timezone, (opening, *pause, closing), 0.0, weekdays)


@lru_cache(maxsize=256)
def _ahead(clock: str, first_day: int, count: int) -> Ints:
    """The minutes by which a clock is ahead of UTC on each day."""
    zone, shift = parse_clock(clock)
    noons = np.arange(first_day, first_day + count) * DAY + DAY // 2
    return (utc_to_wall(noons, zone) - noons + shift) // MINUTE
