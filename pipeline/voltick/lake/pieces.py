"""Which data files count, and which of their pieces are dead. See ``manifest.sql``."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from voltick.errors import LakeError
from voltick.fingerprint import content_hash
from voltick.lake.manifest import Manifest

PIECES_PER_BATCH = 1 << 32


class DamagedFile(LakeError):
    """A data file is not as it was committed."""


def piece_id(batch: int, ordinal: int = 0) -> int:
    return batch * PIECES_PER_BATCH + ordinal


def batch_of(piece: int) -> int:
    return piece // PIECES_PER_BATCH


def piece_range(batch: int) -> tuple[int, int]:
    return piece_id(batch), piece_id(batch + 1) - 1


def in_batches(batches: Iterable[int]) -> str:
    """The condition that a row's piece belongs to one of these batches."""
    return f"piece / {PIECES_PER_BATCH} IN ({', '.join(map(str, batches))})"


@dataclass(frozen=True)
class DataFile:
    path: str
    table_name: str
    rows: int
    bytes: int
    sha256: str
    columns: str
    first_owner: str | None
    last_owner: str | None
    first_date: int | None
    last_date: int | None
    batch_rows: dict[int, int]


@dataclass(frozen=True)
class Selection:
    """Files of one table, and the pieces in them to pass over."""

    table: str
    paths: tuple[str, ...]
    dead: tuple[int, ...]


def add_batch(manifest: Manifest, batch: int, pieces: int, files: Collection[DataFile]) -> None:
    if files:
        manifest.insert("batches", {"batch": batch, "pieces": pieces})
        add_files(manifest, files)


def extend_batch(manifest: Manifest, batch: int, count: int) -> list[int]:
    """Numbers for ``count`` more pieces of a delivery."""
    used = manifest.value("SELECT pieces FROM batches WHERE batch = ?", batch)
    manifest.update("batches", {"pieces": used + count}, batch=batch)
    return [piece_id(batch, used + place) for place in range(1, count + 1)]


def add_files(manifest: Manifest, files: Iterable[DataFile]) -> None:
    """Lists files that hold no dead piece."""
    for file in files:
        manifest.known_intact.add(file.path)
        manifest.insert("data_files", {k: v for k, v in vars(file).items() if k != "batch_rows"})
        manifest.execute_many(
            "INSERT INTO file_batches SELECT batch, ?, ?, dead FROM batches WHERE batch = ?",
            [(file.path, rows, batch) for batch, rows in file.batch_rows.items()],
        )


def retire_files(manifest: Manifest, paths: Collection[str]) -> None:
    """Takes files out of the lake. They stay on disk while readers may still need them."""
    rows = [(path,) for path in paths]
    manifest.execute_many("UPDATE data_files SET is_retired = 1 WHERE path = ?", rows)
    manifest.execute_many("DELETE FROM file_batches WHERE path = ?", rows)


def live_files(manifest: Manifest) -> dict[str, int]:
    """The size in bytes of each file that counts, by its path under ``data/``."""
    query = "SELECT path, bytes FROM data_files WHERE NOT is_retired ORDER BY path"
    return dict(map(tuple, manifest.rows(query)))


def batches_in(manifest: Manifest, path: str) -> list[int]:
    return manifest.column("SELECT batch FROM file_batches WHERE path = ?", path)


def kill_pieces(manifest: Manifest, pieces: Collection[int]) -> None:
    """Marks live pieces as superseded."""
    manifest.execute_many("INSERT INTO dead_pieces VALUES (?)", [(piece,) for piece in pieces])
    manifest.execute_many(
        "UPDATE batches SET dead = dead + ? WHERE batch = ?",
        [(count, batch) for batch, count in Counter(map(batch_of, pieces)).items()],
    )


def drop_rows(
    manifest: Manifest, table: str, condition: str, values: Collection[Sequence[str | int]]
) -> None:
    """Deletes the rows that meet ``condition`` with any of ``values``, and kills their pieces."""
    rows = f"FROM {table} WHERE {condition}"
    found = [piece for row in values for piece in manifest.column(f"SELECT piece {rows}", *row)]
    kill_pieces(manifest, found)
    manifest.execute_many(f"DELETE {rows}", values)


def files_holding(
    manifest: Manifest,
    table: str,
    pieces: Iterable[int],
    symbols: Collection[str] = (),
    dates: Collection[int] = (),
    *,
    checked: bool = True,
) -> tuple[str, ...]:
    """The files that may hold these pieces, narrowed by their symbols and dates if given."""
    query = (
        "SELECT DISTINCT path FROM (SELECT value AS batch FROM json_each(?)) "
        "CROSS JOIN file_batches USING (batch) "
        "CROSS JOIN data_files USING (path) WHERE table_name = ?"
    )
    values: list[str | int] = [json.dumps(sorted(set(map(batch_of, pieces)))), table]
    if symbols:
        query += " AND last_owner >= ? AND first_owner <= ?"
        values += [min(symbols), max(symbols)]
    if dates:
        query += " AND last_date >= ? AND first_date <= ?"
        values += [min(dates), max(dates)]
    paths = tuple(manifest.column(f"{query} ORDER BY path", *values))
    require_intact(manifest, paths if checked else ())
    return paths


def is_intact(manifest: Manifest, path: str) -> bool:
    """Whether a data file still holds the bytes that were committed."""
    with suppress(FileNotFoundError):
        committed = manifest.value("SELECT sha256 FROM data_files WHERE path = ?", path)
        if (
            path in manifest.known_intact
            or content_hash([manifest.layout.data / path]) == committed
        ):
            manifest.known_intact.add(path)
    return path in manifest.known_intact


def require_intact(manifest: Manifest, paths: Iterable[str]) -> None:
    """A flipped bit can read back as another number, so a run checks each file that it reads."""
    for path in paths:
        if not is_intact(manifest, path):
            raise DamagedFile(damage_message(manifest, path))


def damage_message(manifest: Manifest, path: str) -> str:
    return f"{manifest.layout.data / path} is missing or altered. Run `voltick verify`."


def dead_pieces_in(manifest: Manifest, paths: Collection[str]) -> tuple[int, ...]:
    query = (
        "SELECT piece FROM (SELECT DISTINCT batch FROM json_each(?) AS wanted "
        "CROSS JOIN file_batches ON file_batches.path = wanted.value "
        "CROSS JOIN batches USING (batch) WHERE dead > purged) CROSS JOIN dead_pieces "
        f"ON piece >= batch * {PIECES_PER_BATCH} AND piece < (batch + 1) * {PIECES_PER_BATCH}"
    )
    return tuple(manifest.column(query, json.dumps(list(paths))))


def select_owned(manifest: Manifest, table: str, *owners: str) -> Selection:
    paths = manifest.column(
        "SELECT path FROM data_files WHERE table_name = ? AND is_retired = 0 AND EXISTS "
        "(SELECT 1 FROM json_each(?) WHERE value BETWEEN first_owner AND last_owner) ORDER BY path",
        table,
        json.dumps(owners),
    )
    require_intact(manifest, paths)
    return Selection(table, tuple(paths), dead_pieces_in(manifest, paths))
