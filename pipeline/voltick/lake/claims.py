"""Each file's claim on each symbol-day of raw ticks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

from voltick.lake import pieces
from voltick.lake.manifest import Manifest

RAW_TABLE_OF = {"trades": "trades", "quotes": "quotes", "trade_bars": "bars", "quote_bars": "bars"}
"""The table behind each price source, in their order of precedence."""

Span = tuple[str | None, int, int]
"""A clock, and the first and last stamp on it."""


@dataclass(frozen=True, slots=True)
class Claim:
    piece: int
    ticker: str
    symbol: str
    date: int
    source: str
    variant: str
    time_zone: str | None
    calendar: str | None
    rows: int
    first_time: int
    last_time: int
    digest: int
    arrival: int = 0
    hidden_until: int | None = None
    conflict: str | None = None

    @property
    def file_id(self) -> int:
        return pieces.batch_of(self.piece)

    @property
    def table(self) -> str:
        return RAW_TABLE_OF[self.source]

    @property
    def clock(self) -> str:
        """Stamps that name no zone are taken to be comparable with those of New York."""
        return self.time_zone or "America/New_York"

    @property
    def stream(self) -> tuple[str, str, str, str]:
        """Claims of one stream have stamps that can be compared as written."""
        return self.ticker, self.source, self.variant, self.clock

    @property
    def contents(self) -> tuple[int, int, int, int]:
        """Equal for the same rows. Digests may change with Polars' version, so a difference
        proves nothing."""
        return self.digest, self.rows, self.first_time, self.last_time

    @property
    def span(self) -> Span:
        return self.time_zone, self.first_time, self.last_time

    @property
    def is_visible(self) -> bool:
        return self.hidden_until is None or self.hidden_until < self.last_time

    def overlaps(self, other: Claim) -> bool:
        return self.first_time <= other.last_time and other.first_time <= self.last_time


_FIELDS = [field.name for field in fields(Claim)]


def find_claims(manifest: Manifest, condition: str, *values: str | int) -> list[Claim]:
    query = f"SELECT {', '.join(_FIELDS)} FROM claims WHERE {condition}"
    return [Claim(*row) for row in manifest.rows(query, *values)]


def is_claim_stored(manifest: Manifest, claim: Claim) -> bool:
    return bool(find_claims(manifest, "piece = ?", claim.piece))


def claims_between(manifest: Manifest, symbol: str, first_date: int, last_date: int) -> list[Claim]:
    return find_claims(
        manifest, "symbol = ? AND date BETWEEN ? AND ?", symbol, first_date, last_date
    )


def latest_claims(manifest: Manifest, symbol: str, source: str, days: int) -> list[Claim]:
    """Those of the last so many calendar days, the latest first."""
    own = "symbol = ?1 AND +source = ?2"
    last = f"SELECT date FROM claims WHERE {own} ORDER BY date DESC LIMIT 1"
    return find_claims(
        manifest, f"{own} AND date > ({last}) - ?3 ORDER BY date DESC", symbol, source, days
    )


def files_of_claims(manifest: Manifest, claims: Sequence[Claim]) -> tuple[str, ...]:
    """The data files that may hold these claims, which all belong to one table."""
    return pieces.files_holding(
        manifest,
        claims[0].table,
        (claim.piece for claim in claims),
        {claim.ticker for claim in claims},
        {claim.date for claim in claims},
    )


def save_claims(manifest: Manifest, claims: Iterable[Claim]) -> None:
    manifest.insert("claims", *({name: getattr(c, name) for name in _FIELDS} for c in claims))


def drop_claims(manifest: Manifest, claims: Sequence[Claim]) -> None:
    manifest.execute_many("DELETE FROM claims WHERE piece = ?", [(c.piece,) for c in claims])
    pieces.kill_pieces(manifest, [claim.piece for claim in claims])


def spans_of(manifest: Manifest, symbol: str) -> list[Span]:
    query = "SELECT time_zone, first_time, last_time FROM claims WHERE symbol = ?"
    return [tuple(span) for span in manifest.rows(query, symbol)]


def price_sources(manifest: Manifest, symbol: str) -> list[str]:
    """The kinds of intraday data that ``symbol`` has, best first."""
    query = "SELECT 1 FROM claims WHERE symbol = ? AND source = ? LIMIT 1"
    return [source for source in RAW_TABLE_OF if manifest.value(query, symbol, source)]


def implied_calendar(manifest: Manifest, symbol: str, source: str) -> str | None:
    query = "SELECT max(calendar) FROM claims WHERE symbol = ? AND source = ?"
    return manifest.value(query, symbol, source)


def rows_by_day(manifest: Manifest, symbol: str, source: str, first_date: int) -> dict[int, int]:
    query = (
        "SELECT date, sum(rows) FROM claims WHERE symbol = ? AND date >= ? AND +source = ? GROUP "
        "BY date"
    )
    return dict(map(tuple, manifest.rows(query, symbol, first_date, source)))


def bar_seconds(manifest: Manifest, symbol: str, source: str) -> int:
    """The spacing of the symbol's finest prices; 0 if it has any ticks."""
    query = "SELECT min(CAST(variant AS INTEGER)) FROM claims WHERE symbol = ? AND source = ?"
    return manifest.value(query, symbol, source) or 0
