"""What a run says of an asset's latest day, written so that it can be kept."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from voltick.lake import parquet
from voltick.lake.layout import Layout
from voltick.lake.manifest import day_number
from voltick.lake.pieces import DataFile, piece_id
from voltick.lake.results import HISTORY_TABLES
from voltick.lake.runs import utc_now
from voltick.lake.tables import SUMMARY, SUMMARY_HISTORY


@dataclass(frozen=True)
class History:
    batch: int = 0
    entries: Sequence[tuple[str, int, int]] = ()
    """The table that said it, the date and the piece."""
    files: Sequence[DataFile] = ()


def write_history(
    layout: Layout,
    symbol: str,
    summary: dict[str, Any],
    forecasts: Mapping[str, pl.DataFrame],
    batch: int,
) -> History:
    said = {}
    if summary["last_date"] is not None:
        dated = (column.name for column in SUMMARY.columns if column.sql_type == "DATE")
        dates = {name: date.fromisoformat(summary[name]) for name in dated if summary.get(name)}
        said["summary", dates["last_date"]] = SUMMARY_HISTORY.from_rows(
            [summary | dates | {"symbol": symbol}]
        )
    for kind, rows in forecasts.items():
        if rows.height:
            said[kind, rows["origin_date"][-1]] = rows.filter(origin_date=rows["origin_date"][-1])
    entries, tables = [], defaultdict[str, dict[int, pl.DataFrame]](dict)
    for place, ((kind, day), rows) in enumerate(said.items()):
        entries.append((kind, day_number(day), piece_id(batch, place)))
        tables[HISTORY_TABLES[kind]][piece_id(batch, place)] = rows.with_columns(
            recorded_at=utc_now()
        )
    files = [
        file
        for name, pieces in tables.items()
        for file in parquet.write_pieces(layout, name, pieces)
    ]
    return History(batch, entries, files)
