"""One day under the microscope: every raw trade, with the step that removed it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from voltick.cleaning.contracts import find_contracts
from voltick.cleaning.days import placed_batch, tick_frame
from voltick.cleaning.doubts import through_zero
from voltick.cleaning.prices import screen_ticks
from voltick.cleaning.steps import run_steps
from voltick.cleaning.ticks import Ticks, opens_stamp
from voltick.numerics.segments import Bools, Segments
from voltick.sessions.clocks import utc_to_wall
from voltick.sessions.market import Market
from voltick.settings.cleaning import CleaningSettings


@dataclass(frozen=True)
class DayTrace:
    trades: pl.DataFrame
    """The raw trades in time order: ``time`` on the market's clock, ``price``, ``size``,
    ``venue``, ``condition`` and ``removed_by``, a step's name or null. Trades that T3 merges
    share the fate of their merged row."""
    clean_trades: pl.DataFrame
    clean_quotes: pl.DataFrame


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
    batch = placed_batch(trades, quotes, None, market, only)
    contracts = find_contracts(batch.trades)
    outcome = run_steps(batch, settings, contracts, market, prices_are_quotes=False)
    raw, merged = batch.trades, outcome.trades_left["T2"]

    before_merge = Ticks(Segments(raw.days.count(merged)), raw.utc[merged], {})
    stamp_of, stamps_left = np.cumsum(opens_stamp(before_merge)) - 1, {"T4": outcome.stamps_left}
    if settings.price_source in ("auto", "trades"):
        below_zero = through_zero(raw.numbers("price"), raw.days, raw.in_session, "trades")
        is_spared = np.full(len(batch), bool(below_zero))
        outcome, _, kept = screen_ticks(outcome, "trades", contracts, is_spared, settings)
        stamps_left |= {step: _within(outcome.stamps_left, own) for step, own in kept.items()}
    left = outcome.trades_left | {
        step: _within(merged, stamps[stamp_of]) for step, stamps in stamps_left.items()
    }
    steps_passed = np.sum(list(left.values()), axis=0)

    rows = raw.frame[raw.arrange(np.arange(raw.frame.height))]
    fates = rows.select("price", "size", "venue", "condition").with_columns(
        time=pl.Series(utc_to_wall(raw.utc, market.timezone)).cast(pl.Datetime("ns")),
        removed_by=pl.Series([*left, None]).gather(steps_passed),
    )
    return DayTrace(
        fates.select("time", pl.exclude("time")),
        tick_frame(batch, outcome.trades, outcome.units, market),
        tick_frame(batch, outcome.quotes, outcome.units, market),
    )


def _within(outer: Bools, inner: Bools) -> Bools:
    """``inner`` chooses among the rows that ``outer`` chose."""
    both = outer.copy()
    both[outer] = inner
    return both
