"""The record of each reading of a source file, and of the daily rows it brought."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Literal

from voltick.lake import pieces
from voltick.lake.manifest import Manifest

Status = Literal["loaded", "refused", "passed_over", "waiting", "unreadable", "removed"]
RETRIED: tuple[Status, ...] = ("waiting", "unreadable")


@dataclass(frozen=True)
class Delivery:
    file_id: int
    path: str
    status: Status
    bytes: int
    stamp: str
    options: str
    reader_version: int
    replaces: bool
    run_id: int
    sha256: str | None = None
    companions: tuple[str, ...] = ()
    format: str | None = None
    rows: int = 0
    rejected_rows: int = 0
    has_rejects: bool = False
    skipped: tuple[str, ...] = ()
    note: str | None = None


@dataclass(frozen=True)
class Import:
    """A delivery's daily rows for one ticker."""

    piece: int
    ticker: str
    is_attached: bool
    first_date: int
    last_date: int
    digest: int
    arrival: int = 0


def save_delivery(manifest: Manifest, delivery: Delivery) -> None:
    """Records ``delivery`` as the current reading of its path."""
    manifest.execute(
        "DELETE FROM deliveries WHERE path = ? AND status IN (?, ?)", delivery.path, *RETRIED
    )
    retire_path(manifest, delivery.path)
    lists = {"companions": json.dumps(delivery.companions), "skipped": json.dumps(delivery.skipped)}
    manifest.insert("deliveries", {**vars(delivery), **lists, "is_current": True})


def retire_path(manifest: Manifest, path: str) -> None:
    """Leaves ``path`` with no current reading. Its rows stay."""
    manifest.update("deliveries", {"is_current": False}, path=path)


def save_stamp(manifest: Manifest, delivery: Delivery) -> None:
    manifest.update("deliveries", {"stamp": delivery.stamp}, file_id=delivery.file_id)


def note_unread(manifest: Manifest, file_id: int, ticker: str) -> None:
    same_path = "is_current AND path = (SELECT path FROM deliveries WHERE file_id = ?)"
    for current in find_deliveries(manifest, same_path, file_id):
        skipped = json.dumps(sorted({ticker, *current.skipped}))
        manifest.update("deliveries", {"skipped": skipped}, file_id=current.file_id)


def read_again(manifest: Manifest, path: str) -> None:
    """A reading by an older reader is read again, and then withdrawn."""
    manifest.update("deliveries", {"reader_version": 0}, path=path)


def delivered_paths(manifest: Manifest) -> list[str]:
    return manifest.column("SELECT DISTINCT path FROM deliveries WHERE status != 'removed'")


def live_deliveries(manifest: Manifest, batches: Iterable[int]) -> list[Delivery]:
    """Those among the batches that are deliveries with rows that still count."""
    alive = "file_id = ? AND file_id IN (SELECT batch FROM batches WHERE dead < pieces)"
    return [found for batch in sorted(batches) for found in find_deliveries(manifest, alive, batch)]


def find_deliveries(manifest: Manifest, condition: str, *values: str | int) -> list[Delivery]:
    query = f"SELECT * FROM deliveries WHERE {condition} ORDER BY file_id"
    return [_delivery(row) for row in manifest.rows(query, *values)]


def get_delivery(manifest: Manifest, file_id: int) -> Delivery:
    return find_deliveries(manifest, "file_id = ?", file_id)[0]


def current_deliveries(manifest: Manifest) -> dict[str, Delivery]:
    return {delivery.path: delivery for delivery in find_deliveries(manifest, "is_current")}


def readings_of(manifest: Manifest, path: str) -> list[Delivery]:
    """Earliest first."""
    return find_deliveries(manifest, "path = ?", path)


def replacing_file_ids(manifest: Manifest) -> set[int]:
    return set(manifest.column("SELECT file_id FROM deliveries WHERE replaces"))


def save_import(manifest: Manifest, daily_rows: Import) -> None:
    manifest.insert("imports", asdict(daily_rows))


def find_imports(manifest: Manifest, condition: str, *values: str | int) -> list[Import]:
    query = f"SELECT * FROM imports WHERE {condition} ORDER BY piece"
    return [Import(**row) for row in manifest.rows(query, *values)]


def imports_of(manifest: Manifest, ticker: str) -> list[Import]:
    return find_imports(manifest, "ticker = ?", ticker)


def delivered_imports(manifest: Manifest) -> list[tuple[Import, Delivery]]:
    """Every import, earliest first, with the delivery that brought it."""
    imports = find_imports(manifest, "1")
    file_ids = {pieces.batch_of(daily_rows.piece) for daily_rows in imports}
    deliveries = {file_id: get_delivery(manifest, file_id) for file_id in file_ids}
    return [(daily_rows, deliveries[pieces.batch_of(daily_rows.piece)]) for daily_rows in imports]


def _delivery(row: sqlite3.Row) -> Delivery:
    values = dict(row)
    del values["is_current"]
    for name in ("companions", "skipped"):
        values[name] = () if values[name] == "[]" else tuple(json.loads(values[name]))
    return Delivery(**values)
