"""Noting what a removal or a correction takes out, and putting it back, in a transaction.

Data files never change, and retired ones stay for ``refresh.keep_superseded_days``. So a note of
which pieces lay in which files is enough.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import polars as pl

from voltick.lake import parquet, pieces, raw_changes
from voltick.lake.claims import Claim
from voltick.lake.deliveries import Import, get_delivery, note_unread, readings_of, save_import
from voltick.lake.manifest import Manifest
from voltick.lake.measured_days import mark_claims_stale
from voltick.lake.raw_changes import Holdings
from voltick.lake.results import HISTORY_TABLES, put_history
from voltick.lake.side_tables import Naming

Kind = Literal["path", "symbol", "correction", "undone"]
"""What took the rows out. Those of the last kind gave way when a correction was undone."""


@dataclass(frozen=True)
class Removal:
    removal_id: int
    kind: Kind
    name: str
    contents: Mapping[str, Any]

    @property
    def is_version(self) -> bool:
        """Whether its rows gave way to another version of their file."""
        return self.kind in ("correction", "undone")

    @property
    def reading_of(self) -> str | None:
        """The hash of the file, if its rows gave way to the same bytes read with other options."""
        return self.contents.get("reading_of")


def note_removal(
    manifest: Manifest,
    kind: Kind,
    name: str,
    rows: Holdings,
    sources: Sequence[Any] = (),
    reading_of: str | None = None,
) -> None:
    """``sources`` are the entries that leave the settings with it."""
    if kind == "correction":  # They may come every night, so expired ones are not left to pile up.
        manifest.execute(
            "DELETE FROM removals WHERE kind = 'correction' AND name = ? AND EXISTS (SELECT 1 FROM "
            "json_each(contents, '$.files') WHERE value NOT IN (SELECT path FROM data_files))",
            name,
        )
    claims, imports = rows
    query = "SELECT * FROM history WHERE symbol = ?"
    history = list(map(dict, manifest.rows(query, name))) if kind == "symbol" else []
    held = defaultdict(list, {"imported": [one.piece for one in imports]})
    for row in history:
        held[HISTORY_TABLES[row["kind"]]].append(row["piece"])
    for claim in claims:
        held[claim.table].append(claim.piece)
    files = [
        path
        for table, own in held.items()
        for path in pieces.files_holding(manifest, table, own, checked=False)
    ]
    # A retired file that was never published would be deleted at once.
    manifest.execute_many("UPDATE data_files SET is_published = 1 WHERE path = ?", zip(files))
    batches = {pieces.batch_of(piece) for own in held.values() for piece in own}
    contents = {
        "claims": list(map(asdict, claims)),
        "imports": list(map(asdict, imports)),
        "history": history,
        "sources": sources,
        "reading_of": reading_of,
        "files": files,
        "batches": [
            [batch, manifest.value("SELECT pieces FROM batches WHERE batch = ?", batch)]
            for batch in batches
        ],
    }
    manifest.insert("removals", {"kind": kind, "name": name, "contents": json.dumps(contents)})


def find_removals(manifest: Manifest) -> list[Removal]:
    """Latest first."""
    rows = manifest.rows("SELECT * FROM removals ORDER BY removal_id DESC")
    return [Removal(number, kind, name, json.loads(text)) for number, kind, name, text in rows]


def can_restore(manifest: Manifest, removal: Removal) -> bool:
    return all(pieces.is_intact(manifest, path) for path in removal.contents["files"])


def put_back(manifest: Manifest, removal: Removal, naming: Naming) -> Holdings:
    """The rows return as new pieces of the deliveries that brought them."""
    held = removal.contents
    rows = [*held["claims"], *held["imports"], *held["history"]]
    used = [(batch, count, count) for batch, count in held["batches"]]
    manifest.execute_many("INSERT OR IGNORE INTO batches VALUES (?, ?, ?)", used)
    renumbered = {
        row["piece"]: pieces.extend_batch(manifest, pieces.batch_of(row["piece"]), 1)[0]
        for row in rows
    }
    for path in held["files"]:
        table = path.partition("/")[0]
        found = parquet.read_pieces(manifest.layout, table, [path], renumbered)
        if found.height:
            found = found.with_columns(pl.col("piece").replace_strict(renumbered))
            pieces.add_files(manifest, [parquet.write_data_file(manifest.layout, table, found)])
    for row in rows:
        row["piece"] = renumbered[row["piece"]]

    raw = (*held["claims"], *held["imports"])
    for file_id, ticker in {(pieces.batch_of(row["piece"]), row["ticker"]) for row in raw}:
        if not removal.is_version:
            readings = readings_of(manifest, get_delivery(manifest, file_id).path)
            changes = {"status": "loaded", "is_current": readings[-1].file_id == file_id}
            manifest.update("deliveries", changes, file_id=file_id)
            note_unread(manifest, file_id, ticker, is_unread=False)
    claims = [Claim(**row) for row in held["claims"]]
    claims = [replace(claim, symbol=naming.symbol_of(claim.ticker, claim.date)) for claim in claims]
    raw_changes.replace_claims(manifest, claims, [])
    mark_claims_stale(manifest, claims)
    imports = [Import(**row) for row in held["imports"]]
    for daily_rows in imports:
        save_import(manifest, daily_rows)
    for row in held["history"]:
        put_history(manifest, row)
    manifest.execute("DELETE FROM removals WHERE removal_id = ?", removal.removal_id)
    return Holdings(claims, imports)
