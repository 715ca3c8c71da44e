"""What a run says of an asset's latest day, so that it can be kept."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import polars as pl

from voltick.analysis.asset import Tables
from voltick.lake.manifest import day_number
from voltick.lake.results import HISTORY_TABLES
from voltick.lake.runs import utc_now
from voltick.lake.tables import SUMMARY, SUMMARY_HISTORY


def said_today(
    symbol: str, summary: dict[str, Any], parts: Mapping[str, Tables]
) -> Iterator[tuple[str, int, Tables]]:
    """The table that says it, the day, and the rows under the name of the table that keeps them."""
    if summary.get("last_date"):
        row = summary_row(symbol, summary) | {"recorded_at": utc_now()}
        kept = {SUMMARY_HISTORY.name: SUMMARY_HISTORY.from_rows([row])}
        yield "summary", day_number(row["last_date"]), kept
    for kind, rows in (table for tables in parts.values() for table in tables.items()):
        if kind in HISTORY_TABLES and rows.height:
            day = rows.select(pl.max("origin_date")).item()
            latest = rows.filter(origin_date=day).with_columns(recorded_at=utc_now())
            yield kind, day_number(day), {HISTORY_TABLES[kind]: latest}


def summary_row(symbol: str, summary: dict[str, Any]) -> dict[str, Any]:
    """From its JSON, in which dates are text."""
    dated = (column.name for column in SUMMARY.columns if column.sql_type == "DATE")
    dates = {name: date.fromisoformat(summary[name]) for name in dated if summary.get(name)}
    return summary | {"symbol": symbol} | dates
