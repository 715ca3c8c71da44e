"""A user's table of ticks, in whatever container, as the canonical columns."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from voltick.cleaning.column_names import with_our_names
from voltick.errors import UsageError
from voltick.inputs.names import name_key
from voltick.tables.declare import Table

_REQUIRED = {"trades": ("price",), "quotes": ("bid", "ask"), "bars": ("close", "length")}


def as_frame(data: Any, kind: str) -> pl.DataFrame:
    """A Polars frame with lower-case names, the usual aliases replaced by ours."""
    pandas = sys.modules.get("pandas")
    try:
        if isinstance(data, pl.LazyFrame):
            frame = data.collect()
        elif isinstance(data, pl.DataFrame):
            frame = data
        elif pandas is not None and isinstance(data, pandas.Series | pandas.DataFrame):
            frame = _from_pandas(data, pandas)
        elif isinstance(data, np.ndarray) and data.dtype.names:
            frame = pl.DataFrame({name: _column(data[name]) for name in data.dtype.names})
        elif isinstance(data, Mapping):
            frame = pl.DataFrame({str(name): _column(values) for name, values in data.items()})
        else:
            frame = None
    except (pl.exceptions.PolarsError, TypeError, ValueError) as error:
        raise UsageError(f"The {kind} do not form a table: {error}") from None
    if frame is None:
        raise UsageError(
            f"Give the {kind} as a Polars or pandas frame, a dict of arrays or a structured "
            f"array, not {type(data).__name__}. To load a file, use read_ticks."
        )
    names = [name.strip().lower() for name in frame.columns]
    if len(set(names)) < len(names):
        raise UsageError(f"The {kind} have columns that differ only in case: {frame.columns}.")
    frame = frame.rename(dict(zip(frame.columns, names, strict=True)))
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


def _from_pandas(data: Any, pandas: Any) -> pl.DataFrame:
    if isinstance(data, pandas.Series):
        data = data.to_frame("price")
    keys = {name_key(str(name)) for name in data.columns}
    if isinstance(data.index, pandas.DatetimeIndex):
        has_time = bool(keys & {"time", "dt", "timestamp", "datetime"})
        data = data.reset_index(drop=True) if has_time else data.reset_index(names="time")
    elif any(name is not None and name not in data.columns for name in data.index.names):
        data = data.reset_index()
    # pandas reads a column of codes such as 4 and F in pieces, some as numbers.
    mixed = [
        name
        for name, values in data.items()
        if values.dtype == object and pandas.api.types.infer_dtype(values).startswith("mixed")
    ]
    return pl.from_pandas(data.astype(dict.fromkeys(mixed, "string")).rename(columns=str))


def _column(values: Any) -> Any:
    if isinstance(values, np.ndarray) and values.dtype.kind == "M" and values.dtype != "M8[D]":
        return values.astype("M8[ns]")
    if isinstance(values, np.ndarray) and values.dtype.kind == "S":
        return values.astype(str)
    return values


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
