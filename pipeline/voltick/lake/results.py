"""The parts of each owner's results, and each asset's history. Change them in a transaction."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from voltick.lake import assets, pieces
from voltick.lake.manifest import Manifest

_OWNED = "owner_kind = ? AND owner = ?"


class Owner(NamedTuple):
    """Whose results these are. ``kind`` is the column that names the owner in their tables."""

    kind: Literal["symbol", "basket"]
    name: str


@dataclass(frozen=True)
class ResultPart:
    """One group of an owner's result tables, and what it was computed from."""

    piece: int
    method: str
    inputs: str
    summary: str
    files: Sequence[pieces.DataFile] = ()


def parts_of(manifest: Manifest, owner: Owner) -> dict[str, ResultPart]:
    query = f"SELECT part, piece, method, inputs, summary FROM results WHERE {_OWNED}"
    return {name: ResultPart(*facts) for name, *facts in manifest.rows(query, *owner)}


def save_parts(
    manifest: Manifest, owner: Owner, parts: Mapping[str, ResultPart], run_id: int
) -> None:
    """Each takes the place of the owner's part of that name. Its other parts stay."""
    for name, part in parts.items():
        pieces.drop_rows(manifest, "results", f"{_OWNED} AND part = ?", [(*owner, name)])
        pieces.add_batch(manifest, pieces.batch_of(part.piece), 1, part.files)
        row = (*owner, name, part.piece, part.method, part.inputs, part.summary, run_id)
        manifest.execute("INSERT INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *row)


def forget_results(manifest: Manifest, owner: Owner) -> None:
    pieces.drop_rows(manifest, "results", _OWNED, [owner])
    if owner.kind == "symbol":
        assets.save_estimate(manifest, owner.name, estimated_with=None)
        assets.set_error(manifest, owner.name, None)


def record_history(manifest: Manifest, symbol: str, last_date: int, row: ResultPart) -> None:
    """A date's row can change only while that date is the latest: hindsight rewrites nothing."""
    pieces.add_batch(manifest, pieces.batch_of(row.piece), 1, row.files)
    query = "SELECT last_date FROM history WHERE symbol = ? AND last_date >= ? ORDER BY 1 LIMIT 2"
    since = manifest.column(query, symbol, last_date)
    if last_date in since and len(since) > 1:
        pieces.kill_pieces(manifest, [row.piece])
        return
    pieces.drop_rows(manifest, "history", "symbol = ? AND last_date = ?", [(symbol, last_date)])
    manifest.insert("history", {"symbol": symbol, "last_date": last_date, "piece": row.piece})


def forget_history(manifest: Manifest, symbol: str) -> None:
    pieces.drop_rows(manifest, "history", "symbol = ?", [(symbol,)])


def discard_batches(manifest: Manifest, batches: Collection[int]) -> None:
    """Gives up the results in these batches, so that the next refresh computes them anew."""
    among = pieces.in_batches(batches)
    for owner in manifest.rows(f"SELECT owner_kind, owner FROM results WHERE {among}"):
        forget_results(manifest, Owner(*owner))
    pieces.drop_rows(manifest, "history", among, [()])
