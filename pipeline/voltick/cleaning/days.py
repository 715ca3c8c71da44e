"""Cleaning of many symbol-days at once: raw frames in, clean frames out."""

import numpy as np
import polars as pl

from voltick.cleaning import doubts
from voltick.cleaning.activity import activity_facts, trades_in_breaks
from voltick.cleaning.bars import place_bars
from voltick.cleaning.contracts import find_contracts
from voltick.cleaning.findings import describe_days
from voltick.cleaning.placement import Placed, SymbolDays, place, session_edges
from voltick.cleaning.prices import screen_bars, screen_ticks
from voltick.cleaning.result import Cleaned
from voltick.cleaning.steps import Counts, run_steps
from voltick.cleaning.ticks import Ticks
from voltick.cleaning.units import Units
from voltick.numerics.segments import Ints
from voltick.sessions.calendars import Exchange
from voltick.sessions.clocks import utc_to_wall
from voltick.sessions.market import Market
from voltick.settings.cleaning import CleaningSettings, PriceSource
from voltick.tables.declare import Table
from voltick.tables.measured import CLEANING_STEPS, DAY_FACTS
from voltick.tables.raw import BARS, QUOTES, TRADES

__all__ = ["CLEANING_VERSION", "UNUSED_COLUMNS", "Cleaned", "clean_days"]

CLEANING_VERSION = 2
"""Raised whenever the same input would be cleaned differently, so that stored days are redone."""
UNUSED_COLUMNS = ("date", "bid_size", "ask_size")
"""Raw columns that a caller need not load."""
_ROLLED = "The contract changes within the session, and no return is taken across that."

_STEPS = {
    "trades": ["raw", "P1", "P2", "P3", "T1", "T2", "T3", "T4", "S2", "S3"],
    "quotes": ["raw", "P1", "P2", "P3", "Q1", "Q2", "Q3", "Q4", "S2", "S3"],
    "bars": ["raw", "P1", "P2", "P3", "S1", "S2", "S3"],
}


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
    return clean_placed(
        placed_batch(trades, quotes, bars, market, only), market, settings, price_source
    )


def clean_placed(
    batch: SymbolDays, market: Market, settings: CleaningSettings, price_source: PriceSource
) -> Cleaned:
    has_session, edges, seconds = session_edges(market, batch.days)
    kind = "bars" if price_source.endswith("bars") else price_source
    raw: Placed = getattr(batch, kind)
    contracts = find_contracts(raw)
    outcome = run_steps(batch, settings, contracts, market, prices_are_quotes=kind == "quotes")
    written = raw.numbers({"trades": "price", "quotes": "bid", "bars": "close"}[kind])
    below_zero = doubts.through_zero(written, raw.days, raw.in_session, kind)
    is_spared, counts = np.isin(np.arange(len(batch)), list(below_zero)), {}
    if kind == "bars":
        is_quote = price_source == "quote_bars"
        placed = place_bars(raw, edges, contracts.keeps(raw), settings, is_quote=is_quote)
        session = screen_bars(placed, contracts, is_spared, settings)
        units, grid, counts = placed.units, placed.lengths, {"bars": placed.counts}
    else:
        outcome, session, _ = screen_ticks(outcome, kind, contracts, is_spared, settings)
        units, grid = outcome.units, _grid_seconds(raw)
    counts = {"trades": outcome.trade_counts, "quotes": outcome.quote_counts} | counts
    clean_trades = tick_frame(batch, outcome.trades, outcome.units, market)
    clean_quotes = tick_frame(batch, outcome.quotes, outcome.units, market)
    if kind == "trades" and not contracts.switches:
        prices = clean_trades
    else:
        prices = tick_frame(batch, session.prices, units, market)

    marks = [below_zero, *session.marks, doubts.frozen_prices(session.prices, edges, settings)]
    if isinstance(market.calendar, Exchange):
        marks.append(trades_in_breaks(raw, edges, kind))
    marks.append({day: {"contract_roll": _ROLLED} for day in contracts.switches})
    flags, notes = describe_days(
        outcome=outcome,
        counts=counts[kind],
        has_session=has_session,
        market=market,
        settings=settings,
        price_source=price_source,
        marks=marks,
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
        "contract": pl.Series(contracts.last, dtype=pl.String),
        "first_contract": pl.Series(contracts.first, dtype=pl.String),
        "roll_factor": pl.Series(session.roll_factors),
        **activity_facts(raw, market.timezone),
    }
    return Cleaned(
        trades=clean_trades,
        quotes=clean_quotes,
        steps=_step_frame(batch, counts),
        days=DAY_FACTS.conform(batch.frame(np.ones(len(batch), np.int64), facts)),
        prices=prices.select("symbol", "date", "time_utc", "price"),
        market=market,
    )


def placed_batch(
    trades: pl.DataFrame | None,
    quotes: pl.DataFrame | None,
    bars: pl.DataFrame | None,
    market: Market,
    only: pl.DataFrame | None,
) -> SymbolDays:
    frames = (_completed(trades, TRADES), _completed(quotes, QUOTES), _completed(bars, BARS))
    return place(*frames, market, only)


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
    if "grid_seconds" in trades.frame.columns and trades.frame["grid_seconds"].count():
        spacings = np.nan_to_num(trades.numbers("grid_seconds"))
        for day, rows in trades.days.slices():
            grid[day] = spacings[rows].max()
    return grid


def _null_at(values: pl.Series, is_null: np.ndarray) -> pl.Series:
    return values.set(pl.Series(is_null), None) if is_null.any() else values


def _step_frame(batch: SymbolDays, counts: dict[str, Counts]) -> pl.DataFrame:
    """A row for each step of each kind of which a day has raw rows; for a step beyond the
    published ones, only if it removed some."""
    steps = [(kind, step, _STEPS[kind].index(step)) for kind in counts for step in counts[kind]]
    left = np.column_stack([counts[kind][step] for kind, step, _ in steps])
    has_kind = np.column_stack([counts[kind]["raw"] > 0 for kind, _, _ in steps])
    removed = np.where([order > 0 for _, _, order in steps], np.roll(left, 1, axis=1) - left, 0)
    is_extra = [step[0] == "S" or (kind, step) == ("bars", "P3") for kind, step, _ in steps]
    has_kind &= ~np.array(is_extra) | (removed > 0)
    names = pl.DataFrame(steps, schema=["kind", "step", "step_order"], orient="row")
    columns = names[np.nonzero(has_kind)[1]].to_dict()
    columns |= {
        "rows_left": pl.Series(left[has_kind]),
        "rows_removed": pl.Series(removed[has_kind]),
    }
    return CLEANING_STEPS.conform(batch.frame(has_kind.sum(axis=1), columns))
