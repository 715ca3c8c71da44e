"""Reading positions from a file, a frame or a dict."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

from voltick.book.position_columns import (
    LAYOUT,
    Refuse,
    check_other_columns,
    find_columns,
    header_keys,
)
from voltick.book.position_lines import (
    Line,
    check_total,
    is_footnote,
    is_total,
    position_rows,
    read_lines,
)
from voltick.book.position_titles import check_titles, stated_dates
from voltick.errors import InputError, UsageError
from voltick.inputs.containers import columns_of, index_of, is_pandas, is_table
from voltick.readers.listed import Written, read_written, rows_of

_SHEET = re.compile(r"(?i)position|holding|portfolio")


@dataclass
class Position:
    """An asset's lines, added up."""

    value: float = 0.0
    """Of the lines that state one."""
    quantity: float = 0.0
    """Of the others, times their multipliers."""
    lines: tuple[Line, ...] = field(default=(), compare=False)

    def __add__(self, other: "Position") -> "Position":
        return Position(
            self.value + other.value, self.quantity + other.quantity, self.lines + other.lines
        )

    @property
    def has_quantity(self) -> bool:
        return any(line.quantity for line in self.lines)

    @property
    def is_flat(self) -> bool:
        return not (self.value or self.quantity or sum(line.units for line in self.lines))


def read_positions(
    given: Any, ignored: Collection[str] = (), assets: Collection[str] = ()
) -> dict[str, Position]:
    """By symbol as written. ``assets`` tells a ticker such as SUM from a row of totals."""
    path = Path(given) if isinstance(given, str | os.PathLike) else None
    if path and not path.is_file():
        raise UsageError(f"There is no file {path}. Check the path.")

    def refuse(cause: str, remedy: str, line: int | None) -> Exception:
        if path:
            return InputError(path, cause, remedy, line)
        return UsageError(f"{f'Position {line}' if line else 'The positions'}: {cause}. {remedy}")

    table = read_written(path, header_keys, _SHEET) if path else _of_a_frame(given)
    positions: dict[str, Position] = {}
    for line in _lines(table, ignored, set(assets), refuse) if table.names else ():
        own = Position(line.value or 0.0, line.units if line.value is None else 0.0, (line,))
        positions[line.symbol] = positions.get(line.symbol, Position()) + own
    if not positions:
        raise refuse("there is no position", LAYOUT, None)
    return positions


def _lines(
    table: Written, ignored: Collection[str], assets: Collection[str], refuse: Refuse
) -> Sequence[Line]:
    columns = find_columns(table.names, [cells for _, cells in table.rows], ignored, refuse)
    rows = position_rows(columns, table.rows, assets)
    last = rows[-1][0] if rows else 0
    for number, cells in table.misfits:
        label = next(filter(None, cells))
        is_remark = number > last and is_footnote(cells)
        if not is_remark and (label in assets or not is_total(label)):
            cause = f"the row has {len(cells)} fields where {len(table.names)} are expected"
            raise refuse(cause, "Correct that line.", number)
    check_other_columns(columns, rows, ignored, refuse)
    lines = read_lines(columns, rows, table.usual_mark, refuse)
    below = [row for row in table.rows if row[0] > last]
    check_total(columns, rows, below, lines, table.usual_mark, refuse)
    remarks = [" ".join(filter(None, cells)) for _, cells in (*below, *table.misfits)]
    has_shorts = any((line.value or line.units) < 0 for line in lines)
    check_titles(table.titles, [*remarks, *table.comments], has_shorts, refuse)
    dated = [cells[columns.places["date"]] for _, cells in rows if "date" in columns.places]
    as_of = stated_dates(dated, table.titles, refuse)
    return [replace(line, as_of=as_of) for line in lines]


def _of_a_frame(given: Any) -> Written:
    given = given.to_dict() if is_pandas(given) and given.ndim == 1 else given
    if isinstance(given, Mapping) and all(isinstance(size, Real) for size in given.values()):
        given = {"symbol": list(map(str, given)), "value": list(map(float, given.values()))}
    columns = (index_of(given) | columns_of(given)) if is_table(given) else {}
    if len(set(map(len, columns.values()))) != 1:
        raise UsageError(f"The positions are no file, dict of values or table of them. {LAYOUT}")
    return Written(list(columns), list(enumerate(rows_of(columns.values()), 1)))
