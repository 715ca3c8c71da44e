"""Parquet and Arrow files, those of Stata, SAS and R, and workbooks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain
from struct import error as StructError
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from voltick.errors import InputError
from voltick.inputs.cells import shown
from voltick.readers import limits
from voltick.readers.context import SourceStream
from voltick.readers.problems import EXPORT_AGAIN
from voltick.readers.statistical import record_batches, statistical_kind
from voltick.readers.streams import Archive, Member, reporting_damage
from voltick.readers.table import RowBatch, SourceTable

_SAMPLE_ROWS = 100
_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,9})(\d{1,12})["']""")


def open_table(source: SourceStream) -> SourceTable | None:
    """The table of a binary file; None for text, as which a worksheet is rendered too."""
    member = source.member
    if member.archive is not None and member.entry is None:
        member.content = _worksheet_as_text(source)
        source.options = source.options.model_copy(update={"delimiter": "\t"})
    elif source.magic.startswith((b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")) or statistical_kind(
        source
    ):
        return ArrowTable(source)
    return None


class _Batches(NamedTuple):
    schema: Any
    batches: Iterator[Any]


class ArrowTable(SourceTable):
    def __init__(self, source: SourceStream) -> None:
        super().__init__(source)
        self.sample = []
        with self._reporting_damage(), source.member.seekable() as file:
            reader = self._open(file, _SAMPLE_ROWS)
            schema = getattr(reader, "schema_arrow", None) or reader.schema
            self.names = self._fields = list(schema.names)
            self.check_width(len(self.names))
            for record in self._records(reader, range(len(self.names)), _SAMPLE_ROWS):
                texts = [_as_text(column) for column in record]
                self.sample = [list(row) for row in zip(*texts, strict=True)]
                break
        source.member.consumed = 0.0

    def _open(self, file: Any, size: int) -> Any:
        import pyarrow.ipc
        import pyarrow.parquet

        if statistical_kind(self.source):
            batches = record_batches(self.source, file, size)
            if (first := next(batches, None)) is None:
                raise self.source.error("it has no rows of data", EXPORT_AGAIN)
            return _Batches(first.schema, chain([first], batches))
        if self.source.magic.startswith(b"PAR1"):
            return pyarrow.parquet.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
        is_file = self.source.magic.startswith(b"ARROW1")
        return pyarrow.ipc.open_file(file) if is_file else pyarrow.ipc.open_stream(file)

    def _records(self, reader: Any, places: Sequence[int], size: int) -> Iterator[list[pl.Series]]:
        names = [self._fields[place] for place in places]
        if hasattr(reader, "iter_batches"):
            records = reader.iter_batches(size, columns=list(dict.fromkeys(names)))
            count = reader.metadata.num_rows / size
        elif hasattr(reader, "get_batch"):
            count = reader.num_record_batches
            records = map(reader.get_batch, range(count))
        else:
            records, count = getattr(reader, "batches", reader), np.inf
        for number, record in enumerate(records, 1):
            self.source.member.consumed = min(1.0, number / max(count, 1))
            for start in range(0, record.num_rows, size):
                yield [_as_series(record.column(name).slice(start, size)) for name in names]

    def _raw_batches(
        self, roles: Mapping[str, int], types: Mapping[str, pl.DataType]
    ) -> Iterator[RowBatch]:
        first = 1
        with self._reporting_damage(), self.source.member.seekable() as file:
            reader = self._open(file, limits.BATCH_ROWS)
            for record in self._records(reader, list(roles.values()), limits.BATCH_ROWS):
                if self.source.is_preview and first > 1:
                    self.source.stopped_early = True
                    return
                rows = np.arange(first, first + len(record[0]))
                cells = dict(zip(roles, record, strict=True))
                yield RowBatch(self, cells, rows, partial(_row_text, record, first))
                first += len(rows)

    def _reporting_damage(self) -> AbstractContextManager[None]:
        import pyarrow

        return reporting_damage(
            self.source.path, pyarrow.ArrowException, LookupError, StructError, TypeError
        )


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

    archive = source.member.archive
    assert archive is not None
    if sum(entry.file_size for entry in archive.entries) > limits.MAX_UNPACKED_WHOLE:
        cause = f"the workbook unpacks to more than {limits.MAX_UNPACKED_WHOLE >> 20} MB"
        raise source.error(cause, "Save the sheet as CSV.")
    _check_extent(source, archive)
    try:
        book = fastexcel.read_excel(source.path.read_bytes())
        name = _chosen_sheet(source, book)
        load = partial(book.load_sheet, name, header_row=None, skip_rows=0)
        texts, numbers = load(dtypes="string").to_polars(), load(dtypes="float").to_polars()
    except InputError:
        raise
    except BaseException as error:
        # A panic in Rust arrives as a BaseException of a class that cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = f"the workbook is damaged ({shown(error, 200)})"
        raise source.error(cause, EXPORT_AGAIN) from None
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


def _chosen_sheet(source: SourceStream, book: Any) -> str:
    names, wanted = book.sheet_names, source.options.sheet
    if wanted in names:
        return str(wanted)
    if wanted is None and len(names) > 1:
        names = [name for name in names if book.load_sheet(name).height] or names[:1]
    if wanted is None and len(names) == 1:
        return str(names[0])
    if not names:
        raise source.error("the workbook has no sheets", EXPORT_AGAIN)
    cause = f"the workbook has the sheets {', '.join(map(shown, names[:10]))}"
    raise source.ask_among(cause, "Choose one", [{"sheet": name} for name in names[:10]])
