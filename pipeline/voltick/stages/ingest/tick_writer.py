"""Storing one file's ticks so that each symbol-day can be read back cheaply.

Rows that come grouped by symbol-day go straight to Parquet. Rows of many symbols in time order
are first spilled in sorted runs and then regrouped, so memory does not grow with the file.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.lake.claims import Claim
from voltick.lake.layout import Layout
from voltick.lake.manifest import day_of
from voltick.lake.parquet import write_data_file
from voltick.lake.pieces import DataFile
from voltick.lake.tables import STORED
from voltick.numerics.segments import Ints, Segments, key_runs
from voltick.readers import limits
from voltick.readers.chunk import Chunk
from voltick.stages.execution.process_pool import stop_if_interrupted
from voltick.stages.ingest.records import RecordFormat
from voltick.stages.ingest.spills import Spills

ROWS_PER_FILE = 750_000
# Mixed rows of this few symbol-days still sort into stretches long enough to read on their own.
_FEW_DAYS = 8
# What a row's piece already tells.
_LABELS = ("symbol", "date", "time_zone")
_TOTALS = (pl.min("first"), pl.max("last"), pl.sum("digest"))
_DIGEST_BITS = 62


def stream_of(chunk: Chunk) -> tuple[str, str, str | None]:
    """The price source, variant and clock that the chunk's rows share."""
    first = chunk.rows.row(0, named=True)
    if chunk.kind == "bars":
        source = "quote_bars" if first["is_quote"] else "trade_bars"
        return source, str(first["length"]), first["time_zone"]
    return chunk.kind, "nbbo" if first.get("is_nbbo") else "", first["time_zone"]


def _row_hashes(rows: pl.DataFrame) -> np.ndarray:
    """Column by column, since ``hash_rows`` would first copy them all to align their chunks."""
    sums = np.zeros(rows.height, np.uint64)
    for seed, column in enumerate(rows):
        if column.name not in _LABELS:
            distinct = column.head(1) if column.null_count() == rows.height else column
            sums += distinct.hash(seed).to_numpy()
    # Or two rows could swap a value, and leave the sum of their hashes as it was.
    return pl.Series(sums).hash().to_numpy()


class TickWriter:
    """Takes the chunks of one stream, and gives data files and the claims they hold."""

    def __init__(self, layout: Layout, new_pieces: Iterator[int], first: Chunk) -> None:
        self._layout, self._new_pieces, self._table = layout, new_pieces, first.kind
        self._source, self._variant, self._zone = stream_of(first)
        self._piece_of: dict[tuple[str, int], int] = {}
        self._key_of: dict[int, tuple[str, int]] = {}
        self._calendar_of: dict[int, str | None] = {}
        self._rows_of: Counter[int] = Counter()
        self._totals: list[pl.DataFrame] = []
        self._buffer: list[pl.DataFrame] = []
        self._buffered_pieces: set[int] = set()
        self._buffered_runs = 0
        values = {name: kind for name, kind in first.rows.schema.items() if name not in _LABELS}
        self._format = RecordFormat(values | {"piece": pl.Int64()})
        self._spills = Spills(layout.scratch, self._format.dtype)
        self.files: list[DataFile] = []

    def add(self, chunk: Chunk) -> None:
        pieces, runs = self._pieces(chunk)
        self._note_totals(chunk.rows, pieces, runs)
        self._buffer.append(chunk.rows.hstack([pl.Series("piece", runs.spread(pieces))]))
        # Sorting holds rows three times: as they came, as records, and in order.
        most = ROWS_PER_FILE if self._is_grouped else ROWS_PER_FILE // 3
        if sum(frame.height for frame in self._buffer) >= most:
            self._flush(is_last=False)

    def finish(self) -> list[Claim]:
        if self._buffer:
            self._flush(is_last=True)
        if self._spills.rows:
            self._regroup_spills()
        claims = []
        for piece, count, first, last, digest in self._totals[0].sort("piece").iter_rows():
            ticker, day = self._key_of[piece]
            stream = (self._source, self._variant, self._zone, self._calendar_of[piece])
            totals = (count, first, last, digest % (1 << _DIGEST_BITS))
            claims.append(Claim(piece, ticker, ticker, day, *stream, *totals))
        return claims

    def close(self) -> None:
        self._spills.delete()

    def _pieces(self, chunk: Chunk) -> tuple[Ints, Segments]:
        """The piece of each stretch of rows that share a symbol and date."""
        days, runs = key_runs(chunk.rows, "symbol", "date")
        distinct = days.unique(maintain_order=True)
        pieces = []
        for key in distinct.cast({"date": pl.Int32}).iter_rows():
            if key not in self._piece_of:
                self._piece_of[key] = piece = next(self._new_pieces)
                self._key_of[piece], self._calendar_of[piece] = key, chunk.calendar
            pieces.append(self._piece_of[key])
        self._buffered_pieces.update(pieces)
        self._buffered_runs += days.height
        numbered = distinct.with_columns(piece=pl.Series(pieces, dtype=pl.Int64))
        of_run = days.join(numbered, on=days.columns, how="left", maintain_order="left")
        return of_run["piece"].to_numpy(), runs

    def _note_totals(self, rows: pl.DataFrame, pieces: Ints, runs: Segments) -> None:
        # The digest is a sum, so that it depends neither on the rows' order nor on the chunks.
        hashes = _row_hashes(rows) >> 24
        time = rows["time"].to_physical().to_numpy()
        of_runs = {
            "piece": pieces,
            "len": runs.sizes.astype(np.int64),
            "first": np.minimum.reduceat(time, runs.first),
            "last": np.maximum.reduceat(time, runs.first),
            "digest": np.add.reduceat(hashes, runs.first),
        }
        totals = pl.DataFrame(of_runs).group_by("piece")
        self._totals.append(totals.agg(pl.sum("len"), *_TOTALS))
        self._rows_of.update(dict(self._totals[-1].select("piece", "len").iter_rows()))
        for piece in self._totals[-1]["piece"]:
            if self._rows_of[piece] > (most := limits.MAX_DAY_ROWS[self._table]):
                ticker, day = self._key_of[piece]
                raise UsageError(
                    f"{ticker} has more than {most:,} {self._table} on {day_of(day)}, the limit "
                    "for one symbol and day. Check the file for repeated rows, and its date and "
                    "symbol columns."
                )

    @property
    def _is_grouped(self) -> bool:
        return self._buffered_runs <= len(self._buffered_pieces) + len(self._buffer)

    def _flush(self, is_last: bool) -> None:
        self._totals = [pl.concat(self._totals).group_by("piece").agg(pl.sum("len"), *_TOTALS)]
        days, is_grouped = len(self._buffered_pieces), self._is_grouped
        rows = pl.concat(self._buffer, rechunk=False)
        self._buffer, self._buffered_pieces, self._buffered_runs = [], set(), 0
        if is_grouped:
            self.files.append(write_data_file(self._layout, self._table, rows))
            return
        records = self._format.pack(rows)
        del rows
        records = self._sorted(records)
        if days <= _FEW_DAYS or (is_last and not self._spills.rows):
            self._write(self._format.unpack(records))
        else:
            self._spills.add(records)

    def _sorted(self, records: np.ndarray) -> np.ndarray:
        """In order of symbol and date."""
        first = records["piece"].min()
        offsets = records["piece"] - first
        present = np.flatnonzero(np.bincount(offsets)) + first
        pieces = np.array(sorted(present.tolist(), key=self._key_of.__getitem__))
        rank = np.zeros(present[-1] - first + 1, np.min_scalar_type(len(pieces)))
        rank[pieces - first] = np.arange(len(pieces))
        return records.take(np.argsort(rank[offsets], kind="stable"))

    def _write(self, unlabelled: pl.DataFrame) -> None:
        pieces, runs = key_runs(unlabelled, "piece")
        keys = [self._key_of[piece] for piece in pieces["piece"]]
        days = pl.DataFrame(keys, {"symbol": pl.String, "date": pl.Int32}, orient="row")
        labels = days.cast({"date": pl.Date})[runs.owner]
        rows = unlabelled.hstack(labels).with_columns(time_zone=pl.lit(self._zone, pl.String))
        rows = rows.select(*STORED[self._table].names, "piece")
        for part in rows.iter_slices(2 * ROWS_PER_FILE):
            stop_if_interrupted()
            self.files.append(write_data_file(self._layout, self._table, part))

    def _regroup_spills(self) -> None:
        in_order = np.array([piece for _, piece in sorted(self._piece_of.items())])

        def store(read: Callable[[], np.ndarray]) -> None:
            self._write(self._format.unpack(self._sorted(read())))

        with ThreadPoolExecutor(2, "regroup") as threads:
            list(threads.map(store, self._spills.regrouped(in_order, ROWS_PER_FILE // 2)))
