"""The record of each reading of a source file, and of the daily rows it brought."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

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


def note_unread(manifest: Manifest, file_id: int, ticker: str, is_unread: bool = True) -> None:
    """Only the contents of that reading can be said to be read again."""
    same_path = "is_current AND path = (SELECT path FROM deliveries WHERE file_id = ?)"
    for current in find_deliveries(manifest, same_path, file_id):
        if is_unread or current.sha256 == get_delivery(manifest, file_id).sha256:
            skipped = {ticker, *current.skipped} if is_unread else set(current.skipped) - {ticker}
            manifest.update(
                "deliveries", {"skipped": json.dumps(sorted(skipped))}, file_id=current.file_id
            )


def read_again(manifest: Manifest, path: str) -> None:
    """A reading by an older reader is read again, and then withdrawn."""
    manifest.update("deliveries", {"reader_version": 0}, path=path)


def delivered_paths(manifest: Manifest) -> list[str]:
    return manifest.column("SELECT DISTINCT path FROM deliveries WHERE status != 'removed'")


def live_deliveries(manifest: Manifest) -> list[Delivery]:
    """Those with rows that still count."""
    return find_deliveries(manifest, "file_id IN (SELECT batch FROM batches WHERE dead < pieces)")


def loaded_or_passed_over(manifest: Manifest) -> list[Delivery]:
    return find_deliveries(manifest, "status IN ('loaded', 'passed_over')")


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
    manifest.insert("imports", vars(daily_rows))
    count_imports(manifest, [daily_rows], 1)


def count_imports(manifest: Manifest, imports: Iterable[Import], sign: int) -> None:
    """Adds stored imports to their tickers' totals, or with a sign of -1 takes them off."""
    manifest.execute_many(
        f"INSERT INTO imported_tickers SELECT ticker, {sign}, {sign} * is_attached, {sign} * "
        "((digest % 1000000007) * (2 * arrival + replaces) % 1000000007) "
        "FROM imports JOIN deliveries ON file_id = piece >> 32 WHERE piece = ? "
        "ON CONFLICT DO UPDATE SET imports = imports + excluded.imports, "
        "attached = attached + excluded.attached, checksum = checksum + excluded.checksum",
        [(daily_rows.piece,) for daily_rows in imports],
    )


def imported_tickers(manifest: Manifest) -> list[tuple[str, bool, int]]:
    """Each ticker, whether it has rows of its own, and a number that changes with its rows."""
    query = "SELECT ticker, imports > attached, checksum FROM imported_tickers WHERE imports"
    return [tuple(row) for row in manifest.rows(f"{query} ORDER BY ticker")]


def find_imports(manifest: Manifest, condition: str, *values: str | int) -> list[Import]:
    query = f"SELECT * FROM imports WHERE {condition} ORDER BY piece"
    return [Import(**row) for row in manifest.rows(query, *values)]


def imports_between(manifest: Manifest, ticker: str, first: int, last: int) -> list[Import]:
    within = "ticker = ? AND last_date >= ? AND first_date <= ?"
    return find_imports(manifest, within, ticker, first, last)


def delivered_imports(manifest: Manifest, tickers: Iterable[str]) -> list[sqlite3.Row]:
    """The tickers' imports, earliest first, with the facts of the deliveries that brought them."""
    return manifest.rows(
        "SELECT piece, file_id, arrival, deliveries.path, replaces, is_attached, format "
        "FROM json_each(?) AS wanted CROSS JOIN imports ON ticker = wanted.value "
        "CROSS JOIN deliveries ON file_id = piece >> 32 ORDER BY piece",
        json.dumps(list(tickers)),
    )


def _delivery(row: sqlite3.Row) -> Delivery:
    values = dict(row)
    del values["is_current"]
    for name in ("companions", "skipped"):
        values[name] = () if values[name] == "[]" else tuple(json.loads(values[name]))
    return Delivery(**values)
