"""Whether each asset's data reach the last session that is due."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from voltick.analysis.days import sessions_between
from voltick.errors import UsageError
from voltick.findings.due import last_closed, last_scheduled, recent_arrivals, usual_delay
from voltick.findings.finding import Finding
from voltick.inference.series import is_daily
from voltick.lake.layout import Layout
from voltick.lake.reader import fetch_rows
from voltick.lake.runs import utc_now
from voltick.lake.settings import Settings
from voltick.sessions import Market, market_for
from voltick.sessions.market import DEFAULT_CALENDAR
from voltick.settings.market import WEEKDAYS, MarketSettings

Row = dict[str, Any]

# A lake that ever held data this fresh is being fed, and is expected to keep up with the clock.
_LIVE_DAYS = 7
_COMPARED_DAYS = 260
_LONGEST_CLOSURE = 10
_LACKING_SHARE = 0.01
"""Dates fit a calendar although they lack this share of its sessions."""
_MAY_BE_A_HOLIDAY = " If that was a holiday, name the asset's market.calendar."


class Expected(NamedTuple):
    """The sessions on which an asset should have data."""

    market: Market
    knows_holidays: bool


def latest_days(database: DuckDBPyConnection) -> list[Row]:
    """Each asset's ``calendar``, and its last ``dates`` with the latest first."""
    return fetch_rows(
        database,
        f"SELECT symbol, any_value(calendar) AS calendar, max(date, {_COMPARED_DAYS}) AS dates "
        "FROM days JOIN summary USING (symbol) WHERE has_values GROUP BY symbol ORDER BY symbol",
    )


class Calendars:
    """Those of a lake's assets. One that has none is held against the one that its dates fit."""

    def __init__(
        self, database: DuckDBPyConnection, assets: Sequence[Row], settings: Settings
    ) -> None:
        ((root,),) = database.execute("SELECT root FROM internal.lake").fetchall()
        self._folder = Layout(Path(root)).calendars
        self._assets, self._settings = assets, settings
        self._fitted: dict[tuple[date, ...], Expected] = {}

    def named(self, asset: Row) -> Market | None:
        """The market that the asset is measured on."""
        stated = self._settings.for_symbol(asset["symbol"]).market
        try:
            return asset["calendar"] and market_for(stated, asset["calendar"], self._folder)
        except UsageError:
            return None  # The settings changed since the last run.

    def expected(self, asset: Row) -> Expected:
        if market := self.named(asset):
            return Expected(market, True)
        if (dates := tuple(asset["dates"])) not in self._fitted:
            self._fitted[dates] = self._fitting(dates)
        return self._fitted[dates]

    def sessions_behind(self, asset: Row, due: date, *, is_strict: bool = True) -> int:
        """Those after its last day, up to and including ``due``. Unless ``is_strict``, a few days
        that may be holidays are none."""
        if (last := asset["dates"][0]) >= due:
            return 0
        if is_daily(np.array(asset["dates"][::-1], "M8[D]")):
            market, knows_holidays = self.expected(asset)
            if knows_holidays or is_strict:
                return market.schedule(last, due).filter(pl.col("date") > last).height
        return _behind_by_its_dates(asset, due)

    def lacks_at_least(self, sessions: int, asset: Row, due: date) -> bool:
        """Building a calendar takes a second, and none has holidays enough for a very long gap."""
        if asset["dates"][0] >= due:
            return False
        is_far_behind = _behind_by_its_dates(asset, due) > 2 * sessions + _LONGEST_CLOSURE
        return is_far_behind or self.sessions_behind(asset, due) >= sessions

    def last_closed(self, asset: Row) -> date:
        """The last of its sessions that has closed, by the clock."""
        return last_closed(self.expected(asset).market, utc_now())

    @cached_property
    def _candidates(self) -> list[Market]:
        usual = market_for(MarketSettings(), DEFAULT_CALENDAR, self._folder)
        return list(dict.fromkeys([*filter(None, map(self.named, self._assets)), usual]))

    def _fitting(self, dates: Sequence[date]) -> Expected:
        week = [day for day in range(7) if day < 5 or _is_usual_weekday(day, dates)]
        hours = {"timezone": "UTC", "open": "00:00", "close": "24:00"}
        whole_days = market_for(
            MarketSettings.model_validate(hours | {"weekdays": [WEEKDAYS[day] for day in week]})
        )
        lacking = {
            market: _share_lacking(market, dates) for market in (*self._candidates, whole_days)
        }
        best = min(lacking, key=lacking.__getitem__)
        if best != whole_days and lacking[best] <= _LACKING_SHARE:
            return Expected(best, True)
        return Expected(whole_days, lacking[whole_days] == 0)


def _behind_by_its_dates(asset: Row, due: date) -> int:
    dates = pl.Series([*reversed(asset["dates"]), due + timedelta(1)])
    return int(sessions_between(dates, None)[-1])


def _is_usual_weekday(weekday: int, dates: Sequence[date]) -> bool:
    return sum(day.weekday() == weekday for day in dates) > len(dates) / 14


def _share_lacking(market: Market, dates: Sequence[date]) -> float:
    """Of the market's sessions; infinite if a date is none of them."""
    with suppress(UsageError):  # The calendar does not reach that far.
        sessions = set(market.schedule(dates[-1], dates[0])["date"])
        if sessions.issuperset(dates):
            return 1 - len(dates) / len(sessions)
    return np.inf


def freshness(
    database: DuckDBPyConnection,
    assets: Sequence[Row],
    settings: Settings,
    asked: date | None = None,
) -> Iterator[Finding]:
    """Assets should reach ``asked``: by default the last session that is due if the lake is being
    fed, and the lake's own last day if it holds past data."""
    fresh = f"FROM summary_history WHERE recorded_at::DATE - last_date <= {_LIVE_DAYS} LIMIT 1"
    is_live, calendars = bool(fetch_rows(database, fresh)), Calendars(database, assets, settings)
    by_clock = _due_now(database, assets, settings, calendars) if is_live and not asked else {}
    # In a lake that is fed, a whole market that falls silent has lost its feed and has not ended.
    latest: dict[str | None, date] = defaultdict(lambda: date.min)
    for asset in assets:
        peers = asset["calendar"] if is_live else None
        latest[peers] = max(latest[peers], asset["dates"][0])
    for asset in assets:
        symbol, last = asset["symbol"], asset["dates"][0]
        of_peers = latest[asset["calendar"] if is_live else None]
        due = asked or by_clock.get(symbol, of_peers)
        if calendars.lacks_at_least(settings.status.ended_after_sessions, asset, of_peers):
            detail = f"Its data end on {last}, long before the others'."
            yield Finding("ended asset", symbol, detail, last, needs_person=False)
        elif behind := calendars.sessions_behind(asset, due, is_strict=is_live):
            detail = f"Its data end on {last}, {behind:,} session(s) short of {due}."
            if not calendars.expected(asset).knows_holidays:
                detail += _MAY_BE_A_HOLIDAY
            yield Finding("stale asset", symbol, detail, last, due=due)


def _due_now(
    database: DuckDBPyConnection, assets: Sequence[Row], settings: Settings, calendars: Calendars
) -> dict[str, date]:
    now, grace_hours = utc_now(), settings.status.grace_hours
    scheduled, arrivals = last_scheduled(settings.schedule, now), recent_arrivals(database)
    due = {}
    for asset in assets:
        symbol, market = asset["symbol"], calendars.expected(asset).market
        if grace_hours is None:
            moment = scheduled - usual_delay(market, arrivals[symbol], now.date())
        else:
            moment = now - timedelta(hours=grace_hours)
        due[symbol] = last_closed(market, moment)
    return due
