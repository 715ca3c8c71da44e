"""The parts of each owner's results, and each asset's history. Change them in a transaction."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from voltick.lake import assets, pieces
from voltick.lake.manifest import Manifest

HISTORY_TABLES = {
    "summary": "summary_history",
    "forecasts": "forecast_history",
    "return_forecasts": "forecast_history",
}
"""Where the things that each table said on the day are kept."""
_OWNED = "owner_kind = ? AND owner = ?"


class Owner(NamedTuple):
    """Whose results these are. ``kind`` is the column that names the owner in their tables."""

    kind: Literal["symbol", "basket", "book"]
    name: str


@dataclass(frozen=True)
class ResultPart:
    """One group of an owner's result tables, and what it was computed from."""

    piece: int
    method: str
    inputs: str
    summary: str


def parts_of(manifest: Manifest, owner: Owner) -> dict[str, ResultPart]:
    query = f"SELECT part, piece, method, inputs, summary FROM results WHERE {_OWNED}"
    return {name: ResultPart(*facts) for name, *facts in manifest.rows(query, *owner)}


def save_parts(
    manifest: Manifest, owner: Owner, parts: Mapping[str, ResultPart], run_id: int
) -> None:
    """Each takes the place of the owner's part of that name. Its other parts stay."""
    for name, part in parts.items():
        pieces.drop_rows(manifest, "results", f"{_OWNED} AND part = ?", [(*owner, name)])
        row = (*owner, name, part.piece, part.method, part.inputs, part.summary, run_id)
        manifest.execute("INSERT INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *row)


def forget_results(manifest: Manifest, owner: Owner) -> None:
    pieces.drop_rows(manifest, "results", _OWNED, [owner])
    if owner.kind == "symbol":
        assets.save_estimate(manifest, owner.name, estimated_with=None)
        assets.set_error(manifest, owner.name, None)


def record_history(manifest: Manifest, symbol: str, kind: str, day: int, piece: int) -> None:
    """A summary can change while its date is the latest, and an issued forecast never does."""
    own = "symbol = ? AND kind = ? AND last_date"
    since = manifest.column(
        f"SELECT last_date FROM history WHERE {own} >= ? ORDER BY 1 LIMIT 2", symbol, kind, day
    )
    if day in since and (len(since) > 1 or kind != "summary"):
        pieces.kill_pieces(manifest, [piece])
    else:
        put_history(manifest, {"symbol": symbol, "kind": kind, "last_date": day, "piece": piece})


def put_history(manifest: Manifest, row: Mapping[str, str | int]) -> None:
    key = [(row["symbol"], row["kind"], row["last_date"])]
    pieces.drop_rows(manifest, "history", "symbol = ? AND kind = ? AND last_date = ?", key)
    manifest.insert("history", row)


def forget_history(manifest: Manifest, symbol: str) -> None:
    pieces.drop_rows(manifest, "history", "symbol = ?", [(symbol,)])


def discard_batches(manifest: Manifest, batches: Collection[int]) -> None:
    """Gives up the results in these batches, so that the next refresh computes them anew."""
    among = pieces.in_batches(batches)
    for owner in manifest.rows(f"SELECT owner_kind, owner FROM results WHERE {among}"):
        forget_results(manifest, Owner(*owner))
    pieces.drop_rows(manifest, "history", among, [()])
