"""Choosing among markets, clocks and stamped ends by all the evidence together."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, compress
from pathlib import Path
from typing import Any

import numpy as np

from voltick.sessions.finding.busy_hours import other_clock_of_a_coin
from voltick.sessions.finding.candidates import Hours, markets_for, variants_of
from voltick.sessions.finding.clock_changes import clock_changes, in_turn
from voltick.sessions.finding.currency_day import by_rhythm
from voltick.sessions.finding.fragments import (
    credible,
    is_a_long_shot,
    is_a_scrap,
    other_end,
    part_of_a_hinted_day,
    whole_of_a_part,
)
from voltick.sessions.finding.grids import hold_at_their_stamps, keys_of_grid
from voltick.sessions.finding.holidays import on_its_calendar
from voltick.sessions.finding.nights import night_and_day_hours
from voltick.sessions.finding.own_hours import (
    clock_time,
    is_dense,
    own_hours,
    pauses_for_hours,
)
from voltick.sessions.finding.periods import periods_of
from voltick.sessions.finding.readings import (
    Unknowns,
    Weighed,
    hours_of,
    keys_of,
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
    keeps_news_better,
    neighbouring_clock,
    on_own_days,
    other_clocks,
    with_fridays_on_time,
    with_news_on_time,
    without_a_weekend,
)
from voltick.sessions.finding.weighing import ROWS_THAT_TELL, has_hole
from voltick.sessions.market import DEFAULT_CALENDAR, market_for
from voltick.settings.market import STAMPS_AS_WRITTEN, MarketSettings

_DOUBTFUL, _DECISIVE = 1.5, 6.0
"""The lead in points below which a rival is named, and from which it is excluded."""
_DOUBTFUL_SHARE = 0.03
_FEWEST_DAYS_TO_FIX = 20
_BOTH_SEASONS_DAYS = 240
_MOST_CALENDARS = 12
_STRETCH_DAYS, _FEWEST_EARLIER_DAYS = 450, 100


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
    symbol: str,
    trading: Trading,
    unknowns: Unknowns,
    cache_folder: Path | None = None,
    file_names: str = "",
) -> Decision:
    """Find the reading of an asset's stamps that fits best.

    Parameters
    ----------
    symbol
        Its suffix is evidence too.
    trading
        When its rows came. A grid of closes has its step as the length of its bars.
    unknowns
        What is to be decided.
    cache_folder
        Where built calendars are noted.
    file_names
        Those of its files, which may name an exchange, an index or a broker.

    Returns
    -------
    Decision
        Found from the latest 450 days, with the other hours of any weeks of the whole history.
        The stamps of each earlier stretch are held against it.
    """
    markets = markets_for(symbol, file_names)
    never_shuts = trading.is_round_the_clock and trading.has_saturday and not unknowns.market
    if never_shuts and trading.midweek_night.any():
        trading = trading.on_weekdays()
    find = _of_a_grid if unknowns.grid_stamp else _of_rows
    return find(markets, trading, unknowns, cache_folder)


def _of_rows(
    markets: list[Hours], trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision:
    if not unknowns.market and (hours := night_and_day_hours(trading, unknowns)):
        return Decision(hours, is_final=len(trading.days) >= _BOTH_SEASONS_DAYS)
    decision = _on_several_clocks(markets, trading, unknowns, cache_folder)
    return decision or _on_one_clock(markets, trading, unknowns, cache_folder)


def _of_a_grid(
    markets: list[Hours], trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision:
    """Closes alone are bars without opens, unless their edges show prices that were sampled."""
    if not trading.is_round_the_clock:
        sampled = _of_rows(markets, replace(trading, bar_minutes=0), unknowns, cache_folder)
        keys = sampled.chosen
        market = unknowns.market or market_for(MarketSettings(**keys), None, cache_folder)
        clock = keys.get("stamp_zone", market.timezone) if unknowns.clock else keys.get("utc_clock")
        if hold_at_their_stamps(trading, market, clock or "UTC"):
            return sampled
    found = _of_rows(markets, trading, replace(unknowns, bar_stamp=True), cache_folder)
    rival = None if found.rival is None else keys_of_grid(found.rival)
    return replace(found, chosen=keys_of_grid(found.chosen), rival=rival)


def _on_one_clock(
    markets: list[Hours], trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision:
    latest, *earlier = trading.stretches(_STRETCH_DAYS)
    latest = latest if unknowns.market else latest.since_it_pauses()
    decision = _decide_stretch(markets, latest, unknowns, cache_folder)
    if not unknowns.market:
        decision = _with_periods(decision, trading, unknowns, cache_folder)
    if not earlier or not unknowns.are_of_stamps:
        return decision
    market = unknowns.market or market_for(MarketSettings(**decision.chosen), None, cache_folder)
    stamps = {key: own for key in STAMPS_AS_WRITTEN if (own := decision.chosen.get(key))}
    for stretch in earlier:
        if len(stretch.dates) >= _FEWEST_EARLIER_DAYS:
            then = _decide_stretch([], stretch, replace(unknowns, market=market), cache_folder)
            if then.is_final and then.chosen != stamps:
                last = stretch.dates.astype("M8[D]")[-1].item()
                return replace(decision, is_final=False, earlier=(last, then.chosen))
    return decision


def _on_several_clocks(
    markets: list[Hours], trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision | None:
    """For an asset whose weekends or nights show beyond doubt that its clock changed."""
    if not (unknowns.clock or unknowns.utc):
        return None
    if not (days := clock_changes(trading, markets, unknowns)):
        return None
    latest, *earlier = (next(each.stretches(_STRETCH_DAYS)) for each in trading.cut_after(days))
    decision = _decide_stretch(markets, latest, unknowns, cache_folder)
    if "open" in decision.chosen or decision.rival is not None:
        return None
    market = unknowns.market or market_for(MarketSettings(**decision.chosen), None, cache_folder)
    named = replace(unknowns, market=market)
    parts = [*(_decide_stretch([], each, named, cache_folder) for each in earlier[::-1]), decision]
    key, unstated = ("stamp_zone", market.timezone) if unknowns.clock else ("utc_clock", "UTC")
    clocks = [part.chosen.get(key, unstated) for part in parts]
    if len(set(clocks)) == 1 or len({part.chosen.get("bar_stamp") for part in parts}) > 1:
        return None
    others = list(clocks)
    for at, stretch in zip(reversed(range(len(days))), earlier, strict=True):
        # A stale last bar on Fridays looks like another clock.
        if trading.is_round_the_clock and keeps_news_better(clocks[at + 1], clocks[at], stretch):
            clocks[at] = others[at] = clocks[at + 1]
        elif (other := parts[at].rival) is not None:
            others[at] = other.get(key, unstated)
    chosen, rival = (decision.chosen | {key: in_turn(each, days)} for each in (clocks, others))
    return Decision(chosen, None if rival == chosen else rival)


def _with_periods(
    decision: Decision, trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision:
    """New York's calendar knows its past, and hours that have changed may change again."""
    chosen = decision.chosen
    if chosen.get("calendar", chosen.get("open")) in (None, "XNYS"):
        return decision
    clock = chosen.get("stamp_zone") if unknowns.clock else chosen.get("utc_clock", "UTC")
    settings = MarketSettings.model_validate(chosen | {"stamp_zone": clock})
    market = market_for(settings, None, cache_folder)
    is_one_night = market.crosses_midnight and not (settings.breaks or settings.periods)
    if (trading.is_round_the_clock or market.crosses_midnight) and not is_one_night:
        return decision
    if not (periods := periods_of(trading, market)):
        return decision
    return replace(decision, chosen=chosen | {"periods": periods}, is_final=False)


def _decide_stretch(
    markets: list[Hours], trading: Trading, unknowns: Unknowns, cache_folder: Path | None
) -> Decision:
    if named := unknowns.market:
        markets = variants_of(hours_of(named, trading))
    if named and markets[0].is_round_the_clock and not trading.is_round_the_clock:
        return Decision({})
    readings = list(readings_of(markets, trading, unknowns))
    ranked = weigh_readings(trading, readings, *usual_sessions(trading, readings))
    plain = ranked[0] if named else next(w for w in ranked if w.reading.hours.calendar == "XNYS")
    ranked = credible(ranked, trading, unknowns)
    ranked.sort(key=lambda weighed: -weighed.points)
    part = None if named else part_of_a_hinted_day(ranked, trading)
    is_scrap = part is not None and is_a_scrap(part, ranked, trading)
    for fitting in () if is_scrap else _fitting(ranked, trading, named is not None):
        if decision := _best_of(fitting, trading, unknowns, cache_folder):
            return _doubted_if_brief(decision, ranked, trading, unknowns)
    if named:
        return Decision({})
    if part:
        return Decision(keys_of(part.reading, unknowns), other_end(part, ranked, trading, unknowns))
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
            likelier, other = sorted((chosen[0], each), key=lambda one: one.reading.handicap)
            return Decision(keys_of(likelier.reading, unknowns), keys_of(other.reading, unknowns))
    return decision


def _fitting(ranked: list[Weighed], trading: Trading, is_named: bool) -> Iterator[list[Weighed]]:
    """What trades round the clock is measured so, even if an exchange's hours are its busiest."""
    whole = [each for each in ranked if not each.spills]
    filled = [each for each in whole if not each.is_unfilled]
    if trading.is_round_the_clock and not is_named and pauses_for_hours(trading):
        filled = []
    if trading.is_round_the_clock:
        yield _of_a_currency(ranked, _round_the_clock(filled, trading), trading, is_named)
    if is_named and whole and whole[0].reading.hours.is_round_the_clock:
        # Brokers open late on Mondays and close early on Fridays, which shows no end stamps.
        likely = [each for each in whole if not (each.is_unfilled and each.reading.shift)]
        yield with_news_on_time(with_fridays_on_time(likely, trading), trading)
    if trading.is_round_the_clock and not is_named:
        yield _round_the_clock(filled, trading)
    else:
        yield [each for each in filled if not each.reading.hours.is_round_the_clock]


def _of_a_currency(
    ranked: list[Weighed], fitting: list[Weighed], trading: Trading, is_named: bool
) -> list[Weighed]:
    """Stale rows may spill over every reading of a currency's week, so none is ruled out."""
    own = [
        each
        for each in ranked
        if each.reading.hours.calendar == "FX" and not (each.is_unfilled and each.reading.shift)
    ]
    is_likeliest = bool(fitting) and fitting[0].reading.hours.calendar == "FX"
    if not own or not (is_named or is_likeliest or own[0].reading.hours.handicap <= 0):
        return []
    own = with_fridays_on_time(by_rhythm(own, trading) or [], trading)
    close = [each for each in own if each.points > own[0].points - _DECISIVE]
    return with_news_on_time(close, trading) + own[len(close) :]


def _round_the_clock(ranked: Sequence[Weighed], trading: Trading) -> list[Weighed]:
    whole = [each for each in ranked if each.reading.hours.is_round_the_clock]
    if trading.shuts_at_weekends:
        return [each for each in whole if each.reading.hours.calendar != "24/7"]
    is_coin = (
        each.reading.hours.calendar == "24/7" and each.reading.hours.handicap < 0 for each in whole
    )
    return list(compress(whole, is_coin)) or whole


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
        if fitted := with_holidays(usual := waiting.pop(0)):
            built.append(fitted)
        else:
            waiting = [each for each in waiting if not _is_poorer_copy(each, usual)]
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
        if not (aligned := on_own_days((best, *built, *waiting), trading)):
            return Decision({"calendar": "24/5"})
        return Decision(keys_of(aligned.reading, unknowns))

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


def _is_poorer_copy(one: Weighed, other: Weighed) -> bool:
    """The same market on a clock that is no more usual, and fits worse."""
    is_same = one.reading.hours == other.reading.hours
    is_as_rare = one.reading.handicap >= other.reading.handicap
    return is_same and is_as_rare and one.points < other.points - _DECISIVE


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
    if unknowns.clock and (other := neighbouring_clock(best, fitting, trading)):
        return Decision(chosen, keys_of(other, unknowns))
    if rival := next(chain(close, clocks, without_a_weekend(best, fitting, trading)), None):
        return Decision(chosen, keys_of(rival.reading, unknowns))
    if not unknowns.market and is_a_long_shot(best, trading):
        return Decision(chosen, {"calendar": DEFAULT_CALENDAR})
    is_assumed = unknowns.clock and hours.zone == best.reading.clock == "UTC"
    if is_assumed and hours.calendar == "24/7" and (clock := other_clock_of_a_coin(trading)):
        return Decision(chosen, chosen | {"stamp_zone": clock})
    # Only a holiday tells apart the exchanges that keep the same hours.
    may_fix = unknowns.market or best.has_holiday or best.reading.hours.is_round_the_clock
    is_long = (
        len(trading.dates) >= _FEWEST_DAYS_TO_FIX and not best.reading.hours.replace_the_calendars
    )
    is_final = bool(may_fix and is_long and not any(rivals(_DECISIVE, False)))
    # Futures and CFDs everywhere pause as Chicago's do.
    is_guessed = hours.start_behind > 0 and hours.calendar not in ("FX", "24/5")
    if not is_guessed or (is_final and best.has_holiday):
        return Decision(chosen, None, is_final, is_zone_assumed=is_assumed)
    opening, *_, closing = usual_sessions(trading, [best.reading])[0][0, -2] - best.reading.shift
    clock = "as stamped" if unknowns.clock else "UTC"
    seen = f"{clock_time(opening)} to {clock_time(closing)} {clock}"
    return Decision(chosen, None, is_final, hours_seen=seen)


def _length(hours: Hours) -> int:
    return hours.edges[-1] - hours.edges[0]


def _without_an_exchange(
    trading: Trading,
    unknowns: Unknowns,
    markets: Sequence[Hours],
    plain: Weighed,
    ranked: Sequence[Weighed],
) -> Decision:
    edges, is_held = usual_sessions(trading, [plain.reading])
    is_brief = len(trading.dates) < (2 if has_hole(trading, edges[is_held]) else 3)
    if not plain.spills and (is_brief or not is_dense(trading)):
        return Decision({})  # A fragment, and nothing of it is lost.
    weekdays = np.bincount((trading.dates + 3) % 7, minlength=7)
    is_thin = trading.step > max(trading.bar_minutes, 1) and not trading.midweek_night.any()
    if is_thin and weekdays[5:].min() > 0.4 * weekdays.max():
        return Decision({"calendar": "24/7"})  # Thin trading on all seven days shows no night.
    hinted = [h.zone for h in markets if h.is_hinted and not h.is_round_the_clock]
    zone = hinted[0] if hinted and not unknowns.clock else None
    has_night = not trading.has_thin_nights or pauses_for_hours(trading)
    if has_night and (hours := own_hours(trading, zone, unknowns.bar_stamp)):
        if unknowns.clock and hours["timezone"] != "UTC":
            hours["stamp_zone"] = "UTC"
        elif unknowns.clock and hinted:
            hours["timezone"] = hinted[0]
        is_final = len(trading.days) >= _BOTH_SEASONS_DAYS
        whole_day = whole_of_a_part(trading, plain, ranked, unknowns)
        if len(trading.dates) < 3 and whole_day and whole_day["calendar"] == DEFAULT_CALENDAR:
            return Decision(whole_day, hours)
        return Decision(hours, whole_day, is_final)
    if not trading.is_round_the_clock:
        return Decision({})
    whole = _round_the_clock(ranked, trading)
    best = next((each for each in whole if not each.spills), whole[0])
    rival = next((each for each in whole if each.differs_from(best)), None)
    is_close = rival and rival.points > best.points - _DECISIVE
    other = keys_of(rival.reading, unknowns) if rival and is_close else None
    return Decision(keys_of(best.reading, unknowns), other)
