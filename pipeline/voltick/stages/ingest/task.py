"""The ingest task: source files in, data files out. It runs on a worker and commits nothing."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from voltick.errors import InputError, VoltickError
from voltick.fingerprint import content_hash
from voltick.lake.claims import Claim
from voltick.lake.deliveries import Delivery, Import
from voltick.lake.layout import Layout
from voltick.lake.parquet import write_data_file, write_piece
from voltick.lake.pieces import DataFile, piece_id
from voltick.lake.raw_changes import REJECTS_ORDINAL
from voltick.lake.runs import is_out_of_space
from voltick.lake.side_tables import Naming
from voltick.readers.chunk import Chunk
from voltick.readers.source import NotData, Reading, open_source
from voltick.settings.source import ReadOptions
from voltick.stages.execution.process_pool import stop_if_interrupted
from voltick.stages.execution.runner import Advance
from voltick.stages.execution.task import failure_message, may_pass
from voltick.stages.fetch.echoes import Echoes
from voltick.stages.fetch.files import RemoteFile
from voltick.stages.fetch.remote import download
from voltick.stages.ingest.discover import stamp_of
from voltick.stages.ingest.read_ahead import read_ahead
from voltick.stages.ingest.tick_writer import TickWriter, stream_of

# Enough to keep the parser busy while a data file is written.
_CHUNKS_AHEAD = 3


@dataclass(frozen=True)
class FileToRead:
    delivery: Delivery
    """The record to complete."""
    options: ReadOptions
    unchanged_if: Delivery | None = None
    """A reading that still stands if the bytes turn out to be the same."""
    only_tickers: frozenset[str] | None = None
    """Tickers that that reading left out, and that are wanted now."""
    withdrawn_hash: str | None = None
    """Of contents that the settings keep out."""
    remote: RemoteFile | None = None


class ByteCounter:
    """Reports bytes read to a progress bar, and falls silent if sent to another process."""

    def __init__(self, advance: Advance | None = None) -> None:
        self._advance = advance
        self.reported = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return ByteCounter, ()

    def report(self, total: float) -> None:
        stop_if_interrupted()
        if self._advance and total > self.reported:
            self._advance(total - self.reported)
            self.reported = total


@dataclass(frozen=True)
class ReadJob:
    layout: Layout
    naming: Naming
    orders: tuple[FileToRead, ...]
    bytes_read: ByteCounter
    results: dict[str, FileRead] = field(default_factory=dict)
    """By path, from the tries so far: one file's hiccup makes no other be read again."""

    @property
    def label(self) -> str:
        more = f" and {len(self.orders) - 1} more" if len(self.orders) > 1 else ""
        return Path(self.orders[0].delivery.path).name + more


@dataclass(frozen=True)
class FileRead:
    delivery: Delivery
    is_unchanged: bool = False
    is_supplement: bool = False
    claims: Sequence[Claim] = ()
    imports: Sequence[Import] = ()
    files: Sequence[DataFile] = ()

    @property
    def has_failed(self) -> bool:
        return self.delivery.status in ("refused", "unreadable") and not self.is_unchanged


@dataclass(frozen=True)
class FilesRead:
    files: Sequence[FileRead]

    @property
    def failures(self) -> list[str]:
        return [str(file.delivery.note) for file in self.files if file.has_failed]


def read_files(job: ReadJob) -> FilesRead:
    """Reads source files into the lake."""
    passing_error, bytes_done = None, 0
    for order in job.orders:
        name = order.delivery.path
        try:
            if name not in job.results or job.results[name].delivery.status == "unreadable":
                job.results[name] = _read_from_anywhere(job, order, bytes_done)
        except OSError as error:
            if is_out_of_space(error):
                raise
            cause = f"cannot be read: {error.strerror or error}. The next run tries again."
            note = f"{name if order.remote else job.layout.path_of(name)} {cause}"
            job.results[name] = FileRead(replace(order.delivery, status="unreadable", note=note))
            passing_error = error if may_pass(error) else passing_error
        bytes_done += order.delivery.bytes
        job.bytes_read.report(bytes_done)
    if passing_error:
        raise passing_error
    return FilesRead(list(job.results.values()))


def keep_files_read(job: ReadJob, error: Exception) -> FilesRead:
    if len(job.results) < len(job.orders):
        raise error
    return FilesRead(list(job.results.values()))


def _read_from_anywhere(job: ReadJob, order: FileToRead, bytes_done: int) -> FileRead:
    """A remote file is on the lake's disk only while it is read."""
    if not order.remote:
        return _read_or_refuse(job, order, job.layout.path_of(order.delivery.path), bytes_done)
    job.layout.scratch.mkdir(exist_ok=True)
    with TemporaryDirectory(dir=job.layout.scratch) as folder:
        stamp = download(order.remote, copy := order.remote.place_in(Path(folder)))
        outcome = _read_or_refuse(job, order, copy, bytes_done)
        read = replace(outcome.delivery, stamp=stamp, bytes=copy.stat().st_size)
        if read.note and not outcome.is_unchanged:
            read = replace(read, note=Echoes(order.remote).out_of_note(read.note, copy))
    if read.status == "passed_over" and not order.remote.is_in_bucket:
        read = replace(read, status="refused")  # The address names just this file, as data.
    return replace(outcome, delivery=read)


def _read_or_refuse(job: ReadJob, order: FileToRead, path: Path, bytes_done: int) -> FileRead:
    try:
        outcome = _read(job, order, path, bytes_done)
    except NotData as error:
        outcome = FileRead(replace(order.delivery, status="passed_over", note=str(error)))
    except OSError:
        raise
    except Exception as error:
        cause = failure_message(error)
        note = cause if isinstance(error, InputError) else f"{path}: {cause}"
        # Only a verdict on the file itself is final; our own faults get another try.
        refused = replace(order.delivery, status="refused", note=note, sha256=content_hash([path]))
        is_final = isinstance(error, VoltickError)
        outcome = FileRead(refused if is_final else replace(refused, status="unreadable"))
    if not order.remote and stamp_of([path]) != order.delivery.stamp:
        _discard(job.layout, outcome.files)
        return FileRead(waiting(order.delivery))
    return outcome


def waiting(delivery: Delivery) -> Delivery:
    note = f"{delivery.path} is still being written; the next run will read it."
    return replace(delivery, status="waiting", note=note)


def _read(job: ReadJob, order: FileToRead, path: Path, bytes_done: int) -> FileRead:
    layout, earlier = job.layout, order.unchanged_if
    known = [path, *map(layout.path_of, earlier.companions if earlier else ())]
    stamp = stamp_of(known)
    sha256 = content_hash([file for file in known if file == path or file.exists()])
    is_same = earlier is not None and sha256 == earlier.sha256
    if earlier and is_same and order.only_tickers is None:
        return FileRead(replace(earlier, stamp=stamp), is_unchanged=True)

    if order.withdrawn_hash == sha256:
        return FileRead(replace(order.delivery, status="removed", sha256=sha256))

    reading = open_source(path, order.options)
    if (together := [path, *reading.companions]) != known:
        stamp, sha256 = stamp_of(together), content_hash(together)
        if order.withdrawn_hash == sha256:
            return FileRead(replace(order.delivery, status="removed", sha256=sha256))
    store = _ChunkStore(job, order, order.only_tickers if is_same else None)
    is_unwanted = None if job.naming.wants_all else store.passes_over
    try:
        with read_ahead(reading.chunks(is_unwanted), _CHUNKS_AHEAD) as chunks:
            for chunk in chunks:
                job.bytes_read.report(bytes_done + order.delivery.bytes * reading.progress())
                store.add(chunk)
        claims, imports = store.finish()
    except BaseException:
        _discard(layout, store.files)
        raise
    finally:
        store.close()
    left_out = (
        set(earlier.skipped) - set(order.only_tickers or ())
        if earlier and is_same
        else store.skipped
    )
    delivery = replace(
        order.delivery,
        stamp=stamp,
        sha256=sha256,
        companions=tuple(map(layout.name_of, reading.companions)),
        format=reading.format,
        rows=store.rows,
        rejected_rows=store.rejected_rows,
        has_rejects=store.rejected_rows > 0,
        skipped=tuple(sorted(left_out)),
        note=_note(reading, store.rejected_rows),
    )
    return FileRead(delivery, False, is_same, claims, imports, store.files)


class _ChunkStore:
    """Sorts one file's chunks into ticks, daily rows and rejects, and stores them."""

    def __init__(self, job: ReadJob, order: FileToRead, only: frozenset[str] | None) -> None:
        self._layout, self._naming, self._order, self._only = job.layout, job.naming, order, only
        self._rejects_piece = piece_id(order.delivery.file_id, REJECTS_ORDINAL)
        self._new_pieces: Iterator[int] = itertools.count(self._rejects_piece + 1)
        self._writers: dict[tuple[str, str, str | None], TickWriter] = {}
        self._daily: list[pl.DataFrame] = []
        self._rejects: list[pl.DataFrame] = []
        self._other_files: list[DataFile] = []
        self.skipped: set[str] = set()
        self.rows = self.rejected_rows = 0

    @property
    def files(self) -> list[DataFile]:
        return [*self._other_files, *(f for writer in self._writers.values() for f in writer.files)]

    def add(self, chunk: Chunk) -> None:
        if chunk.kind == "rejects":
            remote = self._order.remote
            rejects = Echoes(remote).out_of_rejects(chunk.rows) if remote else chunk.rows
            self._rejects.append(rejects.with_columns(file=pl.lit(self._order.delivery.path)))
            self.rejected_rows += chunk.rows.height
            return
        attach_to = self._order.options.attach_to
        if attach_to and chunk.kind != "imported":
            cause = f"attach_to is for daily tables, and this file holds {chunk.kind}"
            raise InputError(self._order.delivery.path, cause, "Run it without --attach-to.")
        copies = [chunk.rows.with_columns(symbol=pl.lit(symbol)) for symbol in set(attach_to)]
        rows = self._wanted(pl.concat(copies) if copies else chunk.rows)
        self.rows += rows.height
        if rows.is_empty():
            return
        if chunk.kind == "imported":
            self._daily.append(rows)
        else:
            stream = stream_of(chunk)
            if stream not in self._writers:
                self._writers[stream] = TickWriter(self._layout, self._new_pieces, chunk)
            self._writers[stream].add(replace(chunk, rows=rows))

    def finish(self) -> tuple[list[Claim], list[Import]]:
        claims = [claim for writer in self._writers.values() for claim in writer.finish()]
        if self._rejects:
            rejects = pl.concat(self._rejects)
            self._other_files += write_piece(self._layout, "rejects", rejects, self._rejects_piece)
        return claims, self._store_daily() if self._daily else []

    def close(self) -> None:
        for writer in self._writers.values():
            writer.close()

    def passes_over(self, ticker: str) -> bool:
        """Whether it is outside the universe, which is then noted."""
        if is_outside := not self._naming.wants_ticker(ticker):
            self.skipped.add(ticker)
        return is_outside

    def _wanted(self, rows: pl.DataFrame) -> pl.DataFrame:
        if self._naming.wants_all and self._only is None:
            return rows
        tickers = set(rows["symbol"].unique())
        wanted = set(itertools.filterfalse(self.passes_over, tickers))
        kept = wanted if self._only is None else wanted & self._only
        if kept == tickers:
            return rows
        return rows.filter(pl.col("symbol").is_in(pl.Series(list(kept), dtype=pl.String).implode()))

    def _store_daily(self) -> list[Import]:
        rows = pl.concat(self._daily).sort("symbol", maintain_order=True)
        first_piece = next(self._new_pieces)
        hashes = rows.hash_rows() // (1 << 32)
        rows = rows.with_columns(piece=pl.col("symbol").rle_id().cast(pl.Int64) + first_piece)
        self._other_files.append(write_data_file(self._layout, "imported", rows))
        day = pl.col("date").to_physical()
        totals = (
            rows.with_columns(digest=hashes)
            .group_by("piece", ticker="symbol")
            .agg(pl.col("digest").sum(), first_date=day.min(), last_date=day.max())
        )
        is_attached = bool(self._order.options.attach_to)
        return [Import(**row, is_attached=is_attached) for row in totals.iter_rows(named=True)]


def _discard(layout: Layout, files: Sequence[DataFile]) -> None:
    for file in files:
        (layout.data / file.path).unlink(missing_ok=True)


def _note(reading: Reading, rejected_rows: int) -> str | None:
    rejects = f"{rejected_rows:,} row(s) could not be read; see the table rejects."
    return " ".join([*reading.warnings, *([rejects] if rejected_rows else [])]) or None
