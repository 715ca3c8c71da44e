"""Parquet and Arrow files, those of Stata, SAS and R, and workbooks."""

import re
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from functools import partial
from struct import error as StructError
from typing import IO, Any

import numpy as np
import polars as pl

from voltick.errors import InputError
from voltick.inputs.cells import shown
from voltick.readers import limits
from voltick.readers.context import SourceStream
from voltick.readers.problems import EXPORT_AGAIN
from voltick.readers.sheets import chosen_sheets
from voltick.readers.statistical import record_batches, statistical_kind
from voltick.readers.streams import Archive, Member, reporting_damage
from voltick.readers.table import RowBatch, SourceTable

_SAMPLE_ROWS = 100
_PARSERS_FAULTS = (AssertionError, AttributeError, LookupError, StructError, TypeError)
"""What pandas and rdata raise for a damaged file."""
_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,9})(\d{1,12})["']""")


def open_table(source: SourceStream) -> SourceTable | None:
    """The table of a binary file; None for text, as which a worksheet is rendered too."""
    member = source.member
    if member.is_workbook:
        member.content = _worksheet_as_text(source)
        source.options = source.options.model_copy(update={"delimiter": "\t"})
        return None
    is_arrow = source.magic.startswith((b"PAR1", b"ARROW1", b"\xff\xff\xff\xff"))
    return ArrowTable(source) if is_arrow or statistical_kind(source) else None


class ArrowTable(SourceTable):
    def __init__(self, source: SourceStream) -> None:
        super().__init__(source)
        with closing(self._records(_SAMPLE_ROWS)) as records:
            first = next(records, None)
        if first is None:
            raise source.error("it has no rows of data", EXPORT_AGAIN)
        self.names = self._fields = list(first)
        self.check_width(len(self.names))
        self.sample = [list(row) for row in zip(*map(_as_text, first.values()), strict=True)]
        source.member.consumed = 0.0

    def _records(
        self, size: int, names: list[str] | None = None
    ) -> Generator[dict[str, pl.Series], None, None]:
        import pyarrow

        faults = (pyarrow.ArrowException, *_PARSERS_FAULTS)
        with reporting_damage(self.source.path, *faults), self.source.member.seekable() as file:
            records, count = self._open(file, size, names)
            for number, record in enumerate(records, 1):
                self.source.member.consumed = min(1.0, number / max(count, 1))
                for start in range(0, record.num_rows, size):
                    part = record.slice(start, size)
                    yield {name: _as_series(part[name]) for name in names or part.schema.names}

    def _open(self, file: IO[bytes], size: int, names: list[str] | None) -> tuple[Any, float]:
        """Arrow's batches, and how many there will be."""
        import pyarrow.ipc
        import pyarrow.parquet

        if statistical_kind(self.source):
            return record_batches(self.source, file, size), np.inf
        if self.source.magic.startswith(b"PAR1"):
            reader = pyarrow.parquet.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
            return reader.iter_batches(size, columns=names), reader.metadata.num_rows / size
        if self.source.magic.startswith(b"ARROW1"):
            reader = pyarrow.ipc.open_file(file)
            count = reader.num_record_batches
            return map(reader.get_batch, range(count)), count
        return pyarrow.ipc.open_stream(file), np.inf

    def _raw_batches(
        self, roles: Mapping[str, int], types: Mapping[str, pl.DataType]
    ) -> Iterator[RowBatch]:
        first, names = 1, {role: self._fields[place] for role, place in roles.items()}
        for record in self._records(limits.BATCH_ROWS, list(dict.fromkeys(names.values()))):
            if self.source.is_preview and first > 1:
                self.source.stopped_early = True
                return
            columns = [record[name] for name in names.values()]
            rows = np.arange(first, first + len(columns[0]))
            cells = dict(zip(roles, columns, strict=True))
            yield RowBatch(cells, self, rows, partial(_row_text, columns, first))
            first += len(rows)


def _as_series(array: Any) -> pl.Series:
    """The column in a plain type. Lists of codes become text; other nested values, null."""
    array.validate(full=True)
    try:
        series = pl.Series(array)
        if series.dtype == pl.List:
            return series.cast(pl.List(pl.String)).list.join(",")
        if series.dtype.is_numeric() or series.dtype.is_temporal():
            return series.cast(pl.Time) if series.dtype == pl.Time else series
        return series.cast(pl.String)
    except pl.exceptions.PolarsError:
        return pl.Series([None] * len(array), dtype=pl.String)


def _as_text(column: pl.Series) -> list[str]:
    if column.dtype == pl.Duration:
        column = column.dt.total_nanoseconds().cast(pl.Time, strict=False)
    if column.dtype == pl.Date or column.dtype == pl.Datetime:
        # Polars cannot print a year beyond the calendar, which a damaged file may hold.
        column = column.set(~column.dt.year().is_between(1, 9999).fill_null(False), None)
    return column.cast(pl.String, strict=False).fill_null("").to_list()


def _row_text(record: list[pl.Series], first: int, line: int) -> str:
    return ",".join(_as_text(column.slice(line - first, 1))[0] for column in record)


def _worksheet_as_text(source: SourceStream) -> bytes:
    """One line for each row of the sheet, so that title rows and line numbers work as in CSV."""
    import fastexcel

    if (archive := source.member.archive) and not source.member.sheet:
        _check_extent(source, archive)
    try:
        book = fastexcel.read_excel(source.path.read_bytes())
        names = [source.member.sheet] if source.member.sheet else chosen_sheets(source, book)
        load = partial(book.load_sheet, header_row=None, skip_rows=0)
        sheets = [
            (load(name, dtypes="string").to_polars(), load(name, dtypes="float").to_polars())
            for name in names
        ]
    except InputError:
        raise
    except BaseException as error:
        # A panic in Rust arrives as a BaseException of a class that cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = f"the workbook is damaged ({shown(error, 200)})"
        raise source.error(cause, EXPORT_AGAIN) from None
    return b"".join(_as_lines(*sheet) for sheet in sheets)


def _as_lines(texts: pl.DataFrame, numbers: pl.DataFrame) -> bytes:
    columns = []
    for text, number in zip(texts, numbers, strict=True):
        # As text, fastexcel keeps nine decimals: too few for a daily variance.
        is_rounded = text.cast(pl.Float64, strict=False).is_not_null() & (number != number.round())
        exact = number.cast(pl.String).zip_with(is_rounded.fill_null(False), text)
        columns.append(exact.str.replace_all(r"[\t\r\n]", " ").alias(text.name))
    if not columns:
        return b""
    return pl.DataFrame(columns).write_csv(include_header=False, separator="\t").encode()


def _check_extent(source: SourceStream, archive: Archive) -> None:
    """A sheet is held as a full rectangle, so two far-apart cells could take all memory."""
    if sum(entry.file_size for entry in archive.entries) > limits.MAX_UNPACKED_WHOLE:
        cause = f"the workbook unpacks to more than {limits.MAX_UNPACKED_WHOLE >> 20} MB"
        raise source.error(cause, "Save the sheet as CSV.")
    for entry in archive.entries:
        rows = columns = 0
        tail = b""
        is_sheet = entry.filename.startswith("xl/worksheets/")
        for piece in Member(source.path, entry, archive).pieces(1 << 20):
            if is_sheet and (cells := _CELL.findall(tail + piece)):
                rows = max(rows, *(int(row) for row in {row for _, row in cells}))
                columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
            tail = piece[-32:]
        if rows * columns > limits.MAX_SHEET_CELLS:
            cause = f"a sheet spans more than {limits.MAX_SHEET_CELLS:,} cells"
            raise source.error(cause, "Save it as CSV.")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))
