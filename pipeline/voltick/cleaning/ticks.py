"""Trades and quotes through the published steps, in their order."""

from dataclasses import dataclass, field
from functools import partial

import polars as pl

from voltick.cleaning import steps
from voltick.cleaning.contracts import of_kept_contract
from voltick.cleaning.placement import Batch
from voltick.cleaning.sampled import snapshot_seconds
from voltick.cleaning.units import in_units, is_price, price_level, price_units
from voltick.cleaning.venues import choose_venues, without_needless_nbbo
from voltick.numerics.by_day import day_sizes, of_day
from voltick.settings.cleaning import CleaningSettings


@dataclass
class StepLog:
    """The rows left on each day, by kind and step, in the steps' order."""

    n_days: int
    counts: dict[str, dict[str, list[int]]] = field(default_factory=dict)

    def after(self, kind: str, step: str, rows: pl.DataFrame) -> pl.DataFrame:
        """Count the rows that a step left, and pass them on."""
        self.counts.setdefault(kind, {})[step] = day_sizes(rows, self.n_days).tolist()
        return rows

    def of_day(self, day: int) -> dict[str, dict[str, int]]:
        """One day's counts."""
        return {
            kind: {step: sizes[day] for step, sizes in counts.items()}
            for kind, counts in self.counts.items()
        }


def tick_units(batch: Batch, settings: CleaningSettings) -> pl.DataFrame:
    """``price_units`` from each day's trades or, if it has none, its bids."""
    levels = price_level(batch.trades, "price", batch.days.height)
    if levels.has_nulls():
        bids = batch.quotes.select("day", "bid").filter(of_day(levels.is_null()))
        levels = levels.fill_null(price_level(bids, "bid", len(levels)))
    return price_units(levels, settings)


def run_steps(
    batch: Batch, days: pl.DataFrame, kind: str, settings: CleaningSettings, log: StepLog
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Steps P1 to T4.

    Parameters
    ----------
    batch, days
        The raw rows, and each day's units and contracts.
    kind
        The table from which prices come.
    settings, log
        The steps' limits, and where their counts go.

    Returns
    -------
    trades, quotes, days
        The clean rows, in price units, and the days with their venues.
    """
    trade_step, quote_step = partial(log.after, "trades"), partial(log.after, "quotes")
    trades = trade_step("raw", batch.trades.drop("time", "grid_seconds"))
    trades = trade_step("P1", steps.p1_in_session(trades))
    trades = trade_step("P2", steps.p2_priced_trades(trades))

    quotes = quote_step("raw", batch.quotes.drop("time", "bid_size", "ask_size", "is_before_trade"))
    quotes = quote_step("P1", steps.p1_in_session(quotes))
    one_sided = quotes.filter(is_price("bid") != is_price("ask"))
    one_sided = one_sided.filter(steps.is_firm(one_sided, settings))
    side = pl.when(is_price("bid")).then("bid").otherwise("ask")
    one_sided = one_sided.select("day", "utc", side=in_units(side, days))
    quotes = quote_step("P2", steps.p2_priced_quotes(quotes, settings))

    quotes = without_needless_nbbo(quotes).drop("condition", "is_cancelled", "is_nbbo")
    days = days.hstack(choose_venues(batch, trades, quotes, kind, settings))
    quotes = quote_step("P3", of_kept_contract(steps.p3_one_venue(quotes, days), days))
    days = days.with_columns(has_sampled_quotes=snapshot_seconds(quotes, days.height) > 0)
    quotes = quote_step("Q1", steps.q1_merge_quotes(quotes, days))
    quotes = quote_step("Q2", steps.q2_uncrossed(quotes))
    quotes = quote_step("Q3", steps.q3_usual_spreads(quotes, days, settings))
    quotes = quote_step("Q4", steps.q4_typical_mids(quotes, days, settings))

    trades = trade_step("P3", of_kept_contract(steps.p3_one_venue(trades, days), days))
    trades = trade_step("T1", steps.t1_uncorrected(trades))
    trades = trade_step("T2", steps.t2_regular_sales(trades, settings))
    trades = trade_step("T3", steps.t3_merge_trades(trades, days))
    trades = trade_step("T4", steps.t4_near_quotes(trades, quotes, one_sided, days, settings))
    return trades, quotes, days
