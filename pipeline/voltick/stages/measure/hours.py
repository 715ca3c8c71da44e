"""Giving each asset the hours that its rows show, wherever nobody has named them."""

import json
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import assets, claims, measured_days, pieces
from voltick.lake.found_hours import (
    FoundHours,
    found_hours,
    save_found_hours,
    with_found_hours,
)
from voltick.lake.runs import record_settings
from voltick.lake.settings_file import save_settings, toml_value, with_found
from voltick.sessions import Market, market_for
from voltick.sessions.finding.decide import Decision
from voltick.sessions.finding.extra_days import days_traded_without_session
from voltick.sessions.market import DEFAULT_CALENDAR
from voltick.settings.market import STAMPS_AS_WRITTEN, FoundMarket, MarketSettings
from voltick.stages.context import Context
from voltick.stages.measure.evidence import calendar_of_format, open_questions
from voltick.stages.measure.hours_finder import HoursFinder

Keys = dict[str, Any]
_MOST_NAMED = 3


def with_hours_found(context: Context) -> Context:
    """The context, with settings that hold what the rows now show."""
    manifest, layout = context.manifest, context.manifest.layout
    stored, fixed = found_hours(manifest), dict[str, Keys | None]()
    news, changed = defaultdict[str, list[str]](list), {}
    finder = HoursFinder(context)
    for asset in assets.all_assets(manifest):
        symbol, before = asset.symbol, stored.get(asset.symbol, FoundHours())
        if not (context.request.includes(symbol) and context.naming.wants(symbol)):
            continue
        try:
            now, said = _hours(finder, symbol, before)
        except (UsageError, pieces.DamagedFile, OSError):
            continue  # Measuring reports the fault.
        if now != before:
            changed[symbol] = now
        if (written := now.keys if now.is_written else None) != _written(context, symbol):
            fixed[symbol] = written
        if said and (now.keys != before.keys or not before.named):
            news[said].append(symbol)
    if fixed:
        save_settings(layout.settings, with_found(layout.settings, fixed))
    if not changed:
        return context
    with manifest.transaction():
        save_found_hours(manifest, changed)
        settings = with_found_hours(manifest, context.settings)
        record_settings(manifest, context.run.run_id, settings)
    context.run.warnings.extend(
        _news(words, symbols, changed[symbols[0]].keys) for words, symbols in news.items()
    )
    return replace(context, settings=settings)


def _written(context: Context, symbol: str) -> Keys | None:
    written = context.settings.found.get(symbol)
    return _plain(dict(written)) if written else None


def _hours(finder: HoursFinder, symbol: str, before: FoundHours) -> tuple[FoundHours, str | None]:
    """The record, and in words what the rows have decided, if they have decided anything."""
    context = finder.context
    manifest, source = context.manifest, context.price_source(symbol)
    if source is None:
        return FoundHours(), None
    stated, written = context.settings.stated_for(symbol).market, _written(context, symbol)
    implied = context.implied_calendar(symbol)
    spans = measured_days.stale_spans(manifest, symbol)
    named = fingerprint(stated, implied, source)
    is_as_before = named == before.named and written == (before.keys if before.is_written else None)
    if is_as_before and not spans:
        return before, None
    questions = open_questions(manifest, symbol, source)
    is_stated = stated.is_set or implied is not None
    is_void = before.named and (named, questions) != (before.named, before.questions)
    now, said = replace(before, named=named, questions=questions), None
    is_named = is_stated or bool(calendar_of_format(manifest, symbol, source))
    if written and not is_void and not (is_stated and MarketSettings(**written).is_set):
        now = replace(now, keys=written, doubt=None, is_final=True, is_written=True)
    elif not (is_as_before and before.is_final and not is_void):
        decision = finder.decision(symbol, source)
        now = _applied(now, symbol, decision)
        if now.keys or not (is_named or now.is_kept):
            said = _decided(now.keys, decision)
    if is_named or not now.keys:
        return replace(now, extra_days=[]), said
    if now.keys == before.keys:
        near = (claims.claims_between(manifest, symbol, d - 1, d + 1) for d in before.extra_days)
        spans += [claim.span for each in near for claim in each]
    else:
        spans = claims.spans_of(manifest, symbol)
    market = _market(context, FoundMarket.of(stated, now.keys), None)
    return replace(now, extra_days=days_traded_without_session(market, spans)), said


def _applied(record: FoundHours, symbol: str, decision: Decision) -> FoundHours:
    keys = _plain(decision.chosen)
    record = replace(record, keys=keys, doubt=None, is_final=decision.is_final)
    if record.is_kept:
        is_right = keys in ({}, {"calendar": DEFAULT_CALENDAR})
        stay = {"calendar": DEFAULT_CALENDAR} if MarketSettings(**keys).is_set else {}
        doubt = (
            f"{symbol} keeps the hours of an earlier release, but its rows fit {_in_words(keys)}. "
            f"To measure it so, run {_config(symbol, keys)}; to keep it as it is, run "
            f"{_config(symbol, stay | _as_written(keys))}."
        )
        return replace(record, keys={}, doubt=None if is_right else doubt, is_written=False)
    if decision.rival is not None:
        rival = _plain(decision.rival)
        doubt = (
            f"{symbol} is measured on {_in_words(keys)}, but its rows so far also fit "
            f"{_in_words(rival)}. More days may tell. To choose now, run "
            f"{_config(symbol, _as_written(rival) | keys)} or "
            f"{_config(symbol, _as_written(keys) | rival)}."
        )
        record = replace(record, doubt=doubt)
    if day := decision.repeated_hour:
        doubt = (
            f"{symbol} is measured on {_in_words(keys)}. That clock shows one hour of {day} twice, "
            "so the order of its rows is unknown. Deliver them in UTC, or list that day in "
            f"exclusions.csv and run {_config(symbol, keys)}."
        )
        record = replace(record, doubt=doubt)
    if decision.earlier:
        day, then = decision.earlier
        zone = then.get("stamp_zone") or then.get("utc_clock") or "their own zone"
        doubt = (
            f"{symbol} is measured on {_in_words(keys)}, but its rows up to about {day} fit "
            f"{_in_words(then)}. Load those from a file of their own, with {zone} as --timezone "
            f"and --bar-stamp {then.get('bar_stamp', 'start')}. To keep one reading for all, run "
            f"{_config(symbol, _as_written(then) | keys)}."
        )
        record = replace(record, doubt=doubt)
    return replace(record, is_written=decision.is_final and bool(keys))


def _market(context: Context, settings: MarketSettings, implied: str | None) -> Market:
    return market_for(settings, implied, context.manifest.layout.calendars)


def _plain(keys: Keys) -> Keys:
    """As they are stored, without those that are at their default."""
    return json.loads(MarketSettings(**keys).model_dump_json(exclude_defaults=True))


def _as_written(keys: Mapping[str, Any]) -> Keys:
    """The keys that undo what these say of the stamps."""
    return {key: value for key, value in STAMPS_AS_WRITTEN.items() if key in keys}


def _in_words(keys: Mapping[str, Any]) -> str:
    words = "its calendar"
    if "calendar" in keys:
        words = f"the calendar {keys['calendar']}"
    elif "open" in keys:
        zone = "as stamped" if keys["timezone"] == "UTC" else keys["timezone"]
        words = f"its own hours, {keys['open']} to {keys['close']} {zone}"
    periods = keys.get("periods", [])
    if spans := dict.fromkeys(f"from {each['open']} to {each['close']}" for each in periods):
        words += f"{', in some periods' if 'start' in periods[0] else ''} {' or '.join(spans)}"
    stamps = [f"stamps in {keys['stamp_zone']}"] if "stamp_zone" in keys else []
    stamps += [f"stamps that claim UTC in {keys['utc_clock']}"] if "utc_clock" in keys else []
    stamps += ["bars stamped at their end"] if "bar_stamp" in keys else []
    stamps += ["closes stamped at their bars' starts"] if "grid_stamp" in keys else []
    stamps = stamps if keys else ["its stamps as they stand"]
    return f"{words}, with {' and '.join(stamps)}" if stamps else words


def _config(symbol: str, keys: Mapping[str, Any]) -> str:
    values = {key: v if isinstance(v, str) else toml_value(v) for key, v in keys.items()}
    words = (shlex.quote(f"symbols.{symbol}.market.{key}={v}") for key, v in values.items())
    return f"`voltick config {' '.join(words)}`"


def _decided(keys: Keys, decision: Decision) -> str:
    """No more than the rows show."""
    if keys in ({}, {"calendar": DEFAULT_CALENDAR}) and not decision.is_final:
        return f"on the calendar {DEFAULT_CALENDAR}, since the rows show no other hours so far"
    if decision.is_zone_assumed:
        return (
            f"on {_in_words(keys)}. The rows do not show the zone of its stamps, so its days run "
            "from midnight to midnight as stamped"
        )
    if keys == {"calendar": "24/7", "grid_stamp": "start"}:
        return f"on {_in_words(keys)}, which is usual, since the rows show nothing else"
    if decision.hours_seen is None:
        return f"on {_in_words(keys)}, as the rows show"
    return (
        f"from {decision.hours_seen}, as the rows show. They do not show whose hours "
        f"those are, so it is put on {_in_words(keys)}"
    )


def _news(words: str, symbols: Sequence[str], keys: Keys) -> str:
    who = ", ".join(symbols[:_MOST_NAMED])
    if len(symbols) > _MOST_NAMED:
        who += f" and {len(symbols) - _MOST_NAMED:,} more"
    other = {"calendar": "CODE"} if not keys or MarketSettings(**keys).is_set else {}
    undo = _config(symbols[0] if len(symbols) == 1 else "SYMBOL", other | _as_written(keys))
    return f"{who}: measured {words}. To overrule that, run {undo}."
