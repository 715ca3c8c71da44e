"""Each asset's row in the manifest: what it was last measured and estimated with, and its fault."""

from collections.abc import Iterable
from dataclasses import dataclass

from voltick.lake.manifest import Manifest


@dataclass(frozen=True)
class AssetRecord:
    symbol: str
    measured_with: str | None
    measured_serial: int
    estimated_with: str | None
    summary: str | None
    own_measures: str | None
    conflict: str | None
    error: str | None
    hours: str | None


def all_assets(manifest: Manifest) -> list[AssetRecord]:
    return [AssetRecord(**row) for row in manifest.rows("SELECT * FROM assets ORDER BY symbol")]


def reported_symbols(manifest: Manifest) -> list[str]:
    """The assets that have results, or a failure in their place."""
    return manifest.column("SELECT symbol FROM assets WHERE summary IS NOT NULL OR error != ''")


def add_assets(manifest: Manifest, symbols: Iterable[str]) -> None:
    manifest.execute_many("INSERT OR IGNORE INTO assets (symbol) VALUES (?)", zip(symbols))


def set_error(manifest: Manifest, symbol: str, message: str | None) -> None:
    manifest.update("assets", {"error": message}, symbol=symbol)


def set_measured_with(manifest: Manifest, symbol: str, fingerprint: str | None) -> None:
    manifest.update("assets", {"measured_with": fingerprint}, symbol=symbol)


def conflict_of(manifest: Manifest, symbol: str) -> str | None:
    return manifest.value("SELECT conflict FROM assets WHERE symbol = ?", symbol)


def save_estimate(
    manifest: Manifest,
    symbol: str,
    estimated_with: str | None,
    summary: str | None = None,
    own_measures: str | None = None,
    conflict: str | None = None,
) -> None:
    outcome = {"summary": summary, "own_measures": own_measures, "conflict": conflict}
    manifest.update("assets", {"estimated_with": estimated_with, **outcome}, symbol=symbol)


def span_of_days(manifest: Manifest, symbol: str, tickers: Iterable[str]) -> int:
    """Roughly how many trading days the asset has."""
    measured = manifest.value("SELECT count(*) FROM measured_days WHERE symbol = ?", symbol)
    query = "SELECT (max(last_date) - min(first_date)) * 5 / 7 + 1 FROM imports WHERE ticker = ?"
    return max([measured, *(manifest.value(query, ticker) or 0 for ticker in tickers)])
