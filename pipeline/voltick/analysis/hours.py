"""Holding an asset's calendar against the hours at which its rows came.

What is named is never overruled, so a disagreement gives a sentence with the setting that fits.
"""

import shlex

import numpy as np
import polars as pl

from voltick.analysis.marks import has_flag
from voltick.numerics.segments import Bools, Floats
from voltick.sessions import Market
from voltick.sessions.calendars import FX, FixedHours
from voltick.sessions.clocks import DAY, SECOND, SLOT, utc_to_wall
from voltick.sessions.finding.own_hours import clock_time, pauses_of
from voltick.settings.market import FoundMarket, MarketSettings

_SLOTS, _SLOTS_AN_HOUR = DAY // SLOT, 12
_RECENT_DAYS = 250


def hours_advice(
    symbol: str, days: pl.DataFrame, market: Market, stated: MarketSettings
) -> str | None:
    """``days`` has the columns of ``days`` and ``day_facts``."""
    if isinstance(stated, FoundMarket) and stated.doubt:
        return stated.doubt
    days = days.filter(pl.col("active_slots").is_not_null(), ~has_flag("excluded", "included"))
    sessions = days.drop_nulls("session_open")
    if sessions.is_empty():
        return None

    def config(**keys: str) -> str:
        words = (
            shlex.quote(f"symbols.{symbol}.market.{key}={value}") for key, value in keys.items()
        )
        return f"`voltick config {' '.join(words)}`"

    recent, broken = sessions.tail(_RECENT_DAYS), sessions.filter(has_flag("trades_in_break"))
    advice = _brokers_clock(recent, days, market)
    if not advice and (night := _other_night(recent, days, market)):
        advice = f"Monday's night trades on another evening: run {config(night=night)}."
    if not advice and broken.height and (hours := _hours_seen(broken)):
        setting, recent = config(periods=_period(broken, hours)), broken
        advice = f"It trades in the break. Its rows on those days fit {setting}."
    is_mostly_short = recent.select(has_flag("short_day", "emptied").mean()).item() > 0.75
    if not advice and is_mostly_short and recent.height > 1 and (hours := _hours_seen(recent)):
        own = {"timezone": market.timezone, "open": hours[0], "close": hours[1], "breaks": hours[2]}
        setting = config(**({"calendar": ""} if stated.calendar else {}), **own)
        advice = (
            f"Its rows run from {hours[0]} to {hours[1]} on that clock, so hardly a day is "
            "whole. If the stamps are on another clock, run the files again with --timezone; if "
            f"not, run {setting}."
        )
    short = _longest_run_of_short_days(sessions)
    if not advice and short.height >= max(5, recent.height / 5) and (hours := _hours_seen(short)):
        recent = short
        advice = (
            f"{short.height} days in a row are left out as short. If its hours were then others, "
            f"run {config(periods=_period(short, hours))}."
        )
    if not advice:
        return None
    ends = recent.select(pl.col("session_open", "session_close").to_physical()).to_numpy()
    start, end = (
        clock_time(int(np.median(utc_to_wall(each, market.timezone) % DAY)) // (60 * SECOND))
        for each in ends.T
    )
    dropped = recent["share_outside"].to_numpy().mean()
    return (
        f"{symbol} is measured on the calendar {market.name}, from {start} to {end} "
        f"{market.timezone}, which drops {dropped:.0%} of a day's rows. {advice}"
    )


def _period(days: pl.DataFrame, hours: tuple[str, str, str]) -> str:
    dates = f"start={days['date'][0]}, end={days['date'][-1]}"
    return f'[{{{dates}, open="{hours[0]}", close="{hours[1]}", breaks={hours[2]}}}]'


def _longest_run_of_short_days(sessions: pl.DataFrame) -> pl.DataFrame:
    is_short = has_flag("short_day")
    runs = sessions.with_columns(run=is_short.rle_id()).filter(is_short)
    return runs.filter(pl.col("run") == pl.col("run").mode().max())


def _active(days: pl.DataFrame) -> Bools:
    """A row a day, and a column for each five minutes on the market's clock."""
    packed = np.frombuffer(bytes.fromhex("".join(days["active_slots"])), np.uint8)
    return np.unpackbits(packed).reshape(-1, _SLOTS).astype(bool)


def _seconds(days: pl.DataFrame, later: str, earlier: str) -> Floats:
    return (days[later].to_physical() - days[earlier].to_physical()).to_numpy() / SECOND


def _on_weekday(days: pl.DataFrame, *weekdays: int) -> pl.DataFrame:
    return days.filter(pl.col("date").dt.weekday().is_in(weekdays))


def _brokers_clock(sessions: pl.DataFrame, days: pl.DataFrame, market: Market) -> str | None:
    """The currency week opens on Sunday at 17:00 in New York, and closes then on Friday."""
    mondays, fridays = _on_weekday(sessions, 1), _on_weekday(sessions, 5)
    if market.calendar != FX or not mondays.height or not fridays.height:
        return None
    overrun = np.median(_seconds(fridays, "last_row", "session_close")) / 3600
    sundays = _on_weekday(days, 7).select(pl.col("date") + pl.duration(days=1), early="first_row")
    mondays = mondays.join(sundays, on="date", how="left").with_columns(
        first_row=pl.coalesce("early", "first_row")
    )
    late = _seconds(mondays, "first_row", "session_open")
    if abs(np.median(late)) < 2700 or overrun * np.sign(np.median(late)) < 0.5:
        return None
    if np.median(_active(sessions).reshape(-1, 24, _SLOTS_AN_HOUR).any(axis=2).sum(axis=1)) == 23:
        late = late - 3600  # Metals open an hour after the currencies.
    opens = mondays["session_open"].to_physical().to_numpy()
    new_york = (utc_to_wall(opens, market.timezone) - opens) / SECOND
    hours = round(np.median(late + mondays["clock_ahead"].to_numpy() - new_york) / 3600)
    clock = f"{market.timezone}{hours:+d}h"
    return f"Its weeks run as on a broker's clock. Run its files again with `--timezone {clock}`."


def _other_night(sessions: pl.DataFrame, days: pl.DataFrame, market: Market) -> str | None:
    if not isinstance(market.calendar, FixedHours) or market.calendar.offsets[0] >= 0:
        return None
    mondays, fridays = _on_weekday(sessions, 1), _on_weekday(sessions, 5)
    if not mondays.height or mondays.select(has_flag("short_day").mean()).item() <= 0.5:
        return None
    if np.median(_seconds(mondays, "session_close", "session_open")) > DAY / SECOND:
        return "previous_day" if np.median(mondays["share_outside"].to_numpy()) > 0.1 else None
    has_night = fridays.height and np.median(_seconds(fridays, "last_row", "session_close")) > 3600
    return "previous_weekday" if has_night and len(market.calendar.offsets) > 2 else None


def _hours_seen(days: pl.DataFrame) -> tuple[str, str, str] | None:
    """The open, the close and the breaks, if the rows are dense enough to show them."""
    active = _active(days)
    share = active.mean(axis=0)
    is_open = share >= 0.3 * share.max()
    if is_open.all() or is_open.sum() < 2 * _SLOTS_AN_HOUR:
        return None
    pauses = pauses_of(is_open)
    open_slots = _SLOTS - sum(minutes for minutes, _ in pauses) / 5
    if not pauses or active.sum(axis=1).mean() < 0.6 * open_slots:
        return None
    *breaks, (night, closing) = pauses
    listed = ", ".join(
        f'["{clock_time(first)}", "{clock_time(first + size)}"]'
        for size, first in sorted(breaks, key=lambda pause: pause[1])
    )
    return clock_time(closing + night), clock_time(closing), f"[{listed}]"
