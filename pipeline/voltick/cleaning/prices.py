"""From the rows that the published steps leave to the prices that are measured."""

from dataclasses import dataclass, replace

import numpy as np

from voltick.cleaning import doubts
from voltick.cleaning.bars import Bars
from voltick.cleaning.contracts import Contracts
from voltick.cleaning.false_prices import Marks, find_false_prices
from voltick.cleaning.steps import Outcome, mid_quotes
from voltick.cleaning.ticks import Ticks
from voltick.numerics.segments import Bools, Floats
from voltick.settings.cleaning import CleaningSettings


@dataclass(frozen=True)
class SessionTicks:
    prices: Ticks
    """In price units, and at one contract's level throughout each day."""
    roll_factors: Floats
    marks: list[Marks]


def screen_ticks(
    outcome: Outcome, kind: str, contracts: Contracts, is_spared: Bools, settings: CleaningSettings
) -> tuple[Outcome, SessionTicks, dict[str, Bools]]:
    """The outcome without the false ones among its trades or quotes, and which those were."""
    ticks = outcome.trades if kind == "trades" else outcome.quotes
    counts = dict(outcome.trade_counts if kind == "trades" else outcome.quote_counts)
    values = ticks.values["price"] if kind == "trades" else mid_quotes(ticks)
    no_bars = np.zeros(len(is_spared), np.int64)
    prices, factors = contracts.spliced(Ticks(ticks.days, ticks.utc, {"price": values}), no_bars)
    found = find_false_prices(prices, no_bars, is_spared, settings)
    kept = {"S2": ~found.wrong_scale, "S3": ~found.wrong_scale & ~found.spikes}
    if not kept["S3"].all():
        counts |= {step: ticks.days.count(left) for step, left in kept.items()}
        ticks, prices = ticks.where(kept["S3"]), prices.where(kept["S3"])
    if kind == "trades":
        outcome = replace(outcome, trades=ticks, trade_counts=counts)
    else:
        outcome = replace(outcome, quotes=ticks, quote_counts=counts)
    marks = [found.marks, doubts.stale_prints(prices, settings)]
    return outcome, SessionTicks(prices, factors, marks), kept


def screen_bars(
    bars: Bars, contracts: Contracts, is_spared: Bools, settings: CleaningSettings
) -> SessionTicks:
    """A false price takes its whole bar with it. Adds to the bars' ``counts``."""
    kept = bars.is_valid
    prices, factors = contracts.spliced(bars.prices(kept), bars.lengths)
    found = find_false_prices(prices, bars.lengths, is_spared, settings)
    at_scale = kept & ~bars.behind(prices, found.wrong_scale, kept)
    sound = at_scale & ~bars.behind(prices, found.spikes, kept)
    is_outside = (
        sound & bars.outside_own_range(settings.spike_size) & ~bars.raw.days.spread(is_spared)
    )
    if is_outside.any():
        sound &= ~is_outside
        for day in np.flatnonzero(counted := bars.raw.days.count(is_outside)).tolist():
            sentence = f"S3 removed {counted[day]:,} bar(s) with a price beyond their high and low."
            found.mark(day, "spike_removed", sentence)
    if (sound != kept).any():
        bars.counts.update({"S2": bars.count(at_scale), "S3": bars.count(sound)})
        prices, factors = contracts.spliced(bars.prices(sound), bars.lengths)
    return SessionTicks(
        prices, factors, [bars.marks, found.marks, doubts.stale_prints(prices, settings)]
    )
