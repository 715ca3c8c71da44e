"""Named columns of cells, whether they come from text or from a binary file."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.inputs.cells import Cells, Question, as_text, most, shown
from voltick.inputs.names import name_key
from voltick.inputs.numbers import decimal_marks, read_numbers
from voltick.readers import limits
from voltick.readers.book_cells import best_level, listed_sides
from voltick.readers.context import SourceStream
from voltick.readers.problems import EXPORT_AGAIN
from voltick.readers.spellings import in_usual_spelling, percentages_alone, rarely_spelled

_VOLUMES, _POWERS_OF_TEN = ("vol", "volume"), {"K": "e3", "M": "e6", "B": "e9"}
_BYTES = re.compile(r"b'([^']*)'")
_WHOLE_IF_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_PERCENTAGE = re.compile(r"[-+]?\d+([.,])\d\d ?%")


def _joined(parts: list[pl.Series], mark: str) -> pl.Series:
    """Two digits each. An hour alone gets its minutes."""
    texts = [as_text(part).fill_null("").str.strip_chars().str.strip_suffix(".0") for part in parts]
    padded = [pl.lit(text.str.replace(r"^\d$", "0$0")) for text in texts]
    if len(padded) == 1:
        padded.append(pl.lit("00"))
    return pl.select(pl.concat_str(padded, separator=mark)).to_series()


@dataclass
class RowBatch(Cells):
    """A file's rows, with the line that each came from."""

    table: "SourceTable"
    lines: NDArray[np.int64]
    text_of: Callable[[int], str]

    def sound_rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Logs the marked rows, and gives the others of ``frame``."""
        log, faults = self.table.source.rejects, self.faults
        self.table.source.note_symbols(self.symbols)
        if faults:
            is_bad = np.logical_or.reduce([mask for mask, _ in faults])
            for row in is_bad.nonzero()[0].tolist():
                line = int(self.lines[row])
                text = self.text_of(line)
                if not self.table.is_filler(text, line):
                    log.add(line, text, next(reason(row) for mask, reason in faults if mask[row]))
            frame = frame.filter(pl.Series(~is_bad))
        log.good_rows += frame.height
        return frame


class SourceTable(ABC):
    names: list[str]
    """As written; "1", "2", … when there is no header."""
    sample: list[list[str]]
    """The first rows as text."""
    has_header: bool = True
    delimiter: str | None = None

    def __init__(self, source: SourceStream) -> None:
        self.source = source
        self.joined: dict[int, tuple[list[int], str]] = {}
        """For a column that stands for several, their places and what goes between them."""
        self._respellings: dict[int, Callable[[pl.Series], pl.Series]] = {}

    @cached_property
    def keys(self) -> list[str]:
        return [name_key(name) for name in self.names]

    def rename(self, names: list[str]) -> None:
        self.names, self.keys = names, [name_key(name) for name in names]

    def join(self, places: list[int], mark: str, name: str) -> None:
        """Makes one column of the parts of a date or time, in place of the first of them."""
        parts = [pl.Series([row[at] for row in self.sample], dtype=pl.String) for at in places]
        for row, whole in zip(self.sample, _joined(parts, mark), strict=True):
            for place in places:
                row[place] = whole if place == places[0] else ""
        for place in places:
            self.names[place] = self.keys[place] = name if place == places[0] else ""
        self.joined[places[0]] = places, mark

    def respell(self) -> None:
        """From here on, stamps and prices in a rare spelling come in a usual one."""
        self._respellings = dict.fromkeys(rarely_spelled(self.sample), in_usual_spelling)
        for place in percentages_alone(self.sample):
            self._respellings[place] = lambda cells: cells.str.strip_chars_end(" %")
        for place, side in listed_sides(self.keys, self.sample).items():
            self._respellings[place], self.keys[place] = partial(best_level, side=side), side
        for place, respelled in self._respellings.items():
            cells = respelled(pl.Series([row[place] for row in self.sample])).fill_null("")
            for row, cell in zip(self.sample, cells, strict=True):
                row[place] = cell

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
        """Logs a row of the wrong width. A file that ends amid one needs ``max_rejects``."""
        if is_cut:
            cause = f"the file is cut short in its last line: {reason}"
            if not self.source.takes_flags:
                raise self.source.error(cause, EXPORT_AGAIN, line)
            if not self.source.options.max_rejects:
                advice = f"{EXPORT_AGAIN} If there is no more of it, go on without that line"
                allowed = max(limits.FEW_REJECTS, 2 * self.source.rejects.count)
                raise Question(cause, advice, {"max_rejects": allowed}, line=line)
            self.source.warn("The file is cut short in its last line, which is left out.")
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
        marks = self.marks({role: roles[role] for role in numbers})
        types: dict[str, pl.DataType] = dict.fromkeys(integers, pl.Int64())
        types |= {role: pl.Float64() for role in numbers if marks[role] != ","}
        filters = {f"where {place}": place for place in self.wanted}
        # Python prints the bytes that pandas reads from SAS files as b'IBM'.
        printed = [
            role for role, place in roles.items() if most(self.examples(place), _BYTES.fullmatch)
        ]
        types = {role: kind for role, kind in types.items() if roles[role] not in self.wanted}
        joined = {role: self.joined[at] for role, at in roles.items() if at in self.joined}
        parts = {f"{role} {at}": at for role, (places, _) in joined.items() for at in places[1:]}
        for batch in self._raw_batches({**roles, **filters, **parts}, types):
            if filters and not len((batch := self._filtered(batch, filters)).lines):
                continue
            for role, (places, mark) in joined.items():
                later = (batch.cells.pop(f"{role} {at}") for at in places[1:])
                batch.cells[role] = _joined([batch.cells[role], *later], mark)
            for role in (role for role, place in roles.items() if place in self._respellings):
                batch.cells[role] = self._respellings[roles[role]](batch.cells[role])
            for role in printed:
                batch.cells[role] = batch.cells[role].str.replace(f"^{_BYTES.pattern}$", "$1")
            for role in numbers:
                if letters_are_missing and batch.cells[role].dtype == pl.String:
                    batch.cells[role] = batch.cells[role].str.replace(r"^\s*[A-Za-z]\s*$", "")
                if self.keys[roles[role]] in _VOLUMES and batch.cells[role].dtype == pl.String:
                    batch.cells[role] = batch.cells[role].str.replace_many(_POWERS_OF_TEN)
                read_numbers(batch, role, self.names[roles[role]], marks[role])
            yield batch

    def marks(self, numbers: Mapping[str, int]) -> dict[str, str | None]:
        """The decimal mark of each of these columns, when they are read together."""
        examples = {role: self.examples(place) for role, place in numbers.items()}
        stated = self.source.options.decimal or self._mark_of_percentages(examples.values())
        return decimal_marks(examples, stated, self.delimiter)

    def _mark_of_percentages(self, columns: Iterable[list[str]]) -> str | None:
        """An index of 104.466 or 3,358 leaves the decimal mark open, and its change shows it."""
        if not all(_WHOLE_IF_GROUPED.fullmatch(text) for cells in columns for text in cells):
            return None
        marks = {m[1] for row in self.sample for cell in row if (m := _PERCENTAGE.fullmatch(cell))}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def wanted(self) -> dict[int, list[str]]:
        """The values that the setting ``where`` keeps, by the column's place."""
        wanted = {}
        for name, values in self.source.options.where.items():
            if (place := self.place_of(name)) is None:
                nearest = get_close_matches(name, self.names, 1, cutoff=0)[0]
                cause = f"the `where` setting names the column {shown(name)}, which is absent"
                raise self.source.error(cause, f"Did you mean {shown(nearest)}?")
            wanted[place] = list(map(str, values if isinstance(values, tuple) else [values]))
        return wanted

    def place_of(self, name: str) -> int | None:
        """A user's word for a column: its name, loosely spelled, or its position from 1."""
        if name in self.names:
            return self.names.index(name)
        if name_key(name) and name_key(name) in self.keys:
            return self.keys.index(name_key(name))
        return int(name) - 1 if name.isdecimal() and 0 < int(name) <= len(self.names) else None

    def _filtered(self, batch: RowBatch, filters: Mapping[str, int]) -> RowBatch:
        is_kept = np.ones(len(batch.lines), bool)
        for role, place in filters.items():
            cells = as_text(batch.cells.pop(role)).fill_null("").str.strip_chars()
            is_kept &= cells.is_in(self.wanted[place]).to_numpy()
        self.source.rejects.filtered_rows += int((~is_kept).sum())
        kept = {role: column.filter(is_kept) for role, column in batch.cells.items()}
        return RowBatch(kept, self, batch.lines[is_kept], batch.text_of)

    @abstractmethod
    def _raw_batches(
        self, roles: Mapping[str, int], types: Mapping[str, pl.DataType]
    ) -> Iterator[RowBatch]:
        """``types`` are a hint: a column that does not fit its type comes as it is."""
