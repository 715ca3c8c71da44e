"""The small tables that a user writes: positions, and the lake's side files.

They are opened as ticks are, but one unreadable row refuses them, and no flag describes them.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal

import polars as pl

from voltick.inputs.cells import Question, as_text, shown
from voltick.inputs.dates import EPOCH, UNREADABLE, DateReader
from voltick.inputs.names import name_key
from voltick.inputs.numbers import decimal_marks, read_numbers, unclear_point
from voltick.readers import limits
from voltick.readers.binary_table import open_table
from voltick.readers.header import split_line
from voltick.readers.lines import read_blocks
from voltick.readers.not_data import check_can_be_opened
from voltick.readers.roles import assign_roles, listed_columns
from voltick.readers.streams import members_of
from voltick.readers.table import RowBatch, SourceTable
from voltick.readers.tabular import TabularSource
from voltick.readers.text_table import TextTable, head_lines
from voltick.settings.source import ReadOptions

CellKind = Literal["text", "number", "date"]
_BLANKS = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
_REMEDIES = {
    "date_format": "Write dates as 2012-08-13.",
    "decimal": "Write it without a mark of thousands, or with a fourth decimal.",
    "sheet": "Keep the table in a workbook of its own.",
    "columns": "Remove one of them.",
}
"""In place of the settings that would settle a doubt about a source."""


@dataclass(frozen=True)
class Written:
    """A table's cells as text, each row with its line."""

    names: Sequence[str] = ()
    rows: Sequence[tuple[int, Sequence[str]]] = ()
    misfits: Sequence[tuple[int, Sequence[str]]] = ()
    """The rows of another width, such as totals and remarks."""
    titles: Sequence[str] = ()
    usual_mark: str | None = None
    """The decimal mark that its kind of file has as a rule."""
    comments: Sequence[str] = ()


def read_written(
    path: Path, header_keys: Callable[[Sequence[str]], Collection[str]], sheet: re.Pattern[str]
) -> Written:
    """All of a table whose columns go by many names.

    ``header_keys`` gives the names by which a line's cells are the header, if they are. Of several
    worksheets, the one is read whose name fits ``sheet``.
    """
    with _opened(path) as source:
        if not source.magic.strip(_BLANKS):
            return Written()
        if _binary_table(source, sheet) is None:
            split = (re.split(r'[\t|;,"]', line) for line in head_lines(source))
            source.header_keys = next(filter(None, map(header_keys, split)), ())
        table, misfits, comments = source.table, [], []

        def keep_misfit(text: str, line: int) -> bool:
            cells = [cell.strip() for cell in split_line(text, table.delimiter or ",")]
            if text.startswith("#"):
                comments.append(text)
            else:
                misfits.append((line, cells))
            return True

        if isinstance(table, TextTable):
            table.takes_line = keep_misfit
        rows: list[tuple[int, Sequence[str]]] = []
        for batch in table.batches({str(place): place for place in range(len(table.names))}):
            cells = rows_of(batch.cells.values(), is_exact=source.member.is_workbook)
            rows += zip(batch.lines.tolist(), cells, strict=True)
        source.check_script(cell for _, cells in rows for cell in cells)
        titles = [title.strip('\t|;, "') for title in source.titles]
        usual_mark = "." if table.delimiter == "," else None
        return Written(table.names, rows, misfits, titles, usual_mark, comments)


def rows_of(columns: Iterable[pl.Series], is_exact: bool = False) -> list[tuple[str, ...]]:
    """As text. A stored number such as 1.125 gets a fourth decimal, so it is no 1,125.

    ``is_exact`` says that text which ends in no zero was such a number, as in a worksheet.
    """
    texts = []
    for column in columns:
        text = column.cast(pl.String) if column.dtype.is_temporal() else as_text(column)
        if is_exact or column.dtype.is_numeric():
            text = text.str.replace(r"^(-?\d+\.\d\d[1-9])$", "${1}0")
        texts.append(text.fill_null("").str.strip_chars().str.normalize("NFC").to_list())
    return list(zip(*texts, strict=True))


def _binary_table(source: TabularSource, sheet: re.Pattern[str]) -> SourceTable | None:
    try:
        return open_table(source)
    except Question as doubt:
        fitting = [one for one in doubt.candidates if sheet.search(str(one.get("sheet", "")))]
        if len(fitting) != 1:
            raise
        source.options = source.options.model_copy(update=fitting[0])
        return open_table(source)


def read_listed(
    path: Path, columns: Mapping[str, CellKind], optional: Collection[str] = ()
) -> list[tuple[int, dict[str, Any]]]:
    """Each row's line and its values by column. An empty or absent cell is None."""
    header = f"Write the header {','.join(columns)} and one such row on each line."
    with _opened(path) as source:
        if not source.magic.strip(_BLANKS):
            return []
        source.header_keys = {name_key(name) for name in columns if name not in optional}
        roles = assign_roles(source, {name: [name_key(name)] for name in columns})
        if missing := [name for name in columns if name not in (*roles, *optional)]:
            cause = f"there is no column {missing[0]} among {listed_columns(source)}"
            raise source.error(cause, header)
        numbers = {name: columns[name] for name in roles if columns[name] == "number"}
        rows: list[tuple[int, dict[str, Any]]] = []
        dates = DateReader()
        for batch in source.table.batches(roles):
            _read_numbers(source, batch, numbers)
            values = {name: _values(batch, name, columns[name], dates) for name in roles}
            frame = batch.sound_rows(pl.DataFrame(values | {"line": batch.lines}))
            frame = frame.filter(pl.any_horizontal(pl.col(list(roles)).is_not_null()))
            rows += [(row.pop("line"), dict.fromkeys(columns) | row) for row in frame.to_dicts()]
        if source.rejects.first:
            line, cause = source.rejects.first
            raise source.error(cause, f"Correct that line. {header}", line)
        return rows


def read_lines(path: Path) -> list[str]:
    """A text file's lines."""
    with _opened(path) as source:
        blocks = read_blocks(source, limits.BLOCK_BYTES)
        lines = [line for block in blocks for line in block.data.decode().splitlines()]
        source.check_script(lines)
        return lines


@contextmanager
def _opened(path: Path) -> Iterator[TabularSource]:
    member, *others = members_of(path)
    source = TabularSource(member, ReadOptions(max_rejects=1_000_000), [], takes_flags=False)
    if others:
        raise source.error("it is an archive of several files", "Save it as CSV or xlsx.")
    try:
        check_can_be_opened(source)
        yield source
    except Question as doubt:
        keys = (key for settings in doubt.candidates for key in settings)
        remedy = _REMEDIES.get(next(keys, ""), "Correct the file.")
        raise source.error(doubt.cause, remedy, source.line_of(doubt)) from None


def _read_numbers(source: TabularSource, batch: RowBatch, kinds: Mapping[str, CellKind]) -> None:
    """Every row is evidence of the decimal mark, and a line added by hand may use the other."""
    columns = {name: batch.cells[name] for name in kinds if batch.cells[name].dtype == pl.String}
    texts = {name: own.drop_nulls().str.strip_chars().to_list() for name, own in columns.items()}
    every = [text for own in texts.values() for text in own]
    _check_numbers(source, every)
    marks = decimal_marks(texts, delimiter=source.table.delimiter)
    # Where a mark may also be one of thousands, the file must keep to one decimal mark.
    if not any(re.search(r"[1-9]\d*[.,]\d{3}(?!\d)", text) for text in every):
        for name, column in columns.items():
            mark = marks[name] or "."
            batch.cells[name] = column.str.replace(r"(\d)[.,]", "${1}" + mark)
    for name in kinds:
        read_numbers(batch, name, name, marks.get(name))


def _check_numbers(source: TabularSource, texts: list[str]) -> None:
    """Whoever parts fields by ; may mark thousands by a point. Tabs are used everywhere."""
    if source.table.delimiter == ";" and (text := unclear_point(texts)):
        cause = f"the point in {shown(text)} could mark decimals or thousands"
        raise Question(cause, "", {"decimal": ","}, example=text)
    if len(signs := set(re.findall("[$€£¥]", "".join(texts)))) > 1:
        cause = f"the amounts are in {' and '.join(sorted(signs))}"
        raise source.error(cause, "Give them as plain numbers, in their prices' currency.")


def _values(batch: RowBatch, name: str, kind: CellKind, dates: DateReader) -> pl.Series:
    written = batch.cells[name]
    if kind == "number":
        return written
    texts = written.cast(pl.String) if written.dtype.is_temporal() else as_text(written)
    texts = texts.str.strip_chars().str.normalize("NFC").replace("", None)
    if kind == "text":
        batch.symbols.update(texts.drop_nulls())
        return texts
    texts = texts.replace("NA", None)  # As R writes an empty cell.
    filled = texts.drop_nulls().unique(maintain_order=True).to_list()
    known = dict(zip(filled, map(_whole_date, filled, dates.read_texts(filled)), strict=True))
    days = pl.Series([known.get(text) for text in texts], dtype=pl.Date)
    is_bad = days.is_null() & texts.is_not_null()
    batch.fault(is_bad, lambda row: f"{shown(texts[row])} is not a date such as 2012-08-13")
    return days


def _whole_date(text: str, day: int) -> date | None:
    """A month is not enough here, and 9999-12-31 is a usual way to say that there is no end."""
    with suppress(ValueError):
        return date.fromisoformat(text)
    return None if day == UNREADABLE or len(text) < 8 else EPOCH + timedelta(day)
