"""The record of each asset's measured sessions and results. Call inside a transaction."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping

from voltick.lake import pieces
from voltick.lake.manifest import Manifest


def save_sessions(manifest: Manifest, done: Mapping[tuple[str, int], int | None]) -> None:
    """Records each session's new piece, or None if it has no data now, and clears its staleness."""
    one_day = "WHERE symbol = ? AND date = ?"
    old = (manifest.value(f"SELECT piece FROM measured_days {one_day}", *key) for key in done)
    pieces.kill_pieces(manifest, [piece for piece in old if piece is not None])
    manifest.execute_many(f"DELETE FROM stale_days {one_day}", done)
    manifest.execute_many(f"DELETE FROM measured_days {one_day}", done)
    manifest.execute_many(
        "INSERT INTO measured_days VALUES (?, ?, ?)",
        [(*key, piece) for key, piece in done.items() if piece is not None],
    )
    manifest.execute_many(
        "UPDATE assets SET measured_serial = measured_serial + 1 WHERE symbol = ?",
        {(symbol,) for symbol, _ in done},
    )


def forget_sessions(manifest: Manifest, symbol: str) -> None:
    days = manifest.column("SELECT date FROM measured_days WHERE symbol = ?", symbol)
    save_sessions(manifest, dict.fromkeys((symbol, day) for day in days))
    manifest.execute("DELETE FROM stale_days WHERE symbol = ?", symbol)
    manifest.execute("UPDATE assets SET measured_with = NULL WHERE symbol = ?", symbol)


def forget_results(manifest: Manifest, symbol: str) -> None:
    query = "SELECT piece FROM results WHERE symbol = ?"
    pieces.kill_pieces(manifest, manifest.column(query, symbol))
    manifest.execute("DELETE FROM results WHERE symbol = ?", symbol)
    manifest.execute(
        "UPDATE assets SET estimated_with = NULL, summary = NULL, own_measures = NULL, "
        "conflict = NULL, error = NULL WHERE symbol = ?",
        symbol,
    )


def forget_history(manifest: Manifest, symbol: str) -> None:
    query = "SELECT piece FROM history WHERE symbol = ?"
    pieces.kill_pieces(manifest, manifest.column(query, symbol))
    manifest.execute("DELETE FROM history WHERE symbol = ?", symbol)


def discard_batches(manifest: Manifest, batches: Collection[int]) -> None:
    """Gives up the derived rows of these batches, so that the next refresh computes them anew."""
    listed = json.dumps(sorted(batches))
    among = f"WHERE piece / {pieces.PIECES_PER_BATCH} IN (SELECT value FROM json_each(?))"
    days = [
        tuple(day)
        for day in manifest.rows(f"SELECT symbol, date FROM measured_days {among}", listed)
    ]
    save_sessions(manifest, dict.fromkeys(days))
    manifest.execute_many("INSERT INTO stale_days VALUES (?, ?)", days)
    for symbol in manifest.column(f"SELECT DISTINCT symbol FROM results {among}", listed):
        forget_results(manifest, symbol)
    pieces.kill_pieces(manifest, manifest.column(f"SELECT piece FROM history {among}", listed))
    manifest.execute(f"DELETE FROM history {among}", listed)
