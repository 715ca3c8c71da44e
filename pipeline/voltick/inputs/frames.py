"""A notebook's table of ticks, in whatever container, read as a file's columns are."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.inputs.cells import Cells, Question, examples_in
from voltick.inputs.containers import columns_of, index_of, is_pandas, is_table
from voltick.inputs.labels import recode
from voltick.inputs.names import BEST_QUOTE_KEYS, TICK_ROLES, column_key, name_key, zone_of_stamps
from voltick.inputs.numbers import read_frame_numbers
from voltick.inputs.stamps import StampReader, are_dates_alone
from voltick.inputs.symbols import plain_symbol, respelled
from voltick.inputs.ticks import NUMBERS, as_table, beside_trades, normalise
from voltick.settings.source import ReadOptions
from voltick.tables.declare import Table

_REQUIRED = {"trades": ("price",), "quotes": ("bid", "ask"), "bars": ("close", "length")}
_ROLES = TICK_ROLES | {"symbol": (*TICK_ROLES["symbol"], "permno")}


def as_frame(data: Any, kind: str) -> pl.DataFrame:
    """A Polars frame with lower-case names, in which each known column also bears its role's."""
    data = data.to_frame("price") if is_pandas(data) and data.ndim == 1 else data
    if not is_table(data):
        raise UsageError(
            f"Give the {kind} as a Polars or pandas frame, a dict of arrays or a structured "
            f"array, not {type(data).__name__}. To load a file, use read_ticks."
        )
    if isinstance(data, Mapping):  # One value may stand for a whole column.
        length = max((len(values) for values in data.values() if np.ndim(values)), default=1)
        data = {name: own if np.ndim(own) else [own] * length for name, own in data.items()}
    columns, index = columns_of(data), index_of(data)
    if [isinstance(level.dtype, pl.Datetime) for level in index.values()] == [True]:
        ((name, level),) = index.items()
        has_time = {"time", "dt", "timestamp", "datetime"} & set(map(name_key, columns))
        index = {} if has_time else {name if zone_of_stamps(name) else "time": level}
    columns = {name: level for name, level in index.items() if name_key(name)} | columns
    lowered = {name.strip().lower(): column for name, column in columns.items()}
    if len(lowered) < len(columns):
        raise UsageError(f"The {kind} have columns that differ only in case: {list(columns)}.")
    if len({len(column) for column in columns.values()}) > 1:
        raise UsageError(f"The {kind} do not form a table: their columns differ in length.")
    frame = pl.DataFrame(lowered)
    if kind != "splits":
        return _with_roles(frame, {name: name.strip().lower() for name in columns}, kind)
    return frame.with_columns(recode(frame["symbol"], plain_symbol)) if "symbol" in frame else frame


def _with_roles(frame: pl.DataFrame, lowered: Mapping[str, str], kind: str) -> pl.DataFrame:
    """A name of ours is the user's word, and outranks a vendor's, bar the best quotes'."""
    by_key = {column_key(name): name for name in reversed(list(lowered))}
    found = {
        role: by_key[key] for role, keys in _ROLES.items() for key in keys[::-1] if key in by_key
    }
    is_best = any(key in by_key for key in BEST_QUOTE_KEYS)
    if found.keys() & {"bid", "close"}:  # Beside quotes or bars, a mid price makes no trade.
        found.pop("price", None)
    if "time" not in found and "date" in found and _has_clock(frame[lowered[found["date"]]]):
        found["time"] = found["date"]
    named = {
        role: pl.col(lowered[name])
        for role, name in found.items()
        if role not in frame.columns or (is_best and role in ("bid", "ask"))
    }
    if "time" in named and (zone := zone_of_stamps(found["time"])):
        named["time_zone"] = pl.lit(zone)
    frame = frame.with_columns(**named)
    if is_best and (kind == "quotes" or "price" not in frame.columns):
        return frame.drop("venue", strict=False).with_columns(is_nbbo=True)
    return frame


def _has_clock(dates: pl.Series) -> bool:
    if dates.dtype == pl.Datetime:
        return (dates != dates.dt.truncate("1d")).any()
    return dates.dtype != pl.Date and not are_dates_alone(examples_in(dates))


def canonical(
    frame: pl.DataFrame, table: Table, *, symbol: str, stamp_timezone: str | None
) -> pl.DataFrame:
    """The columns of ``table``. Only the time and the prices are required."""
    kind = table.name
    missing = [name for name in ("time", *_REQUIRED[kind]) if name not in frame.columns]
    if missing:
        hint = " Give a bar's length in seconds as bar_seconds." if "length" in missing else ""
        raise UsageError(
            f"The {kind} need the column(s) {', '.join(missing)}; "
            f"they have {', '.join(frame.columns) or 'none'}.{hint}"
        )
    if frame.is_empty():
        return table.empty()
    if kind == "quotes" and "price" in frame.columns:
        frame = beside_trades(frame.drop("condition", strict=False), frame["price"].is_not_null())
    wanted = {*table.names, "nanoseconds", "suffix", "cancel", "size", "bid"}
    batch = Cells({column.name: column for column in frame if column.name in wanted})
    try:
        read_frame_numbers(batch, [*NUMBERS, "length", "grid_seconds"], kind)
        is_wrds = "timem" in map(column_key, frame.columns)
        stamps = StampReader(ReadOptions(), examples_in(frame["time"]), is_wrds=is_wrds)
        cells = normalise(batch, stamps, {})
        batch.refuse_faults(kind)
        rows = as_table(table, cells, symbol=respelled(symbol))
    except Question as doubt:
        remedy = "Convert the time to a datetime, with a date and a time of day, first."
        raise UsageError(f"In the {kind}, {doubt.cause}. {remedy}") from None
    except pl.exceptions.PolarsError as error:
        raise UsageError(f"A column of the {kind} has the wrong type: {error}") from None
    clock = pl.col("time_zone").fill_null(pl.lit(stamp_timezone, pl.String))
    return rows.with_columns(time_zone=pl.lit("UTC") if stamps.is_utc else clock)
