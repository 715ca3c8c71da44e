"""Choosing among markets, clocks and stamped ends by all the evidence together."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from voltick.sessions.finding.busy_hours import clock_by_busy_hours
from voltick.sessions.finding.candidates import Hours, markets_for, variants_of
from voltick.sessions.finding.own_hours import (
    chinese_futures_hours,
    clock_time,
    is_dense,
    own_hours,
)
from voltick.sessions.finding.periods import periods_of
from voltick.sessions.finding.readings import (
    Unknowns,
    Weighed,
    hours_of,
    keys_of,
    on_its_calendar,
    readings_of,
    repeated_hour,
    share_inside,
    usual_sessions,
    weigh_readings,
    with_its_stamped_end,
)
from voltick.sessions.finding.trading import Trading
from voltick.sessions.finding.weeks import (
    cuts_bars,
    is_plain_weekdays,
    other_clocks,
    with_news_on_time,
)
from voltick.sessions.finding.weighing import ROWS_THAT_TELL
from voltick.sessions.market import DEFAULT_CALENDAR, market_for
from voltick.settings.market import STAMPS_AS_WRITTEN, MarketSettings

_DOUBTFUL, _DECISIVE = 1.5, 6.0
"""The lead in points below which a rival is named, and from which it is excluded."""
_DOUBTFUL_SHARE = 0.03
_FEWEST_DAYS_TO_FIX = 20
_BOTH_SEASONS_DAYS = 240
_MOST_CALENDARS = 12
_STRETCH_DAYS, _FEWEST_EARLIER_DAYS = 450, 100
_FEWEST_ROWS_TO_GUESS = 30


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
    is_zone_assumed: bool = False
    """Whether nothing shows the zone of a market that never shuts."""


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
        Found from the latest 450 days, with the other hours of any weeks of the whole history.
        The stamps of each earlier stretch are held against it.
    """
    latest, *earlier = trading.stretches(_STRETCH_DAYS)
    decision = _decide_stretch(symbol, latest, unknowns, cache_folder)
    if not unknowns.market:
        decision = _with_periods(decision, trading, unknowns, cache_folder)
    if not earlier or not unknowns.are_of_stamps:
        return decision
    market = unknowns.market or market_for(MarketSettings(**decision.chosen), None, cache_folder)
    stamps = {key: own for key in STAMPS_AS_WRITTEN if (own := decision.chosen.get(key))}
    for stretch in earlier:
        if len(stretch.dates) >= _FEWEST_EARLIER_DAYS:
            then = _decide_stretch(symbol, stretch, replace(unknowns, market=market), cache_folder)
            if then.is_final and then.chosen != stamps:
                last = stretch.dates.astype("M8[D]")[-1].item()
                return replace(decision, is_final=False, earlier=(last, then.chosen))
    return decision


def _with_periods(
    decision: Decision, trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision:
    """New York's calendar knows its past, and hours that have changed may change again."""
    chosen = decision.chosen
    if trading.is_round_the_clock or chosen.get("calendar", chosen.get("open")) in (None, "XNYS"):
        return decision
    clock = chosen.get("stamp_zone") if unknowns.clock else chosen.get("utc_clock", "UTC")
    settings = MarketSettings.model_validate(chosen | {"stamp_zone": clock})
    market = market_for(settings, None, cache_folder)
    if not (periods := periods_of(trading, market)):
        return decision
    return replace(decision, chosen=chosen | {"periods": periods}, is_final=False)


def _decide_stretch(
    symbol: str, trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision:
    named = unknowns.market
    markets = variants_of(hours_of(named, trading)) if named else markets_for(symbol)
    if named and markets[0].is_round_the_clock and not trading.is_round_the_clock:
        return Decision({})
    readings = list(readings_of(markets, trading, unknowns))
    ranked = weigh_readings(trading, readings, *usual_sessions(trading, readings))
    plain = ranked[0] if named else next(w for w in ranked if w.reading.hours.calendar == "XNYS")
    ranked = _credible(ranked, trading, unknowns)
    ranked.sort(key=lambda weighed: -weighed.points)
    if not named and len(trading.dates) < 3:
        # Part of a day fills no session, but the ticker's own exchange may hold all of it.
        for each in ranked:
            is_hinted = each.reading.handicap < 0 and not each.reading.hours.is_round_the_clock
            if is_hinted and each.is_unfilled and share_inside(each, trading) > 0.98:
                return Decision(keys_of(each.reading, unknowns))
    for fitting in _fitting(ranked, trading, named is not None):
        if decision := _best_of(fitting, trading, unknowns, cache_folder):
            return _doubted_if_brief(decision, ranked, trading, unknowns)
    if named:
        return Decision({})
    return _without_an_exchange(trading, unknowns, markets, plain, ranked)


def _doubted_if_brief(
    decision: Decision, ranked: Sequence[Weighed], trading: Trading, unknowns: Unknowns
) -> Decision:
    """A day or two cannot rule out an exchange by a few rows before it opens, as of its auction."""
    chosen = [each for each in ranked if keys_of(each.reading, unknowns) == decision.chosen]
    if len(trading.dates) > 2 or not decision.hours_seen or not chosen:
        return decision
    for each in ranked:
        is_close = each.points > chosen[0].points - _DOUBTFUL and not each.is_unfilled
        is_close &= each.reading.hours != chosen[0].reading.hours
        if is_close and share_inside(each, trading) > 0.9 and each.differs_from(chosen[0]):
            return Decision(decision.chosen, keys_of(each.reading, unknowns))
    return decision


def _credible(ranked: list[Weighed], trading: Trading, unknowns: Unknowns) -> list[Weighed]:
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


def _fitting(ranked: list[Weighed], trading: Trading, is_named: bool) -> Iterator[list[Weighed]]:
    """What trades round the clock is measured so, even if an exchange's hours are its busiest."""
    whole = [each for each in ranked if not each.spills]
    if is_named and whole and whole[0].reading.hours.is_round_the_clock:
        # Brokers open late on Mondays and close early on Fridays, which shows no end stamps.
        likely = [each for each in whole if not (each.is_unfilled and each.reading.shift)]
        yield with_news_on_time(likely, trading)
    filled = [each for each in whole if not each.is_unfilled]
    if trading.is_round_the_clock and not is_named:
        yield _round_the_clock(filled, trading)
    else:
        yield [each for each in filled if not each.reading.hours.is_round_the_clock]


def _round_the_clock(ranked: Sequence[Weighed], trading: Trading) -> list[Weighed]:
    return [
        each
        for each in ranked
        if each.reading.hours.is_round_the_clock
        and not (trading.shuts_at_weekends and each.reading.hours.calendar == "24/7")
    ]


def _best_of(
    fitting: list[Weighed], trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision | None:
    """A calendar's holidays mostly cost it points, so those far behind need not be built."""
    built: list[Weighed] = []
    tried = set()

    def with_holidays(usual: Weighed) -> Weighed | None:
        if unknowns.market:
            return usual
        tried.add(code := usual.reading.hours.calendar)
        market = market_for(MarketSettings(calendar=code), None, cache_folder)
        return on_its_calendar(trading, usual, market)

    waiting = list(fitting)
    while waiting and len(tried) < _MOST_CALENDARS:
        if built and waiting[0].points <= max(each.points for each in built):
            break
        built += filter(None, [with_holidays(waiting.pop(0))])
    if not built:
        return None
    best = max(built, key=lambda each: each.points)
    if unknowns.bar_stamp and (told := with_its_stamped_end(trading, best)):
        best = told
        built, waiting = (
            [each for each in own if each.reading.shift == told.reading.shift]
            for own in (built, waiting)
        )
    if is_plain_weekdays(trading, best, unknowns) or cuts_bars(trading, best):
        return Decision({"calendar": "24/5"})

    def rivals(lead: float, must_differ: bool) -> Iterator[Weighed]:
        for each in (*built, *waiting):
            is_same = keys_of(each.reading, unknowns) == keys_of(best.reading, unknowns)
            if is_same or each.points <= best.points - lead:
                continue
            if not must_differ or each.differs_from(best):
                rival = each if any(each is one for one in built) else with_holidays(each)
                if rival and rival.points > best.points - lead:
                    yield rival

    return _against_its_rivals(best, rivals, fitting, trading, unknowns)


def _against_its_rivals(
    best: Weighed,
    rivals: Callable[[float, bool], Iterator[Weighed]],
    fitting: list[Weighed],
    trading: Trading,
    unknowns: Unknowns,
) -> Decision:
    """``rivals`` gives the readings within a lead in points, or those that also give other days."""
    chosen = keys_of(best.reading, unknowns)
    if day := repeated_hour(trading, best.reading):
        return Decision(chosen, repeated_hour=day)
    # Extended hours may end where another exchange's session does, and so score as well.
    hours, lead = best.reading.hours, max(_DOUBTFUL, _DOUBTFUL_SHARE * best.points)
    others = (each for each in rivals(lead, True) if _length(each.reading.hours) != _length(hours))
    if len(trading.minutes) < ROWS_THAT_TELL and share_inside(best, trading) < 0.9:
        others = (each for each in rivals(_DECISIVE, True))
    close = chain(rivals(_DOUBTFUL, True), () if hours.is_round_the_clock else others)
    clocks = other_clocks(best, fitting, trading, _DOUBTFUL) if unknowns.clock else ()
    if rival := next(chain(close, clocks), None):
        return Decision(chosen, keys_of(rival.reading, unknowns))
    is_assumed = unknowns.clock and hours.zone == best.reading.clock == "UTC"
    if is_assumed and hours.calendar == "24/7" and (clock := clock_by_busy_hours(trading)):
        return Decision(chosen, chosen | {"stamp_zone": clock})
    # Only a holiday tells apart the exchanges that keep the same hours.
    may_fix = unknowns.market or best.has_holiday or best.reading.hours.is_round_the_clock
    is_long = (
        len(trading.dates) >= _FEWEST_DAYS_TO_FIX and not best.reading.hours.replace_the_calendars
    )
    is_final = bool(may_fix and is_long and not any(rivals(_DECISIVE, False)))
    # Futures and CFDs everywhere pause as Chicago's do.
    is_guessed = hours.handicap > 0 and hours.calendar not in ("FX", "24/5")
    if not is_guessed or (is_final and best.has_holiday):
        return Decision(chosen, None, is_final, is_zone_assumed=is_assumed)
    opening, *_, closing = usual_sessions(trading, [best.reading])[0][0, -2] - best.reading.shift
    clock = "as stamped" if unknowns.clock else "UTC"
    seen = f"{clock_time(opening)} to {clock_time(closing)} {clock}"
    return Decision(chosen, None, is_final, hours_seen=seen)


def _length(hours: Hours) -> int:
    return hours.edges[-1] - hours.edges[0]


def _whole_of_a_part(
    trading: Trading, ranked: Sequence[Weighed], unknowns: Unknowns
) -> dict[str, Any] | None:
    """The first and last row of a day or two show where the file was cut, as likely as hours."""
    if len(trading.dates) < 3:
        sessions = (each for each in ranked if each.reading.hours.are_the_calendars)
        holding = (each for each in sessions if share_inside(each, trading) > 0.98)
        if likeliest := max(holding, key=lambda each: each.points, default=None):
            return keys_of(likeliest.reading, unknowns)
    return None if is_dense(trading) else {"calendar": DEFAULT_CALENDAR}


def _without_an_exchange(
    trading: Trading,
    unknowns: Unknowns,
    markets: Sequence[Hours],
    plain: Weighed,
    ranked: Sequence[Weighed],
) -> Decision:
    if not plain.spills and (len(trading.dates) < 3 or not is_dense(trading)):
        return Decision({})  # A fragment, and nothing of it is lost.
    is_coin = any(hours.calendar == "24/7" and hours.handicap < 0 for hours in markets)
    if is_coin and len(trading.dates) < 3:
        return Decision({"calendar": "24/7"})  # Its first and last row show where it was cut.
    weekdays = np.bincount((trading.dates + 3) % 7, minlength=7)
    if weekdays[5:].min() > 0.4 * weekdays.max() and trading.step > max(trading.bar_minutes, 1):
        return Decision({"calendar": "24/7"})  # Thin trading on all seven days shows no night.
    if hours := chinese_futures_hours(trading, not unknowns.clock, unknowns.bar_stamp):
        return Decision(hours, None, len(trading.days) >= _BOTH_SEASONS_DAYS)
    hinted = [hours.zone for hours in markets if hours.handicap < 0]
    zone = hinted[0] if hinted and not unknowns.clock else None
    if not trading.has_thin_nights and (hours := own_hours(trading, zone, unknowns.bar_stamp)):
        if unknowns.clock and hours["timezone"] != "UTC":
            hours["stamp_zone"] = "UTC"
        elif unknowns.clock and hinted:
            hours["timezone"] = hinted[0]
        is_final = len(trading.days) >= _BOTH_SEASONS_DAYS
        return Decision(hours, _whole_of_a_part(trading, ranked, unknowns), is_final)
    if not trading.is_round_the_clock:
        return Decision({})
    whole = _round_the_clock(ranked, trading)
    best = next((each for each in whole if not each.spills), whole[0])
    rival = next((each for each in whole if each.differs_from(best)), None)
    is_close = rival and rival.points > best.points - _DECISIVE
    other = keys_of(rival.reading, unknowns) if rival and is_close else None
    return Decision(keys_of(best.reading, unknowns), other)
