"""A notebook's returns and columns, from any container, on one run of days."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.inference.dating import date_column, frame_dates, index_dates
from voltick.inference.robust.algebra import Floats
from voltick.inference.series import read_columns


@dataclass(frozen=True)
class NamedColumns:
    """Columns of one length, in the order given."""

    columns: dict[str, Floats]
    dates: Any = None


def read_blocks(data: Any, default_name: str) -> list[NamedColumns]:
    """The numeric columns of a frame, mapping, series or array with a row for each day."""
    if data is None:
        return []
    if isinstance(data, str):
        raise UsageError(f"Give the {default_name} values themselves, not the text {data!r}.")
    if isinstance(data, Mapping):
        dated = date_column(data)
        return [
            NamedColumns(
                {str(key): _floats(key, values)},
                _own_dates(values) if dated is None else data[dated],
            )
            for key, values in data.items()
            if key != dated
        ]
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if hasattr(data, "columns") and hasattr(data, "dtypes"):
        return [_frame_block(data)]
    if isinstance(data, list | tuple):
        with suppress(ValueError):  # Ragged rows get their message below.
            data = np.array(data)
    if isinstance(data, np.ndarray) and data.ndim == 2 and data.shape[1] > 1:
        names = [f"{default_name}_{place + 1}" for place in range(data.shape[1])]
        pairs = zip(names, data.T, strict=True)
        return [NamedColumns({name: _floats(name, values) for name, values in pairs})]
    name = str(getattr(data, "name", None) or default_name)
    return [NamedColumns({name: _floats(name, data)}, index_dates(data))]


def align(blocks: Sequence[NamedColumns]) -> tuple[list[dict[str, Floats]], list[date] | None]:
    """Each block's columns on the days of the first dated block, oldest first, and those days.

    Dated blocks are joined by date. Undated ones are taken to run in that first block's order.
    """
    orders = [_chronology(block) for block in blocks]
    order, days = next((pair for pair in orders if pair[1] is not None), orders[0])
    aligned = []
    for block, (own_order, own_days) in zip(blocks, orders, strict=True):
        name = next(iter(block.columns))
        if own_days is None:
            if own_order.size != order.size:
                raise UsageError(
                    f"{name} has {own_order.size} values for {order.size} days. "
                    "Give one row for each day, or give dates with both."
                )
            places = order
        else:
            _, wanted, found = np.intersect1d(days, own_days, return_indices=True)
            if order.size and not wanted.size:
                raise UsageError(f"{name} has no date in common with the returns.")
            places = np.full(order.size, -1)  # The last place holds NaN.
            places[wanted] = own_order[found]
        aligned.append(
            {name: np.append(values, np.nan)[places] for name, values in block.columns.items()}
        )
    return aligned, None if days is None else days.tolist()


def _chronology(block: NamedColumns) -> tuple[np.ndarray, Any]:
    n_rows = len(next(iter(block.columns.values())))
    (order,), days = read_columns([np.arange(n_rows)], dates=block.dates)
    return order.astype(np.intp), days


def _frame_block(frame: Any) -> NamedColumns:
    kinds = list(zip(frame.columns, frame.dtypes, strict=True))
    dated, dates = frame_dates(frame)
    if isinstance(frame, pl.DataFrame):
        numeric = [name for name, kind in kinds if kind.is_numeric() or kind == pl.Boolean]
    else:
        numeric = [name for name, kind in kinds if kind.kind in "fiub"]
    columns = {str(name): _floats(name, frame[name]) for name in numeric if name != dated}
    if not columns:
        raise UsageError("The frame has no numeric column. Convert its values to numbers.")
    return NamedColumns(columns, dates)


def _own_dates(values: Any) -> Any:
    """The dates of a column as ``_floats`` gives it, which puts a frame in date order."""
    if hasattr(values, "columns"):
        return read_columns([values])[1]
    return index_dates(values)


def _floats(name: Any, values: Any) -> Floats:
    if not hasattr(values, "columns") and index_dates(values) is not None:
        values = values.reset_index(drop=True)  # or else read_columns would sort them
    try:
        return read_columns([values])[0][0]
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from None
