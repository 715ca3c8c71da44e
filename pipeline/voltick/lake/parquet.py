"""Writing and reading the immutable data files. Workers use this; it needs no manifest."""

import hashlib
import io
import secrets
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from voltick.atomic import sync_folder, write_durably
from voltick.fingerprint import fingerprint
from voltick.lake.layout import Layout
from voltick.lake.pieces import DataFile, Selection, batch_of, piece_id
from voltick.lake.tables import STORED, TICK_TABLES
from voltick.numerics.segments import Segments
from voltick.numerics.text_codes import encode

# Ticks are read a day at a time, the rest a symbol at a time out of files that many share.
_TICK_GROUP_ROWS = 1 << 17
_DAILY_GROUP_ROWS = 1 << 15
_ROWS_PER_FILE = 750_000
_ROWS_WORTH_COMPRESSING = 32  # Fewer get no smaller, and each column would start a compressor.
_STAMPS = ("time", "time_utc")
_SEARCHED_BY = ("symbol", "date", "piece", "basket", "book", "measure", "origin_date", *_STAMPS)
SAME_IN_A_PIECE = ("symbol", "time_zone")


def write_data_file(layout: Layout, table: str, rows: pl.DataFrame) -> DataFile:
    """Stores ``rows``, which carry their ``piece``. The file counts once the manifest lists it."""
    buffer = io.BytesIO()
    pieces = rows["piece"].to_numpy()
    runs = Segments.of_runs(pieces)
    if table in TICK_TABLES:
        # A column that a file lacks is read as null, which costs nothing either way.
        rows = pl.DataFrame([column for column in rows if column.count() or rows.is_empty()])
        _encode_ticks(rows, runs, buffer)
    else:
        _encode_daily(rows, buffer)
    content = buffer.getbuffer()
    # Names sort as the files were written, which is the order of a day that spans several.
    name = f"{table}/{time.time_ns():016x}{secrets.token_hex(8)}.parquet"
    path = layout.data / name
    path.parent.mkdir(parents=True, exist_ok=True)
    write_durably(path, content)
    sync_folder(path.parent)

    batch_rows: Counter[int] = Counter()
    for piece, length in zip(pieces[runs.first].tolist(), runs.sizes.tolist(), strict=True):
        batch_rows[batch_of(piece)] += length
    owner = STORED[table].owner
    owners = _extremes(runs.firsts_of(rows[owner]) if owner else None)
    dates = _extremes(rows["date"].to_physical() if "date" in rows.columns else None)
    sha256, columns = hashlib.sha256(content).hexdigest(), fingerprint(rows.columns)
    return DataFile(
        name, table, rows.height, len(content), sha256, columns, *owners, *dates, batch_rows
    )


def _encode_daily(rows: pl.DataFrame, buffer: io.BytesIO) -> None:
    """By Arrow, since Polars writes no page checksums."""
    import pyarrow as pa
    from pyarrow.parquet import write_table

    is_compressed = rows.height >= _ROWS_WORTH_COMPRESSING
    write_table(
        pa.table({column.name: _shared_with_arrow(column) for column in rows}),
        buffer,
        row_group_size=_DAILY_GROUP_ROWS,
        compression="zstd" if is_compressed else "none",
        compression_level=1 if is_compressed else None,
        use_dictionary=[name for name, kind in rows.schema.items() if not kind.is_float()],
        write_statistics=[name for name in rows.columns if name in _SEARCHED_BY],
        store_schema=False,
        write_page_checksum=True,
    )


def _encode_ticks(rows: pl.DataFrame, pieces: Segments, buffer: io.BytesIO) -> None:
    """By Arrow, which unlike Polars can store stamps as differences: that saves a third."""
    import pyarrow as pa
    from pyarrow.parquet import write_table

    stamps = [name for name in rows.columns if name in _STAMPS]
    columns = [_as_arrow(column, pieces) for column in rows.iter_columns()]
    # A column that cannot be null needs no record of which rows are.
    schema = pa.schema(
        pa.field(name, column.type, nullable=column.null_count > 0)
        for name, column in zip(rows.columns, columns, strict=True)
    )
    write_table(
        pa.Table.from_arrays(columns, schema=schema),
        buffer,
        row_group_size=_TICK_GROUP_ROWS,
        compression="zstd",
        compression_level=1,
        use_dictionary=[name for name in rows.columns if name not in (*stamps, "date", "piece")],
        column_encoding=dict.fromkeys(stamps, "DELTA_BINARY_PACKED"),
        write_statistics=[name for name in rows.columns if name in _SEARCHED_BY],
        write_batch_size=1 << 13,
        store_schema=False,
        write_page_checksum=True,
        memory_pool=pa.system_memory_pool(),
    )


def _as_arrow(column: pl.Series, pieces: Segments) -> Any:
    import pyarrow as pa

    if column.dtype == pl.String and not column.has_nulls():
        # Arrow would hash every row's text to find these codes.
        if column.name in SAME_IN_A_PIECE:
            codes, labels = encode(pieces.firsts_of(column))
            codes = pieces.spread(codes)
        else:
            codes, labels = encode(column)
        words = pl.Series(labels, dtype=pl.String).to_arrow(compat_level=pl.CompatLevel.oldest())
        return pa.DictionaryArray.from_arrays(pl.Series(codes).to_arrow(), words, safe=False)
    return _shared_with_arrow(column)


def _shared_with_arrow(column: pl.Series) -> Any:
    """Chunk by chunk and in Polars' own layout, so that nothing is copied."""
    import pyarrow as pa

    layout = pl.CompatLevel.newest()
    return pa.chunked_array([chunk.to_arrow(compat_level=layout) for chunk in column.get_chunks()])


def write_piece(layout: Layout, table: str, rows: pl.DataFrame, piece: int) -> list[DataFile]:
    """Stores ``rows`` as a single piece; no rows need no file."""
    return [write_data_file(layout, table, _marked(table, rows, piece))] if rows.height else []


class SharedFiles:
    """Keeps rows, which carry their ``piece``, until a table has enough of them for a file."""

    def __init__(self, layout: Layout, least_rows: int) -> None:
        self._layout, self._least_rows = layout, least_rows
        self._waiting: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self._files: list[DataFile] = []

    def add(self, table: str, rows: pl.DataFrame) -> None:
        self._waiting[table].append(rows)
        if sum(frame.height for frame in self._waiting[table]) >= self._least_rows:
            self._write(table)

    def finish(self) -> list[DataFile]:
        for table in list(self._waiting):
            self._write(table)
        return self._files

    def _write(self, table: str) -> None:
        rows = pl.concat(self._waiting.pop(table))
        self._files.append(write_data_file(self._layout, table, rows))


class BatchWriter:
    """Numbers the pieces of one batch, and stores them in files that they share."""

    def __init__(self, layout: Layout, batch: int) -> None:
        self.batch, self.count, self._files = batch, 0, SharedFiles(layout, _ROWS_PER_FILE)

    def add(self, tables: Mapping[str, pl.DataFrame]) -> int:
        """Returns the piece that these rows form."""
        piece, self.count = piece_id(self.batch, self.count), self.count + 1
        for name, rows in tables.items():
            if rows.height:
                self._files.add(name, _marked(name, rows, piece))
        return piece

    def finish(self) -> list[DataFile]:
        return self._files.finish()


def _marked(table: str, rows: pl.DataFrame, piece: int) -> pl.DataFrame:
    return STORED[table].conform(rows).hstack([pl.Series("piece", np.full(rows.height, piece))])


def scan(layout: Layout, table: str, paths: Sequence[str]) -> pl.LazyFrame:
    """Every row of these files, dead ones too. Columns added since they were written are null."""
    schema = {**STORED[table].schema, "piece": pl.Int64()}
    if not paths:
        return pl.LazyFrame(schema=schema)
    return pl.scan_parquet(
        [layout.data / path for path in paths],
        schema=schema,
        missing_columns="insert",
        glob=False,
        hive_partitioning=False,
    )


def read_pieces(
    layout: Layout,
    table: str,
    paths: Sequence[str],
    pieces: Collection[int],
    unread_columns: Collection[str] = (),
    types: Mapping[str, pl.DataType] | None = None,
) -> pl.DataFrame:
    """Text that ``types`` wants as categories costs far less to read so than to encode later."""
    wanted = pl.Series(sorted(pieces), dtype=pl.Int64).implode()
    rows = scan(layout, table, paths).filter(pl.col("piece").is_in(wanted))
    if types:
        rows = rows.cast({name: types[name] for name in STORED[table].names if name in types})
    return rows.drop(unread_columns, strict=False).collect()


def read_owned(layout: Layout, selection: Selection, *owners: str) -> pl.DataFrame:
    """The live rows of these symbols or baskets."""
    if not selection.paths:
        return STORED[selection.table].empty()
    owner = pl.col(str(STORED[selection.table].owner))
    is_own = owner == owners[0] if len(owners) == 1 else owner.is_in(owners)
    rows = scan(layout, selection.table, selection.paths).filter(is_own)
    return without_pieces(rows.collect(), selection.dead).drop("piece")


def without_pieces(rows: pl.DataFrame, pieces: Sequence[int]) -> pl.DataFrame:
    if not pieces:
        return rows
    return rows.filter(~pl.col("piece").is_in(pl.Series(pieces, dtype=pl.Int64).implode()))


def _extremes(values: pl.Series | None) -> tuple[Any, Any]:
    return (None, None) if values is None else (values.min(), values.max())
