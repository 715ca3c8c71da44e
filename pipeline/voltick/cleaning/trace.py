"""One day under the microscope: every raw trade, with the step that removed it."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from voltick.cleaning.days import clean_batch
from voltick.cleaning.placement import place
from voltick.cleaning.ticks import StepLog
from voltick.sessions.clocks import utc_to_wall
from voltick.sessions.market import Market
from voltick.settings.cleaning import CleaningSettings
from voltick.tables.raw import TRADES


@dataclass(frozen=True)
class DayTrace:
    trades: pl.DataFrame
    """The raw trades in time order: ``time`` on the market's clock, ``price``, ``size``,
    ``venue``, ``condition`` and ``removed_by``, a step's name or null. Trades that T3 merges
    share the fate of their merged row."""
    clean_trades: pl.DataFrame
    clean_quotes: pl.DataFrame


class _Fates(StepLog):
    """Also notes which trades each step leaves: by their row or, once merged, by their stamp."""

    def __init__(self, n_days: int) -> None:
        super().__init__(n_days)
        self.removals: list[pl.Expr] = []

    def after(self, kind: str, step: str, rows: pl.DataFrame) -> pl.DataFrame:
        if kind == "trades":
            key = "row" if "row" in rows else "utc"
            self.removals.append(
                pl.when(~pl.col(key).is_in(rows[key].implode())).then(pl.lit(step))
            )
        return super().after(kind, step, rows)


def trace_day(
    *,
    trades: pl.DataFrame | None,
    quotes: pl.DataFrame | None,
    market: Market,
    settings: CleaningSettings,
    symbol: str,
    day: date,
) -> DayTrace:
    """Clean one symbol's session. The frames may hold other symbols and dates as well."""
    only = pl.DataFrame({"symbol": [symbol], "date": [day]})
    trades = TRADES.empty() if trades is None else TRADES.conform(trades)
    batch = place(trades.with_row_index("row"), quotes, None, market, only)
    log, are_screened = _Fates(batch.days.height), settings.price_source in ("auto", "trades")
    cleaned = clean_batch(batch, settings, "trades" if are_screened else "quotes", log)
    wall = pl.Series(utc_to_wall(batch.trades["utc"].to_numpy(), market.timezone))
    fates = batch.trades.select(
        wall.cast(pl.Datetime("ns")).alias("time"),
        *trades.select("price", "size", "venue", "condition")[batch.trades["row"]],
        removed_by=pl.coalesce(log.removals),
    )
    return DayTrace(fates, cleaned.trades, cleaned.quotes)
