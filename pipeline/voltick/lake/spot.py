"""Spot variance on request, from an asset's stored clean prices."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.analysis.settings import AssetSettings
from voltick.errors import UsageError
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import fetch_frame, summary_of
from voltick.measures.days import spot_of_days
from voltick.sessions.market import market_for

_DAYS_AT_ONCE = 20


def measured_prices(database: DuckDBPyConnection, symbol: str, days: pl.DataFrame) -> pl.DataFrame:
    """The prices behind these rows of ``days``. A continuous symbol's are its contracts'."""
    dates = ", ".join(f"'{day}'" for day in days["date"])
    own = f"symbol = {quoted_text(symbol)} AND date IN ({dates})"
    prices = fetch_frame(
        database,
        f"WITH other AS (FROM clean_prices WHERE {own}) FROM other UNION ALL "
        "SELECT symbol, date, time_utc, price FROM clean_trades ANTI JOIN other USING (date) "
        f"WHERE {own} ORDER BY date, time_utc",
    )
    contracts = days["contract"].drop_nulls().unique().sort() if prices.is_empty() else ()
    parts = [
        measured_prices(database, name, days.filter(contract=name).with_columns(contract=None))
        for name in contracts
    ]
    return pl.concat([prices, *parts]).with_columns(symbol=pl.lit(symbol))


def stored_spot(
    database: DuckDBPyConnection,
    settings: AssetSettings,
    symbol: str,
    start: date | None,
    end: date | None,
) -> pl.DataFrame:
    """From ``start`` to ``end``. Without an end it is one day, and without either the last."""
    calendar = summary_of(database, symbol)["calendar"]
    own = f"symbol = {quoted_text(symbol)} AND coverage IS NOT NULL"
    days = fetch_frame(database, f"FROM days WHERE {own} ORDER BY date")
    if days.is_empty():
        raise UsageError(f"{symbol} has no intraday prices, which spot variance needs.")
    first, last = days["date"][0], days["date"][-1]
    start, end = start or (first if end else last), end or start or last
    if (days := days.filter(pl.col("date").is_between(start, end))).is_empty():
        raise UsageError(
            f"{symbol} has no session from {start} to {end}. Its days run from {first} to {last}."
        )
    market = market_for(settings.market, calendar)
    return pl.concat(
        spot_of_days(measured_prices(database, symbol, part), part, market, settings.measures)
        for part in days.iter_slices(_DAYS_AT_ONCE)
    )
