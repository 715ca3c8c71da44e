"""Named columns of cells, whether they come from text or from a binary file."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.inputs.cells import shown
from voltick.inputs.names import name_key
from voltick.readers import limits
from voltick.readers.context import SourceStream
from voltick.readers.numbers import decimal_marks, to_numbers
from voltick.readers.problems import EXPORT_AGAIN


@dataclass
class RowBatch:
    """Consecutive rows, with one column for each role that was asked for."""

    table: "SourceTable"
    cells: dict[str, pl.Series]
    lines: NDArray[np.int64]
    text_of: Callable[[int], str]
    _faults: list[tuple[NDArray[np.bool_], Callable[[int], str]]] = field(default_factory=list)

    def fault(self, is_bad: pl.Series | NDArray[np.bool_], reason: Callable[[int], str]) -> None:
        """Marks rows as unreadable; ``reason`` is given a row's place in the batch."""
        if is_bad.any():
            mask = is_bad.fill_null(False).to_numpy() if isinstance(is_bad, pl.Series) else is_bad
            self._faults.append((mask, reason))

    def settle(self) -> NDArray[np.bool_] | None:
        """Logs the marked rows. Returns which rows are sound, or None if all are."""
        log, faults = self.table.source.rejects, self._faults
        if not faults:
            log.good_rows += len(self.lines)
            return None
        is_bad = np.logical_or.reduce([mask for mask, _ in faults])
        for row in is_bad.nonzero()[0].tolist():
            line = int(self.lines[row])
            text = self.text_of(line)
            if not self.table.is_filler(text, line):
                log.add(line, text, next(reason(row) for mask, reason in faults if mask[row]))
        log.good_rows += int((~is_bad).sum())
        return ~is_bad

    def sound_rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        is_sound = self.settle()
        return frame if is_sound is None else frame.filter(pl.Series(is_sound))


class SourceTable(ABC):
    names: list[str]
    """As written; "1", "2", … when there is no header."""
    sample: list[list[str]]
    """The first rows as text."""
    has_header: bool = True
    delimiter: str | None = None

    def __init__(self, source: SourceStream) -> None:
        self.source = source

    @cached_property
    def keys(self) -> list[str]:
        return [name_key(name) for name in self.names]

    def rename(self, names: list[str]) -> None:
        self.names, self.keys = names, [name_key(name) for name in names]

    def has(self, *keys: str) -> bool:
        return all(key in self.keys for key in keys)

    def examples(self, column: int) -> list[str]:
        return [cell for row in self.sample if (cell := row[column].strip())]

    def check_width(self, width: int) -> None:
        if width > limits.MAX_COLUMNS:
            cause = f"it has more than {limits.MAX_COLUMNS:,} columns"
            raise self.source.error(cause, "Split it, or write it with one row a symbol and day.")

    def is_filler(self, text: str, line: int) -> bool:
        """Whether an unreadable line is no loss, such as an empty row or a repeated header."""
        return not name_key(text)

    def reject_misfit(self, line: int, text: str, reason: str, is_cut: bool) -> None:
        """Logs a row of the wrong width, unless the file ends in the middle of it."""
        if is_cut:
            cause = f"the file is cut short in its last line: {reason}"
            raise self.source.error(cause, EXPORT_AGAIN, line)
        self.source.rejects.add(line, text, reason)

    def batches(
        self,
        roles: Mapping[str, int],
        numbers: Collection[str] = (),
        integers: Collection[str] = (),
        *,
        letters_are_missing: bool = False,
    ) -> Iterator[RowBatch]:
        """Roles among ``numbers`` come as finite floats or nulls, the rest as the file has them.

        ``integers`` names roles that may as well come as integers, which is faster than text.
        """
        examples = {role: self.examples(roles[role]) for role in numbers}
        marks = decimal_marks(self.source, examples, self.delimiter)
        types: dict[str, pl.DataType] = dict.fromkeys(integers, pl.Int64())
        types |= {role: pl.Float64() for role in numbers if marks[role] != ","}
        for batch in self._raw_batches(roles, types):
            for role in numbers:
                written = batch.cells[role]
                if letters_are_missing and written.dtype == pl.String:
                    written = written.str.replace(r"^\s*[A-Za-z]\s*$", "")
                batch.cells[role], is_bad = to_numbers(written, marks[role])
                if is_bad is not None:
                    batch.fault(is_bad, _not_a_number(self.names[roles[role]], written))
            yield batch

    @abstractmethod
    def _raw_batches(
        self, roles: Mapping[str, int], types: Mapping[str, pl.DataType]
    ) -> Iterator[RowBatch]:
        """``types`` are a hint: a column that does not fit its type comes as it is."""


def _not_a_number(name: str, written: pl.Series) -> Callable[[int], str]:
    return lambda row: f"{shown(written[row])} in column {shown(name)} is not a number"
