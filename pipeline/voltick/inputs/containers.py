"""Any of a notebook's containers as Polars columns. Nothing else knows pandas or NumPy input."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from voltick.errors import UsageError

Columns = dict[str, pl.Series]
_FAULTS = (pl.exceptions.PolarsError, TypeError, ValueError)


def is_pandas(value: Any) -> bool:
    return type(value).__module__.partition(".")[0] == "pandas"


def is_table(data: Any) -> bool:
    """Whether it has named columns."""
    is_structured = isinstance(data, np.ndarray) and bool(data.dtype.names)
    is_frame = isinstance(data, pl.LazyFrame | pl.DataFrame) or (is_pandas(data) and data.ndim == 2)
    return is_frame or is_structured or isinstance(data, Mapping)


def columns_of(table: Any) -> Columns:
    if isinstance(table, pl.LazyFrame | pl.DataFrame):
        return table.lazy().collect().to_dict()
    is_structured = isinstance(table, np.ndarray)
    pairs = (
        [(name, table[name]) for name in table.dtype.names] if is_structured else [*table.items()]
    )
    if len({str(name) for name, _ in pairs}) < len(pairs):
        raise UsageError("Two columns of the frame have the same name. Rename one.")
    return {str(name): as_column(values, str(name)) for name, values in pairs}


def index_of(data: Any) -> Columns:
    """The levels of a pandas index. One without a name is called ``index_level_0`` and so on."""
    is_indexed = is_pandas(data) and hasattr(data, "index")
    if not is_indexed or type(data.index).__name__ == "RangeIndex":
        return {}
    names = [str(name or f"index_level_{level}") for level, name in enumerate(data.index.names)]
    return {name: as_column(data.index.get_level_values(at), name) for at, name in enumerate(names)}


def as_column(values: Any, name: str) -> pl.Series:
    try:
        return _converted(values).alias(name)
    except _FAULTS as error:
        raise UsageError(
            f"{name}: give one column of real numbers, dates or text ({error})."
        ) from None


def _converted(values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    if is_pandas(values):
        import pandas as pd

        values = pd.Series(values)
        if isinstance(values.dtype, pd.PeriodDtype):
            values = values.dt.to_timestamp()
        # pandas reads a column of codes such as 4 and F in pieces, some as numbers.
        is_mixed = pd.api.types.infer_dtype(values).startswith("mixed")
        return pl.Series(values.astype("string") if is_mixed else values)
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    array = np.asarray(values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or array.dtype.kind == "c":
        raise ValueError(f"it has the shape {array.shape} and the type {array.dtype}")
    if array.dtype.kind == "M":
        is_daily = np.datetime_data(array.dtype)[0] in "YMWD"
        return pl.Series(array.astype("M8[D]" if is_daily else "M8[ns]"))
    if array.dtype.kind != "O":
        return pl.Series(array.astype(str) if array.dtype.kind == "S" else array)
    return pl.Series([_plain(value) for value in array], strict=False)


def _plain(value: Any) -> Any:
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if hasattr(value, "to_timestamp"):
        return value.to_timestamp()
    return value.item() if isinstance(value, np.generic) else value
