"""Finding the days whose sessions another release of exchange_calendars has changed."""

from __future__ import annotations

import polars as pl

from voltick.errors import UsageError
from voltick.lake import parquet, pieces
from voltick.sessions import Market
from voltick.sessions.cache import calendar_release
from voltick.stages.context import Context

_SESSION = ("open", "close", "seconds")


def mark_changed_sessions(context: Context) -> None:
    """A release adds late holidays and corrects old hours. Only those days are measured again."""
    manifest = context.manifest
    if manifest.state("calendar_release") == calendar_release():
        return
    with manifest.transaction():
        for symbol in manifest.column("SELECT symbol FROM assets WHERE measured_with IS NOT NULL"):
            stored = pieces.select_symbol(manifest, "day_facts", symbol)
            try:
                facts = parquet.read_symbol(manifest.layout, stored, symbol)
                days = _changed_days(facts, context.market(symbol))
            except (UsageError, OSError, pl.exceptions.PolarsError):
                # Unknown, so all its days are redone; measuring reports a calendar's fault.
                days = manifest.column("SELECT date FROM measured_days WHERE symbol = ?", symbol)
            manifest.execute_many(
                "INSERT OR IGNORE INTO stale_days VALUES (?, ?)", [(symbol, day) for day in days]
            )
        manifest.set_state("calendar_release", calendar_release())


def _changed_days(facts: pl.DataFrame, market: Market) -> list[int]:
    if facts.is_empty():
        return []
    dates = facts["date"].sort()
    both = facts.join(market.schedule(dates[0], dates[-1]), on="date", how="left")
    differs = (pl.col(f"session_{name}").ne_missing(pl.col(name)) for name in _SESSION)
    return both.filter(pl.any_horizontal(differs))["date"].to_physical().to_list()
