"""Which sessions are measured, and which are stale. Call the changes inside a transaction."""

from collections.abc import Collection, Iterable, Mapping

from voltick.lake import assets, pieces
from voltick.lake.claims import Claim, Span
from voltick.lake.manifest import Manifest


def mark_claims_stale(manifest: Manifest, claims: Collection[Claim]) -> None:
    """Notes that the sessions these claims reach into must be measured again."""
    spans = [(claim.symbol, *claim.span) for claim in claims]
    manifest.execute_many("INSERT INTO stale_spans VALUES (?, ?, ?, ?)", spans)
    assets.add_assets(manifest, {claim.symbol for claim in claims})


def stale_spans(manifest: Manifest, symbol: str) -> list[Span]:
    query = "SELECT time_zone, first_time, last_time FROM stale_spans WHERE symbol = ?"
    return [tuple(span) for span in manifest.rows(query, symbol)]


def clear_stale_spans(manifest: Manifest, symbol: str) -> None:
    manifest.execute("DELETE FROM stale_spans WHERE symbol = ?", symbol)


def add_stale_days(manifest: Manifest, symbol: str, days: Iterable[int]) -> None:
    rows = [(symbol, day) for day in days]
    manifest.execute_many("INSERT OR IGNORE INTO stale_days VALUES (?, ?)", rows)


def stale_days(manifest: Manifest, symbol: str) -> list[int]:
    return manifest.column("SELECT date FROM stale_days WHERE symbol = ? ORDER BY date", symbol)


def count_stale_days(manifest: Manifest, symbol: str) -> int:
    return manifest.value("SELECT count(*) FROM stale_days WHERE symbol = ?", symbol)


def awaiting_measures(manifest: Manifest) -> set[str]:
    """The symbols that have ticks or bars which no run has measured as they now stand."""
    query = "SELECT symbol FROM stale_spans UNION SELECT symbol FROM stale_days"
    return set(manifest.column(query))


def days_of(manifest: Manifest, symbol: str) -> list[int]:
    return manifest.column("SELECT date FROM measured_days WHERE symbol = ?", symbol)


def pieces_by_day(manifest: Manifest, symbol: str) -> dict[int, int]:
    query = "SELECT date, piece FROM measured_days WHERE symbol = ?"
    return dict(map(tuple, manifest.rows(query, symbol)))


def first_pieces(manifest: Manifest, symbols: Iterable[str]) -> list[int]:
    query = "SELECT piece FROM measured_days WHERE symbol = ? ORDER BY date LIMIT 1"
    return [piece for symbol in symbols for piece in manifest.column(query, symbol)]


def calendar_release(manifest: Manifest) -> str | None:
    """The release of exchange_calendars that the measured sessions were last checked against."""
    return manifest.state("calendar_release")


def set_calendar_release(manifest: Manifest, release: str) -> None:
    manifest.set_state("calendar_release", release)


def save_sessions(manifest: Manifest, done: Mapping[tuple[str, int], int | None]) -> None:
    """Records each session's new piece, or None if it has no data now, and clears its staleness."""
    one_day = "symbol = ? AND date = ?"
    pieces.drop_rows(manifest, "measured_days", one_day, done)
    manifest.execute_many(f"DELETE FROM stale_days WHERE {one_day}", done)
    manifest.execute_many(
        "INSERT INTO measured_days VALUES (?, ?, ?)",
        [(*key, piece) for key, piece in done.items() if piece is not None],
    )
    manifest.execute_many(
        "UPDATE assets SET measured_serial = measured_serial + 1 WHERE symbol = ?",
        {(symbol,) for symbol, _ in done},
    )


def forget_sessions(manifest: Manifest, symbol: str) -> None:
    save_sessions(manifest, dict.fromkeys((symbol, day) for day in days_of(manifest, symbol)))
    manifest.execute("DELETE FROM stale_days WHERE symbol = ?", symbol)
    assets.set_measured_with(manifest, symbol, None)


def discard_batches(manifest: Manifest, batches: Collection[int]) -> None:
    """Gives up the sessions in these batches, so that the next refresh measures them anew."""
    query = f"SELECT symbol, date FROM measured_days WHERE {pieces.in_batches(batches)}"
    days = [tuple(day) for day in manifest.rows(query)]
    save_sessions(manifest, dict.fromkeys(days))
    manifest.execute_many("INSERT INTO stale_days VALUES (?, ?)", days)
