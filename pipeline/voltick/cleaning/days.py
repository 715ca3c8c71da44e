"""Cleaning of many symbol-days at once: raw frames in, clean frames out."""

import polars as pl

from voltick.cleaning import doubts
from voltick.cleaning.activity import activity_facts, trades_in_breaks
from voltick.cleaning.bars import clean_bars, usable_bars
from voltick.cleaning.contracts import find_contracts
from voltick.cleaning.findings import describe_days
from voltick.cleaning.placement import Batch, place
from voltick.cleaning.prices import screen_bars, screen_ticks
from voltick.cleaning.result import Cleaned
from voltick.cleaning.ticks import StepLog, run_steps, tick_units
from voltick.cleaning.units import price_level, price_units
from voltick.numerics.by_day import by_day, of_day
from voltick.sessions.calendars import Exchange
from voltick.sessions.clocks import utc_to_wall
from voltick.sessions.market import Market
from voltick.settings.cleaning import CleaningSettings, PriceSource
from voltick.tables.measured import CLEANING_STEPS, DAY_FACTS

__all__ = ["CLEANING_VERSION", "UNUSED_COLUMNS", "Cleaned", "clean_days"]

CLEANING_VERSION = 3
"""Raised whenever the same input would be cleaned differently, so that stored days are redone."""
UNUSED_COLUMNS = ("date", "bid_size", "ask_size", "is_before_trade")
"""Raw columns that cleaning does not read."""
_PRICE_COLUMNS = {"trades": "price", "quotes": "bid", "bars": "close"}


def clean_days(
    *,
    trades: pl.DataFrame | None,
    quotes: pl.DataFrame | None,
    bars: pl.DataFrame | None,
    market: Market,
    settings: CleaningSettings,
    price_source: PriceSource,
    only: pl.DataFrame | None = None,
) -> Cleaned:
    """Clean raw rows, given in any order. No symbol-day's result depends on another's rows.

    ``only`` has the columns ``symbol`` and ``date``, and limits the work to those sessions.
    """
    return clean_batch(place(trades, quotes, bars, market, only), settings, price_source)


def clean_batch(
    batch: Batch, settings: CleaningSettings, price_source: PriceSource, log: StepLog | None = None
) -> Cleaned:
    """``clean_days`` for rows that are placed already. A ``log`` sees what each step leaves."""
    n_days, kind = batch.days.height, "bars" if price_source.endswith("bars") else price_source
    raw, log = getattr(batch, kind), log or StepLog(n_days)
    below_zero = doubts.through_zero(raw, _PRICE_COLUMNS[kind], kind, n_days)
    days = batch.days.with_columns(
        *tick_units(batch, settings),
        *find_contracts(raw, n_days),
        *activity_facts(raw, n_days, batch.market.timezone),
        is_through_zero=pl.int_range(pl.len()).is_in(list(below_zero)),
        bar_seconds=0,
        edges=batch.edges,
    )
    trades, quotes, days = run_steps(batch, days, kind, settings, log)
    ticks, tick_days, marks = {"trades": trades, "quotes": quotes}, days, [below_zero]
    if kind == "bars":
        bars = usable_bars(batch, is_quote=price_source == "quote_bars")
        grid = by_day(bars, n_days, seconds=pl.first("length"))["seconds"]
        units = price_units(price_level(bars, "close", n_days), settings)
        days = days.with_columns(*units, bar_seconds=grid)
        bars, filler = clean_bars(bars, days, settings, log)
        marks.append(filler)
        screened = screen_bars(bars, days, settings, log)
    else:
        spacing = pl.max("grid_seconds") if kind == "trades" else pl.lit(0)
        grid = by_day(raw, n_days, seconds=spacing)["seconds"]
        screened = screen_ticks(ticks[kind], kind, days, settings, log)
        ticks[kind] = screened.rows
    marks += [screened.marks, doubts.frozen_prices(screened.prices, batch.edges, settings)]
    if isinstance(batch.market.calendar, Exchange):
        marks.append(trades_in_breaks(raw, batch.edges, kind))

    facts = days.with_columns(
        *describe_days(days, log, marks, batch.market, settings, price_source),
        price_source=pl.lit(price_source),
        grid_seconds=grid.replace(0, None),
        roll_factor=screened.roll_factors,
        lone_close=screened.lone_closes / days["scale"],
    )
    trades, quotes = (_in_currency(batch, rows, tick_days) for rows in ticks.values())
    are_trades = kind == "trades" and not days["switches"].list.len().sum()
    prices = trades if are_trades else _in_currency(batch, screened.prices, days)
    prices = prices.select("symbol", "date", "time_utc", "price")
    return Cleaned(
        trades, quotes, _step_frame(batch, log), DAY_FACTS.conform(facts), prices, batch.market
    )


def _in_currency(batch: Batch, rows: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    wall = pl.Series(utc_to_wall(rows["utc"].to_numpy(), batch.market.timezone))
    return batch.labelled(
        rows.select(
            "day",
            wall.cast(pl.Datetime("ns")).alias("time"),
            pl.col("utc").cast(pl.Datetime("ns")).alias("time_utc"),
            pl.col("^(price|bid|ask)$") / of_day(days["scale"]),
            pl.col("^size$"),
        )
    )


def _step_frame(batch: Batch, log: StepLog) -> pl.DataFrame:
    """A row for each step of each kind of which a day has raw rows; for a step beyond the
    published ones, only if it removed some."""
    rows = []
    for day, key in enumerate(batch.days.select("symbol", "date").rows()):
        for kind, counts in log.of_day(day).items():
            before = counts["raw"]
            for order, (step, left) in enumerate(counts.items() if before else ()):
                if left < before or not (step[0] == "S" or (kind, step) == ("bars", "P3")):
                    rows.append((*key, kind, step, order, left, before - left))
                before = left
    return pl.DataFrame(rows, CLEANING_STEPS.schema, orient="row")
