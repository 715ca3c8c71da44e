"""Reading positions from a file, a frame or a dict."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from voltick.errors import InputError, UsageError
from voltick.inputs.containers import columns_of, index_of, is_pandas, is_table
from voltick.lake.side_tables import listed_number, listed_rows

_SIZES = ("value", "quantity")
_LAYOUT = "Give the columns symbol and value, or symbol and quantity."


@dataclass
class Position:
    """An asset's lines, added up."""

    value: float = 0.0
    quantity: float = 0.0


def read_positions(given: Any) -> dict[str, Position]:
    path = Path(given) if isinstance(given, str | os.PathLike) else None
    if path and not path.is_file():
        raise UsageError(f"There is no file {path}. Check the path.")

    def refusal(cause: str, remedy: str, line: int | None) -> Exception:
        place = f"Position {line}" if line else "The positions"
        return (
            InputError(path, cause, remedy, line)
            if path
            else UsageError(f"{place}: {cause}. {remedy}")
        )

    positions: dict[str, Position] = {}
    for line, row in listed_rows(path, ("symbol",)) if path else _rows(given):
        filled = [name for name in _SIZES if row.get(name) not in (None, "")]
        if len(filled) != 1 or not row["symbol"]:
            raise refusal("it needs a symbol, and just one of value and quantity", _LAYOUT, line)
        if not math.isfinite(size := _size(row[filled[0]])):
            remedy = "Write a plain number such as -2500.5, without signs of currency or thousands."
            raise refusal(f"{row[filled[0]]!r} is not a number", remedy, line)
        position = positions.setdefault(str(row["symbol"]), Position())
        setattr(position, filled[0], getattr(position, filled[0]) + size)
    if not positions:
        raise refusal("there is no position", _LAYOUT, None)
    return positions


def _size(cell: Any) -> float:
    with suppress(ValueError, TypeError):
        return listed_number(cell) if isinstance(cell, str) else float(cell)
    return math.nan


def _rows(given: Any) -> Iterator[tuple[int, dict[str, Any]]]:
    given = given.to_dict() if is_pandas(given) and given.ndim == 1 else given
    if isinstance(given, Mapping) and all(isinstance(size, Real) for size in given.values()):
        return enumerate(({"symbol": symbol, "value": size} for symbol, size in given.items()), 1)
    columns = (index_of(given) | columns_of(given)) if is_table(given) else {}
    columns = {name.strip().lower(): column for name, column in columns.items()}
    if "symbol" not in columns:
        raise UsageError(f"The positions are no file, dict of values or table of them. {_LAYOUT}")
    return enumerate(
        (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)), 1
    )
