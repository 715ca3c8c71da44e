"""Each basket's row in the manifest, and its pieces by day. Change them in a transaction."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from voltick.lake import pieces, results
from voltick.lake.manifest import Manifest

Kind = Literal["covariances", "forecasts"]
DayPieces = Mapping[int, tuple[str, int] | None]
"""By date: the fingerprint of its inputs and its piece, or None if the day is no more."""


@dataclass(frozen=True)
class BasketRecord:
    basket: str
    related_with: str | None = None
    estimated_with: str | None = None
    summary: str | None = None
    error: str | None = None


def all_baskets(manifest: Manifest) -> dict[str, BasketRecord]:
    rows = manifest.rows("SELECT * FROM baskets ORDER BY basket")
    return {row["basket"]: BasketRecord(**row) for row in rows}


def update_basket(manifest: Manifest, basket: str, **changes: str | None) -> None:
    manifest.execute("INSERT OR IGNORE INTO baskets (basket) VALUES (?)", basket)
    manifest.update("baskets", changes, basket=basket)


def inputs_by_day(manifest: Manifest, basket: str, kind: Kind) -> dict[int, str]:
    query = "SELECT date, inputs FROM basket_days WHERE basket = ? AND kind = ?"
    return dict(map(tuple, manifest.rows(query, basket, kind)))


def save_days(manifest: Manifest, basket: str, kind: Kind, days: DayPieces) -> None:
    keys = [(basket, kind, day) for day in days]
    pieces.drop_rows(manifest, "basket_days", "basket = ? AND kind = ? AND date = ?", keys)
    rows = [(basket, kind, day, *stored) for day, stored in days.items() if stored]
    manifest.execute_many("INSERT INTO basket_days VALUES (?, ?, ?, ?, ?)", rows)
    if kind == "covariances" and days:
        update_basket(manifest, basket, estimated_with=None)


def forget_basket(manifest: Manifest, basket: str) -> None:
    pieces.drop_rows(manifest, "basket_days", "basket = ?", [(basket,)])
    results.forget_results(manifest, results.Owner("basket", basket))
    manifest.execute("DELETE FROM baskets WHERE basket = ?", basket)


def discard_batches(manifest: Manifest, batches: Collection[int]) -> None:
    """Gives up the days in these batches, so that the next refresh computes them anew."""
    pieces.drop_rows(manifest, "basket_days", pieces.in_batches(batches), [()])
    manifest.execute("UPDATE baskets SET related_with = NULL, estimated_with = NULL")
