"""Reading positions from a file, a frame or a dict."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import polars as pl

from voltick.errors import InputError, UsageError
from voltick.inputs.cells import Cells, as_text
from voltick.inputs.containers import columns_of, index_of, is_pandas, is_table
from voltick.inputs.numbers import read_frame_numbers
from voltick.inputs.symbols import respelled
from voltick.readers.listed import CellKind, read_listed

_SIZES = ("value", "quantity")
_COLUMNS: dict[str, CellKind] = {"symbol": "text", "value": "holding", "quantity": "holding"}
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
    for line, row in read_listed(path, _COLUMNS, optional=_SIZES) if path else _rows(given):
        filled = [name for name in _SIZES if row.get(name) is not None]
        if len(filled) != 1 or not row["symbol"]:
            raise refusal(
                "it needs a symbol, and a number in just one of value and quantity", _LAYOUT, line
            )
        position = positions.setdefault(row["symbol"], Position())
        position.value += row.get("value") or 0.0
        position.quantity += row.get("quantity") or 0.0
    if not positions:
        raise refusal("there is no position", _LAYOUT, None)
    return positions


def by_asset(positions: Mapping[str, Position], assets: Collection[str]) -> dict[str, Position]:
    """Under the lake's names, so that BRK A is BRK.A unless an asset is called BRK A."""
    names = {respelled(asset): asset for asset in assets}
    held: dict[str, Position] = {}
    for written, position in positions.items():
        symbol = written if written in assets else names.get(respelled(written), written)
        total = held.setdefault(symbol, Position())
        total.value += position.value
        total.quantity += position.quantity
    return held


def _rows(given: Any) -> list[tuple[int, dict[str, Any]]]:
    given = given.to_dict() if is_pandas(given) and given.ndim == 1 else given
    if isinstance(given, Mapping) and all(isinstance(size, Real) for size in given.values()):
        given = {"symbol": list(map(str, given)), "value": list(map(float, given.values()))}
    columns = (index_of(given) | columns_of(given)) if is_table(given) else {}
    batch = Cells({name.strip().lower(): column for name, column in columns.items()})
    if "symbol" not in batch.cells or len(set(map(len, columns.values()))) > 1:
        raise UsageError(f"The positions are no file, dict of values or table of them. {_LAYOUT}")
    read_frame_numbers(batch, _SIZES, "positions")
    batch.refuse_faults("positions")
    frame = pl.DataFrame(batch.cells | {"symbol": as_text(batch.cells["symbol"])})
    return list(enumerate(frame.to_dicts(), 1))
