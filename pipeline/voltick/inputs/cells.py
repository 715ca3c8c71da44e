"""A table's cells, from a file or a frame: as text, by role, and with what is wrong in them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.errors import InputError, UsageError

Settings = Mapping[str, str | int | Mapping[str, str]]


class Question(InputError):
    """A doubt that one of the ``candidates`` may settle. Whoever opened the table adds its name.

    ``example`` is the text of a cell in doubt, by which its line is found. The candidates of a
    choice are equally likely, so one is offered alone only if the others do not read the file.
    """

    def __init__(
        self,
        cause: str,
        advice: str,
        *candidates: Settings,
        line: int | None = None,
        example: str | None = None,
        is_choice: bool = False,
    ) -> None:
        super().__init__("", cause, f"{advice}.", line)
        self.advice, self.candidates, self.example = advice, candidates, example
        self.is_choice = is_choice


class Unstated(Question):
    """Something of which the table says nothing, so that no value can be offered."""


@dataclass
class Cells:
    """Consecutive rows, with one column for each role."""

    cells: dict[str, pl.Series]
    faults: list[tuple[NDArray[np.bool_], Callable[[int], str]]] = field(
        default_factory=list, kw_only=True
    )
    symbols: set[str] = field(default_factory=set, kw_only=True)
    """Those that ``read_symbols`` found."""

    def fault(self, is_bad: pl.Series | NDArray[np.bool_], reason: Callable[[int], str]) -> None:
        """Marks rows as unreadable; ``reason`` is given a row's place among them."""
        if is_bad.any():
            mask = is_bad.fill_null(False).to_numpy() if isinstance(is_bad, pl.Series) else is_bad
            self.faults.append((mask, reason))

    def refuse_faults(self, name: str) -> None:
        """A notebook's frame has no table of rejects, so one unreadable row refuses it."""
        for mask, reason in self.faults:
            row = int(mask.argmax())
            raise UsageError(f"Row {row} of the {name}: {reason(row)}. Mend or drop such rows.")


def as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return (column.to_physical() if column.dtype.is_temporal() else column).cast(pl.String)


def examples_in(column: pl.Series) -> list[str]:
    """The first filled cells as text; none of a column of dates or times."""
    if column.dtype.is_temporal():
        return []
    return [text.strip() for text in as_text(column.head(100)).drop_nulls() if text.strip()]


def most(examples: Sequence[str], test: Callable[[str], object]) -> bool:
    """Whether over half of the examples pass, since some of them may be faulty."""
    needed = len(examples) // 2 + 1
    spare = len(examples) - needed
    for text in examples:
        needed, spare = (needed - 1, spare) if test(text) else (needed, spare - 1)
        if not needed or spare < 0:
            break
    return not needed


def shown(text: object, width: int = 60) -> str:
    """A user's text, shortened and safe to print in a message."""
    text = "" if text is None else str(text)
    return repr(text if len(text) <= width else text[:width] + "…")
