"""A daily table's cells as long rows of symbol, date, name and value."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any
from zlib import crc32

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.inputs.cells import Unstated, as_text, shown
from voltick.inputs.dates import UNREADABLE, DateReader
from voltick.inputs.labels import read_symbols, recode
from voltick.numerics.by_date import day_numbers
from voltick.readers.midnights import late_minutes, on_local_dates
from voltick.readers.swapped_dates import are_swapped, swapped_back
from voltick.readers.table import RowBatch
from voltick.readers.tabular import TabularSource
from voltick.tables.raw import CONTRACT_ID

_A_MONDAY = date(1900, 1, 1)
_LONG = {"symbol": pl.String, "date": pl.Date, "name": pl.String, "value": pl.Float64}


@dataclass(frozen=True)
class DailyColumns:
    keys: Mapping[str, int]
    """The places of the date, and of the symbol, contract and measure's name that have columns."""
    values: Mapping[int, str]
    """For each column of values, the name of its series."""
    symbol: str | None = None
    assets: Mapping[int, str] | None = None
    """For each column of values, its symbol, in a table that is wide by asset."""
    letters_are_missing: bool = False


def read_dates(batch: RowBatch, dates: DateReader) -> NDArray[np.int64]:
    written, source = batch.cells["date"], batch.table.source
    is_unplaced = source.has_lost_zone and not source.options.timezone
    # No zone is further ahead than 14 hours.
    if is_unplaced and written.dtype == pl.Datetime and (written.dt.hour() >= 10).any():
        cause = "the stamps were saved without a zone, and east of Greenwich they are a day later"
        raise Unstated(
            cause, "Name the zone that R showed them in with --timezone, as in Area/City"
        )
    days = dates.read(written)
    batch.fault(days == UNREADABLE, lambda row: f"{shown(as_text(written)[row])} is not a date")
    return days


def read_long(source: TabularSource, columns: DailyColumns) -> pl.DataFrame:
    """All rows, with the line that each came from."""
    dates = DateReader(source.options.date_format)
    frames = [pl.DataFrame(schema=_LONG | {"line": pl.Int64, "late": pl.Int64})]
    days = []
    roles = {str(place): place for place in columns.values}
    for batch in source.table.batches(
        {**columns.keys, **roles}, roles, letters_are_missing=columns.letters_are_missing
    ):
        keys = {"line": pl.Series(batch.lines)}
        if "date" in batch.cells:
            keys["date"] = pl.Series(read_dates(batch, dates)).cast(pl.Int32).cast(pl.Date)
            keys["late"] = late_minutes(batch.cells["date"])
        if "symbol" in batch.cells:
            keys["symbol"] = read_symbols(batch)
        if "measure" in batch.cells:
            keys["name"] = names = recode(batch.cells["measure"], lambda text: text.strip() or None)
            batch.fault(names.is_null(), lambda row: "the measure has no name")
        values = {role: batch.cells[role] for role in roles}
        if "contract" in batch.cells:
            values[CONTRACT_ID] = recode(batch.cells["contract"], _as_id).cast(pl.Float64)
        frame = batch.sound_rows(pl.DataFrame(keys | values))
        if "date" in keys:
            days.append(day_numbers(frame))
        frame = frame.unpivot(list(values), index=list(keys), variable_name="place")
        if "symbol" not in keys:
            symbol = _by_place(columns.assets) if columns.assets else pl.lit(columns.symbol)
            frame = frame.with_columns(symbol=symbol)
        if "name" not in keys:
            frame = frame.with_columns(name=_by_place({**columns.values, CONTRACT_ID: CONTRACT_ID}))
        if "date" not in keys:
            frame = frame.with_columns(date=pl.lit(None, pl.Date), late=pl.lit(None, pl.Int64))
        frames.append(frame.select(*_LONG, "line", "late"))
    rows = pl.concat(frames)
    if days and are_swapped(source, np.concatenate(days)):
        mended = swapped_back(day_numbers(rows))
        rows = rows.with_columns(date=pl.Series(mended).cast(pl.Int32).cast(pl.Date))
    rows = on_local_dates(source, rows)
    if "date" in columns.keys:
        return rows
    source.warn("The table has no dates, so its rows are taken as consecutive days, oldest first.")
    place = pl.int_range(pl.len()).over("symbol", "name")
    return rows.with_columns(date=pl.lit(_A_MONDAY) + pl.duration(days=place // 5 * 7 + place % 5))


def _as_id(contract: str) -> str | None:
    """The table holds numbers alone, and a contract needs the same one in every file."""
    return str(crc32(name.encode())) if (name := contract.strip()) else None


def _by_place(labels: Mapping[Any, str]) -> pl.Expr:
    mapping = {str(place): label for place, label in labels.items()}
    return pl.col("place").replace_strict(mapping, return_dtype=pl.String)
