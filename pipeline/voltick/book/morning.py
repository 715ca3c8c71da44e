"""The morning view: each asset's recommended forecasts, and how fresh they are."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.errors import UsageError
from voltick.findings.freshness import Calendars, freshness, latest_days
from voltick.lake.quoting import among
from voltick.lake.reader import fetch_rows, unknown_asset
from voltick.lake.settings import Settings
from voltick.results import distinct_flags, raised_flags, sentences
from voltick.tables.book import MORNING
from voltick.tables.day_flags import DAY_FLAGS

Row = dict[str, Any]

_TARGETS = {"session": "forecast", "close_to_close": "return_forecast"}
_OF_THE_DATA = ("failed", "hours_mismatch", "clock_suspect", "conflict", "forecasts_ended")
_NEWS_DAYS = 5

# Yesterday's number is the one that was issued, where there is one.
_LATEST = """
    WITH chosen AS (
        FROM {table}s WHERE is_recommended AND horizon = {horizon} AND {among}
        QUALIFY row_number() OVER (PARTITION BY symbol ORDER BY origin_date DESC) <= 2
    ), issued AS (
        SELECT symbol, origin_date, measure, variance AS said FROM forecast_history
        WHERE is_recommended AND horizon = {horizon} AND {among}
    )
    SELECT *,
        lag(coalesce(said, variance)) OVER (PARTITION BY symbol ORDER BY origin_date) AS before
    FROM chosen LEFT JOIN issued USING (symbol, origin_date, measure)
    QUALIFY origin_date = max(origin_date) OVER (PARTITION BY symbol)
"""


def morning_view(
    database: DuckDBPyConnection, settings: Settings, symbols: Sequence[str] = (), horizon: int = 1
) -> pl.DataFrame:
    """Rows of ``MORNING``, for these assets or for all."""
    summaries = {row["symbol"]: row for row in fetch_rows(database, "FROM summary ORDER BY symbol")}
    for symbol in symbols:
        if symbol not in summaries:
            raise unknown_asset(symbol, list(summaries))
    chosen = list(dict.fromkeys(symbols or summaries))
    if chosen and all(
        horizon not in settings.for_symbol(symbol).forecasts.horizons for symbol in chosen
    ):
        raise UsageError(
            f"No forecast has the horizon {horizon}. Add it to forecasts.horizons, and run again."
        )

    def by_symbol(query: str) -> dict[str, Row]:
        return {row["symbol"]: row for row in fetch_rows(database, query)}

    own, recent = among(symbols), latest_days(database)
    latest = {
        target: by_symbol(_LATEST.format(table=table, horizon=int(horizon), among=own))
        for target, table in _TARGETS.items()
    }
    reasons = {
        target: by_symbol(
            f"SELECT symbol, note FROM {table}_scores WHERE {own} AND model IN ('har', 'ewma')"
        )
        for target, table in _TARGETS.items()
    }
    news = by_symbol(
        f"SELECT symbol, flatten(max_by(flags, date, {_NEWS_DAYS})) AS flags FROM days WHERE {own} "
        "GROUP BY ALL"
    )
    stale = {found.subject: found.detail for found in freshness(database, recent, settings)}
    days = {asset["symbol"]: asset for asset in recent}
    calendars, rows = Calendars(database, recent, settings), []
    for symbol in chosen:
        summary = summaries[symbol]
        made = {target: found[symbol] for target, found in latest.items() if symbol in found}
        row: Row = {"symbol": symbol, "horizon": horizon} | _figures(made)
        row |= _dates(days[symbol], calendars) if symbol in days else {}
        own_flags = raised_flags(
            no_forecast=not made,
            stale=symbol in stale,
            last_days_unused=made and row["origin_date"] < row["last_date"],
        )
        of_the_data = [flag for flag in summary["flags"] if flag in _OF_THE_DATA]
        of_last_days = filter(_is_news, news.get(symbol, {}).get("flags", ()))
        of_forecasts = (forecast["flags"] for forecast in made.values())
        flags = distinct_flags([own_flags, of_the_data, of_last_days, *of_forecasts])
        absent = [
            _why_none(target, reasons[target].get(symbol))
            for target in _TARGETS
            if target not in made
        ]
        failure = summary["note"] if {"failed", "hours_mismatch"} & set(flags) else None
        rows.append(row | {"flags": flags, "note": sentences(failure, stale.get(symbol), *absent)})
    return MORNING.from_rows(rows)


def _is_news(flag: str) -> bool:
    return flag in DAY_FLAGS and DAY_FLAGS[flag].alarm != "never" and flag != "short_day"


def _figures(made: Mapping[str, Row]) -> Row:
    """The columns that the latest forecast of each target fills."""
    row: Row = {}
    for target, forecast in made.items():
        row |= {f"{target}_{name}": value for name, value in _as_volatility(forecast).items()}
        origin = min(row.get("origin_date", date.max), forecast["origin_date"])
        row |= {"level": forecast["level"], "origin_date": origin}
    return row


def _as_volatility(forecast: Row) -> Row:
    roots = {
        "volatility": forecast["variance"],
        "lower": forecast["lower"],
        "upper": forecast["upper"],
    }
    change = forecast["before"] and math.sqrt(forecast["variance"] / forecast["before"]) - 1
    return {name: value and math.sqrt(value) for name, value in roots.items()} | {
        "model": forecast["model"],
        "change": change,
    }


def _dates(asset: Row, calendars: Calendars) -> Row:
    market, last = calendars.expected(asset).market, asset["dates"][0]
    target = next(iter(market.schedule(last + timedelta(1), last + timedelta(30))["date"]), None)
    age = calendars.sessions_behind(asset, calendars.last_closed(asset))
    return {"last_date": last, "target_session": target, "age_sessions": age}


def _why_none(target: str, score: Row | None) -> str:
    reason = (
        score["note"]
        if score and score["note"]
        else "it has a single day, or forecasts.enabled is false"
    )
    return f"There is no {target.replace('_', '-')} forecast: {reason}."
