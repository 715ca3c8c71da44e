"""Whether each asset's data reach the last session that is due."""

from calendar import FRIDAY
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.analysis.days import sessions_between
from voltick.errors import UsageError
from voltick.lake.reader import fetch_rows
from voltick.lake.runs import utc_now
from voltick.lake.settings import Settings
from voltick.sessions import Market, market_for
from voltick.upkeep.finding import Finding

Row = dict[str, Any]

# A lake that ever held data this fresh is being fed, and is expected to keep up with the clock.
_LIVE_DAYS = 7


def latest_days(database: DuckDBPyConnection) -> list[Row]:
    """Each asset's ``calendar``, and its last ``dates`` with the latest first."""
    return fetch_rows(
        database,
        "SELECT symbol, any_value(calendar) AS calendar, max(date, 30) AS dates FROM days "
        "JOIN summary USING (symbol) WHERE has_values GROUP BY symbol ORDER BY symbol",
    )


def market_of(asset: Row, settings: Settings) -> Market | None:
    try:
        return asset["calendar"] and market_for(
            settings.for_symbol(asset["symbol"]).market, asset["calendar"]
        )
    except UsageError:
        return None  # The settings changed since the last run.


def freshness(
    database: DuckDBPyConnection,
    assets: Sequence[Row],
    settings: Settings,
    asked: date | None = None,
) -> Iterator[Finding]:
    """Assets should reach ``asked``: by default the last closed session if the lake is being fed,
    and the lake's own last day if it holds past data."""
    is_live = fetch_rows(
        database,
        f"FROM summary_history WHERE recorded_at::DATE - last_date <= {_LIVE_DAYS} LIMIT 1",
    )
    peers: dict[Market | None, list[Row]] = defaultdict(list)
    for asset in assets:
        peers[market_of(asset, settings)].append(asset)
    for market, group in peers.items():
        latest = max(asset["dates"][0] for asset in group)
        due = asked or latest
        if is_live and not asked:
            due = max(latest, last_closed(market, settings.status.grace_hours))
        for asset in group:
            symbol, last = asset["symbol"], asset["dates"][0]
            behind_peers = sessions_behind(market, asset["dates"], latest)
            if behind_peers >= settings.status.ended_after_sessions:
                detail = f"Its data end on {last}, long before the others'."
                yield Finding("ended asset", symbol, detail, last, needs_person=False)
            elif behind := sessions_behind(market, asset["dates"], due):
                detail = f"Its data end on {last}, {behind:,} session(s) short of {due}."
                yield Finding("stale asset", symbol, detail, last)


def last_closed(market: Market | None, grace_hours: float) -> date:
    deadline = utc_now() - timedelta(hours=grace_hours)
    if market is None:
        yesterday = deadline.date() - timedelta(1)
        return yesterday - timedelta(max(yesterday.weekday() - FRIDAY, 0))
    sessions = market.schedule(deadline.date() - timedelta(30), deadline.date())
    return max(sessions.filter(pl.col("close") <= deadline)["date"], default=date.min)


def sessions_behind(market: Market | None, latest_dates: Sequence[date], due: date) -> int:
    """The sessions after an asset's last day, up to and including ``due``."""
    last = latest_dates[0]
    if last >= due:
        return 0
    dates = pl.Series([*reversed(latest_dates), due + timedelta(1)])
    return int(sessions_between(dates, market.schedule(last, due)["date"] if market else None)[-1])
