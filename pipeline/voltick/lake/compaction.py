"""Keeping the lake small: merging little files and clearing away what is superseded."""

from __future__ import annotations

import os
import re
import shutil
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from voltick.lake import pieces
from voltick.lake.manifest import Manifest
from voltick.lake.saved_manifest import save_manifest
from voltick.lake.tables import STORED, TICK_TABLES

MERGED_ROWS = 1_500_000
SMALL_TICK_ROWS = 200_000
SMALL_FILES_TOLERATED = 15
DEAD_SHARE_TOLERATED = 0.25
_SECONDS_A_DAY = 86_400

_OUR_NAME = re.compile(r"[0-9a-f]{32}\.parquet")

# It starts from the batches with dead pieces, which stay few however old the lake is.
_FILES_WITH_DEAD_SHARE = """
    WITH dying AS MATERIALIZED (
        SELECT path, sum(rows * (dead = pieces)) AS dead_rows,
               sum(1.0 * rows * (dead - purged) / max(pieces - purged, 1)) AS stale_rows
        FROM batches INDEXED BY batches_with_dead CROSS JOIN file_batches USING (batch)
        WHERE dead > 0 AND dead > purged GROUP BY path
    )
    SELECT path, table_name, rows, bytes, first_owner, dead_rows IS rows AS is_dead,
           (SELECT min(batch) FROM file_batches WHERE path = data_files.path) AS batch,
           coalesce(stale_rows, 0) / rows AS dead_share
    FROM data_files LEFT JOIN dying USING (path)
    WHERE NOT is_retired AND table_name = coalesce(?, table_name)
"""


def compact(manifest: Manifest, only_table: str | None = None) -> list[str]:
    """Drops wholly dead files, and rewrites small and largely dead ones. No table changes.

    Returns a message for each damaged file that it met, and left as it was.
    """
    faults = []
    files = manifest.rows(_FILES_WITH_DEAD_SHARE, only_table)
    with manifest.transaction():
        pieces.retire_files(manifest, [file["path"] for file in files if file["is_dead"]])
    by_table = defaultdict(list)
    for file in (file for file in files if not file["is_dead"]):
        if _size(manifest, file["path"]) != file["bytes"]:
            faults.append(pieces.damage_message(manifest, file["path"]))
        else:
            by_table[file["table_name"]].append(file)
    for table, live in by_table.items():
        for group in _groups(_due(table, live), by_owner=table not in TICK_TABLES):
            damaged = [path for path in group if not pieces.is_intact(manifest, path)]
            faults += [pieces.damage_message(manifest, path) for path in damaged]
            _rewrite(manifest, table, [path for path in group if path not in damaged])
    with manifest.transaction():
        _forget_purged_pieces(manifest)
    return faults


def delete_superseded(manifest: Manifest, keep_days: float) -> None:
    """Deletes retired files that no reader can know of, or that left the views long enough ago."""
    paths = manifest.column(
        "SELECT path FROM data_files "
        "WHERE is_retired AND (NOT is_published OR unpublished_at <= ?)",
        time.time() - keep_days * _SECONDS_A_DAY,
    )
    if paths:
        save_manifest(manifest)  # The copy must never need a file that is gone.
    for path in paths:
        (manifest.layout.data / path).unlink(missing_ok=True)
    with manifest.transaction():
        manifest.execute_many("DELETE FROM data_files WHERE path = ?", [(path,) for path in paths])


def unlisted_files(manifest: Manifest) -> list[Path]:
    listed = set(manifest.column("SELECT path FROM data_files"))
    found = sorted(manifest.layout.data.glob("*/*.parquet"))
    return [path for path in found if f"{path.parent.name}/{path.name}" not in listed]


def delete_uncommitted(manifest: Manifest, since: float) -> None:
    """Deletes what the tasks of a run that began at ``since`` left. No task may be running.

    An older file that the manifest does not know may be someone's only copy, and stays.
    """
    for path in unlisted_files(manifest):
        if _OUR_NAME.fullmatch(path.name) and path.stat().st_mtime >= since:
            path.unlink(missing_ok=True)
    shutil.rmtree(manifest.layout.scratch, ignore_errors=True)


def _size(manifest: Manifest, path: str) -> int | None:
    try:
        return os.path.getsize(f"{manifest.layout.data}/{path}")
    except OSError:
        return None


def _due(table: str, files: Sequence[sqlite3.Row]) -> list[sqlite3.Row]:
    limit = SMALL_TICK_ROWS if table in TICK_TABLES else MERGED_ROWS // 2
    small = sorted((file for file in files if file["rows"] < limit), key=lambda file: file["rows"])
    due = {file["path"]: file for file in files if file["dead_share"] > DEAD_SHARE_TOLERATED}
    if len(small) > SMALL_FILES_TOLERATED:
        # A file joins only if the merge at least doubles it, so a row is rewritten a few times
        # in its life and not every day.
        gathered = 0
        for place, file in enumerate(small):
            if place > SMALL_FILES_TOLERATED // 2 and file["rows"] > gathered:
                break
            due[file["path"]] = file
            gathered += file["rows"]
    return list(due.values())


def _groups(files: list[sqlite3.Row], by_owner: bool) -> Iterator[list[str]]:
    """Neighbours go together: daily rows are read by symbol, ticks in the order they came."""
    files.sort(
        key=lambda file: (
            file["first_owner"] or "" if by_owner else "",
            file["batch"],
            file["path"],
        )
    )
    group: list[str] = []
    rows = 0
    for file in files:
        if group and rows + file["rows"] > MERGED_ROWS:
            yield group
            group, rows = [], 0
        group.append(file["path"])
        rows += file["rows"]
    if group:
        yield group


def _rewrite(manifest: Manifest, table: str, paths: list[str]) -> None:
    from voltick.lake import parquet

    layout = manifest.layout
    rows = parquet.scan(layout, table, paths).collect()
    rows = parquet.without_pieces(rows, pieces.dead_pieces_in(manifest, paths))
    if table not in TICK_TABLES and (owner := STORED[table].owner):
        rows = rows.sort(owner, maintain_order=True)
    written = [parquet.write_data_file(layout, table, rows)] if rows.height else []
    with manifest.transaction():
        pieces.add_files(manifest, written)
        pieces.retire_files(manifest, paths)


def _forget_purged_pieces(manifest: Manifest) -> None:
    batches = manifest.column(
        f"SELECT batch FROM (SELECT DISTINCT piece / {pieces.PIECES_PER_BATCH} AS batch "
        "FROM dead_pieces) AS marked WHERE NOT EXISTS (SELECT 1 FROM file_batches "
        "JOIN batches USING (batch) WHERE batch = marked.batch AND dead > purged)"
    )
    manifest.execute_many(
        "DELETE FROM dead_pieces WHERE piece BETWEEN ? AND ?", map(pieces.piece_range, batches)
    )
    manifest.execute(
        "DELETE FROM batches INDEXED BY batches_with_dead WHERE dead > 0 AND dead = pieces "
        "AND NOT EXISTS (SELECT 1 FROM file_batches WHERE batch = batches.batch)"
    )
