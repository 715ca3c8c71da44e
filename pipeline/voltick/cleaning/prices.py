"""From the rows that the published steps leave to the prices that are measured."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.cleaning import bars as bar_steps
from voltick.cleaning.contracts import spliced
from voltick.cleaning.false_prices import Marks, find_false_prices
from voltick.cleaning.path import Path
from voltick.cleaning.steps import MID, PRICE
from voltick.cleaning.ticks import StepLog
from voltick.numerics.by_day import DAY, day_arrays, of_day
from voltick.sessions.clocks import SECOND, session_clock
from voltick.settings.cleaning import CleaningSettings

_STEPS = ("S2", "S3")


@dataclass(frozen=True)
class Screened:
    rows: pl.DataFrame
    """The trades, quotes or bars that are left."""
    prices: pl.DataFrame
    """In price units, and at one contract's level throughout each day."""
    roll_factors: pl.Series
    marks: Marks
    lone_closes: pl.Series
    """In price units, each day's last price if it was held back."""


def screen_ticks(
    ticks: pl.DataFrame, kind: str, days: pl.DataFrame, settings: CleaningSettings, log: StepLog
) -> Screened:
    """Steps S2 and S3 for clean trades or quotes."""
    price, size = (PRICE, pl.col("size").fill_null(0)) if kind == "trades" else (MID, 0.0)
    prices = ticks.select("day", "utc", price=price, size=size)
    prices, factors = spliced(prices, days, are_bars=False)
    passed, marks, lone_closes = _steps_passed(prices, days, settings)
    for number, step in enumerate(_STEPS):
        left = log.after(kind, step, ticks.filter(passed > number))
    return Screened(
        left, prices.drop("size").filter(passed == len(_STEPS)), factors, marks, lone_closes
    )


def screen_bars(
    bars: pl.DataFrame, days: pl.DataFrame, settings: CleaningSettings, log: StepLog
) -> Screened:
    """Steps S2 and S3 for bars. A false price takes its whole bar with it."""
    prices, factors = spliced(bar_steps.bar_prices(bars, days, settings), days, are_bars=True)
    passed, marks, lone_closes = _steps_passed(prices, days, settings)
    false = prices.with_columns(passed=passed).filter(passed < len(_STEPS))
    false = false.join(bars.select("day", utc="end", is_open=False), on=["day", "utc"], how="left")
    false = false.with_columns(pl.col("is_open").fill_null(True))

    left = bars.with_columns(is_off=bar_steps.is_outside_own_range(settings.spike_size))
    # Where many are, it is the highs and lows that are on another basis.
    are_few = 4 * pl.sum("is_off").over(DAY) < of_day(pl.Series(log.counts["bars"]["raw"]))
    left = left.with_columns(pl.col("is_off") & are_few & ~of_day(days["is_through_zero"]))
    left = bar_steps.counted(log, "S2", bar_steps.without_bars_of(left, false.filter(passed=0)))
    left = bar_steps.without_bars_of(left, false.filter(passed=1))
    for day, count in left.filter("is_off")["day"].value_counts().rows():
        sentence = f"S3 removed {count:,} bar(s) with a price beyond their high and low."
        marks.setdefault(day, {})["spike_removed"] = sentence
    left = bar_steps.counted(log, "S3", left.filter(~pl.col("is_off")))
    if left.height < bars.height:
        left = bar_steps.without_false_opens(left, bars, np.log(settings.scale_factor) * 0.95)
        prices, factors = spliced(bar_steps.bar_prices(left, days, settings), days, are_bars=True)
    return Screened(left, prices.drop("size"), factors, marks, lone_closes)


def _steps_passed(
    prices: pl.DataFrame, days: pl.DataFrame, settings: CleaningSettings
) -> tuple[pl.Series, Marks, pl.Series]:
    """How many of the steps each price passes, and each day's flags and held-back close."""
    passed, marks, closes = [np.zeros(0, np.uint8)], {}, np.full(days.height, np.nan)
    facts = days.select("is_through_zero", "bar_seconds", "edges").rows()
    for day, (utc, values, sizes) in enumerate(
        day_arrays(prices, days.height, "utc", "price", "size")
    ):
        passed.append(np.full(len(utc), len(_STEPS), np.uint8))
        is_through_zero, bar_seconds, edges = facts[day]
        if len(utc) and not is_through_zero:
            seconds = session_clock(utc, np.array(edges)) / SECOND
            found = find_false_prices(Path(seconds, np.log(values), sizes, bar_seconds), settings)
            passed[-1][found.spikes], passed[-1][found.wrong_scale] = 1, 0
            marks[day], closes[day] = found.marks, values[-1] if found.is_close_held else np.nan
    return pl.Series(np.concatenate(passed)), marks, pl.Series(closes, nan_to_null=True)
