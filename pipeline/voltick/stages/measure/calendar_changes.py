"""Finding the days whose sessions another release of exchange_calendars has changed."""

import polars as pl

from voltick.errors import UsageError
from voltick.lake import assets, measured_days, parquet, pieces
from voltick.sessions import Market
from voltick.sessions.cache import calendar_release
from voltick.stages.context import Context

_SESSION = ("open", "close", "seconds")


def mark_changed_sessions(context: Context) -> None:
    """A release adds late holidays and corrects old hours. Only those days are measured again."""
    manifest = context.manifest
    if measured_days.calendar_release(manifest) == calendar_release():
        return
    with manifest.transaction():
        for symbol in [a.symbol for a in assets.all_assets(manifest) if a.measured_with]:
            try:
                stored = pieces.select_owned(manifest, "day_facts", symbol)
                facts = parquet.read_owned(manifest.layout, stored, symbol)
                days = _changed_days(facts, context.market(symbol))
            except (UsageError, pieces.DamagedFile, OSError, pl.exceptions.PolarsError):
                # Unknown, so all its days are redone; measuring reports a calendar's fault.
                days = measured_days.days_of(manifest, symbol)
            measured_days.add_stale_days(manifest, symbol, days)
        measured_days.set_calendar_release(manifest, calendar_release())


def _changed_days(facts: pl.DataFrame, market: Market) -> list[int]:
    if facts.is_empty():
        return []
    dates = facts["date"].sort()
    both = facts.join(market.schedule(dates[0], dates[-1]), on="date", how="left")
    differs = (pl.col(f"session_{name}").ne_missing(pl.col(name)) for name in _SESSION)
    return both.filter(pl.any_horizontal(differs))["date"].to_physical().to_list()
