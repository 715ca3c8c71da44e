"""A user's table of ticks, in whatever container, as the canonical columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.inputs.containers import columns_of, index_of, is_pandas, is_table
from voltick.inputs.names import name_key
from voltick.inputs.tick_names import with_our_names
from voltick.tables.declare import Table

_REQUIRED = {"trades": ("price",), "quotes": ("bid", "ask"), "bars": ("close", "length")}


def as_frame(data: Any, kind: str) -> pl.DataFrame:
    """A Polars frame with lower-case names, the usual aliases replaced by ours."""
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
        has_time = {"time", "dt", "timestamp", "datetime"} & set(map(name_key, columns))
        index = {} if has_time else {"time": next(iter(index.values()))}
    columns = {name: level for name, level in index.items() if name_key(name)} | columns
    lowered = {name.strip().lower(): column for name, column in columns.items()}
    if len(lowered) < len(columns):
        raise UsageError(f"The {kind} have columns that differ only in case: {list(columns)}.")
    if len({len(column) for column in columns.values()}) > 1:
        raise UsageError(f"The {kind} do not form a table: their columns differ in length.")
    frame = pl.DataFrame(lowered)
    return frame if kind == "splits" else with_our_names(frame, kind)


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
    times, zone = _stamps(frame["time"], kind)
    columns = {
        name: _converted(frame[name], dtype, kind)
        for name, dtype in table.schema.items()
        if name in frame.columns and name not in ("time", "date")
    }
    rows = table.conform(pl.DataFrame(columns | {"time": times}))
    if "symbol" in columns and rows["symbol"].has_nulls():
        raise UsageError(f"Some of the {kind} have no symbol. Fill it in or drop those rows.")
    clock = pl.col("time_zone").fill_null(pl.lit(stamp_timezone, pl.String))
    return rows.with_columns(
        pl.col("symbol").fill_null(symbol), time_zone=pl.lit(zone) if zone else clock
    )


def _stamps(times: pl.Series, kind: str) -> tuple[pl.Series, str | None]:
    """Zoneless stamps, and "UTC" if the column had a zone."""
    # Only year-first text, since day and month could otherwise be swapped unnoticed.
    if times.dtype == pl.String and times.str.contains(r"^\d{4}-\d\d-\d\d[ T]\d").all():
        has_offset = times.str.contains(r"(Z|[+-]\d\d:?\d\d)$").any()
        try:
            times = times.str.to_datetime(time_unit="ns", time_zone="UTC" if has_offset else None)
        except pl.exceptions.PolarsError:
            raise UsageError(f"The time of the {kind} is text in no single format.") from None
    if not isinstance(times.dtype, pl.Datetime):
        raise UsageError(
            f"The time of the {kind} must hold a date and a time of day, but it is {times.dtype}, "
            f"such as {times[0]!r}. Convert it to a datetime first."
        )
    if times.has_nulls():
        row = times.is_null().arg_max()
        raise UsageError(f"Row {row} of the {kind} has no time. Drop such rows first.")
    if not times.dt.year().is_between(1679, 2260).all():
        raise UsageError(f"The {kind} have times outside the years 1679 to 2260. Check their unit.")
    zone = "UTC" if times.dtype.time_zone else None
    return times.dt.cast_time_unit("ns").to_physical().cast(pl.Datetime("ns")), zone


def _converted(column: pl.Series, dtype: pl.DataType, kind: str) -> pl.Series:
    if column.dtype == pl.Binary:
        column = column.cast(pl.String)
    if column.dtype.is_float():
        column = column.fill_nan(None)
    if column.dtype == pl.Float32:
        # Widening 157.8 directly would give 157.800003, which survives rounding.
        column = column.cast(pl.String)
    elif dtype == pl.String and column.dtype.is_float():
        # pandas reads numeric codes with gaps as floats.
        column = column.cast(pl.Int64, strict=False)
    elif column.dtype in (pl.Categorical, pl.Enum):
        column = column.cast(pl.String)
    if column.dtype == pl.String and dtype != pl.String:
        column = column.str.strip_chars().replace("", None)
    try:
        return column.cast(dtype)
    except pl.exceptions.PolarsError:
        wanted = "true or false" if dtype == pl.Boolean else "numbers"
        raise UsageError(
            f"The column {column.name} of the {kind} must hold {wanted}, not {column.dtype}."
        ) from None
