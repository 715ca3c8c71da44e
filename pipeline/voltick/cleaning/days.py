"""Cleaning of many symbol-days at once: raw frames in, clean frames out."""

import numpy as np
import polars as pl

from voltick.cleaning.bars import clean_bars
from voltick.cleaning.findings import describe_days
from voltick.cleaning.placement import Placed, SymbolDays, place, session_edges
from voltick.cleaning.result import Cleaned
from voltick.cleaning.steps import Counts, Outcome, mid_quotes, run_steps
from voltick.cleaning.ticks import Ticks
from voltick.cleaning.units import Units
from voltick.numerics.segments import Ints
from voltick.sessions.calendars import FX
from voltick.sessions.clocks import utc_to_wall
from voltick.sessions.market import Market
from voltick.settings.cleaning import CleaningSettings, PriceSource
from voltick.tables.declare import Table
from voltick.tables.measured import CLEANING_STEPS, DAY_FACTS
from voltick.tables.raw import BARS, QUOTES, TRADES

__all__ = ["CLEANING_VERSION", "UNUSED_COLUMNS", "Cleaned", "clean_days"]

CLEANING_VERSION = 1
"""Raised whenever the same input would be cleaned differently, so that stored days are redone."""
UNUSED_COLUMNS = ("bid_size", "ask_size")
"""Raw columns that a caller need not load."""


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
    batch, outcome = clean_batch(trades, quotes, bars, market, settings, price_source, only)
    has_session, edges, seconds = session_edges(market, batch.days)
    clean_trades = tick_frame(batch, outcome.trades, outcome.units, market)
    clean_quotes = tick_frame(batch, outcome.quotes, outcome.units, market)
    counts = {"trades": outcome.trade_counts, "quotes": outcome.quote_counts}

    if price_source == "trades":
        kind, prices, grid = "trades", clean_trades, _grid_seconds(batch.trades)
    elif price_source == "quotes":
        mids = outcome.units.prices(mid_quotes(outcome.quotes), outcome.quotes.days)
        kind, prices = "quotes", clean_quotes.with_columns(price=mids)
        grid = np.zeros(len(batch), np.int64)
    else:
        from_bars = clean_bars(batch.bars, edges, settings, is_quote=price_source == "quote_bars")
        kind, prices = "bars", tick_frame(batch, from_bars.prices, from_bars.units, market)
        counts["bars"], grid = from_bars.counts, from_bars.lengths

    flags, notes = describe_days(
        outcome=outcome,
        counts=counts[kind],
        has_session=has_session,
        market=market,
        settings=settings,
        price_source=price_source,
    )
    rules = np.where(outcome.quotes.days.sizes > 0, "quotes", "trades_only").tolist()
    facts = {
        "price_source": pl.Series([price_source] * len(batch), dtype=pl.String),
        "venue": pl.Series(outcome.venues.kept, dtype=pl.String),
        "t4_rule": _null_at(pl.Series(rules, dtype=pl.String), outcome.trade_counts["T3"] == 0),
        "session_open": _null_at(pl.Series(edges[:, 0]), ~has_session),
        "session_close": _null_at(pl.Series(edges[:, -1]), ~has_session),
        "session_seconds": _null_at(pl.Series(seconds), ~has_session),
        "grid_seconds": _null_at(pl.Series(grid), grid == 0),
        "flags": pl.Series([",".join(codes) or None for codes in flags], dtype=pl.String)
        .str.split(",")
        .fill_null([]),
        "note": pl.Series(notes, dtype=pl.String),
    }
    return Cleaned(
        trades=clean_trades,
        quotes=clean_quotes,
        steps=_step_frame(batch, counts),
        days=DAY_FACTS.conform(batch.frame(np.ones(len(batch), np.int64), facts)),
        prices=prices.select("symbol", "date", "time_utc", "price"),
        market=market,
    )


def clean_batch(
    trades: pl.DataFrame | None,
    quotes: pl.DataFrame | None,
    bars: pl.DataFrame | None,
    market: Market,
    settings: CleaningSettings,
    price_source: PriceSource,
    only: pl.DataFrame | None,
) -> tuple[SymbolDays, Outcome]:
    frames = (_completed(trades, TRADES), _completed(quotes, QUOTES), _completed(bars, BARS))
    batch = place(*frames, market, only)
    is_fx, prices_are_quotes = market.calendar == FX, price_source == "quotes"
    return batch, run_steps(batch, settings, is_fx=is_fx, prices_are_quotes=prices_are_quotes)


def tick_frame(batch: SymbolDays, ticks: Ticks, units: Units, market: Market) -> pl.DataFrame:
    columns = {
        "time": pl.Series(utc_to_wall(ticks.utc, market.timezone)).cast(pl.Datetime("ns")),
        "time_utc": pl.Series(ticks.utc).cast(pl.Datetime("ns")),
    }
    for name, values in ticks.values.items():
        if name == "size":
            columns[name] = pl.Series(values, nan_to_null=True)
        else:
            columns[name] = pl.Series(units.prices(values, ticks.days))
    return batch.frame(ticks.days.sizes, columns)


def _completed(frame: pl.DataFrame | None, table: Table) -> pl.DataFrame:
    """The frame with every column of the table, so that a caller may load only those it has."""
    if frame is None or frame.is_empty():
        return table.empty()
    found = frame.schema
    unfit = [
        (pl.col(name).cast(dtype) if name in found else pl.lit(None, dtype)).alias(name)
        for name, dtype in table.schema.items()
        if found.get(name) != dtype
    ]
    return frame.with_columns(unfit) if unfit else frame


def _grid_seconds(trades: Placed) -> Ints:
    """The coarsest regular spacing among each day's rows; 0 for real ticks."""
    grid = np.zeros(len(trades.days.sizes), np.int64)
    if trades.frame["grid_seconds"].null_count() < trades.frame.height:
        spacings = np.nan_to_num(trades.numbers("grid_seconds"))
        for day, rows in trades.days.slices():
            grid[day] = spacings[rows].max()
    return grid


def _null_at(values: pl.Series, is_null: np.ndarray) -> pl.Series:
    return values.set(pl.Series(is_null), None) if is_null.any() else values


def _step_frame(batch: SymbolDays, counts: dict[str, Counts]) -> pl.DataFrame:
    """A row for each step of each kind of which a day has raw rows."""
    steps = [(kind, step, order) for kind in counts for order, step in enumerate(counts[kind])]
    left = np.column_stack([counts[kind][step] for kind, step, _ in steps])
    has_kind = np.column_stack([counts[kind]["raw"] > 0 for kind, _, _ in steps])
    removed = np.where([order > 0 for _, _, order in steps], np.roll(left, 1, axis=1) - left, 0)
    names = pl.DataFrame(steps, schema=["kind", "step", "step_order"], orient="row")
    columns = names[np.nonzero(has_kind)[1]].to_dict()
    columns |= {
        "rows_left": pl.Series(left[has_kind]),
        "rows_removed": pl.Series(removed[has_kind]),
    }
    return CLEANING_STEPS.conform(batch.frame(has_kind.sum(axis=1), columns))
