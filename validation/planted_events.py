"""Crashes, and the false prices that resemble them, planted at random sizes and places.

Each takes a day's trades and returns a changed copy, from which bars or a table's row follow.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from validation.planted_faults import random_factor, random_size
from voltick.numerics.segments import Floats

SESSION_SECONDS = 23_400


@dataclass(frozen=True)
class TradingDay:
    previous_close: float
    seconds: Floats
    """Each trade's time since the open."""
    prices: Floats
    sizes: Floats
    adjustment: float = 1.0
    """By how much a vendor would divide the earlier adjusted closes."""
    variance_error: float = 1.0
    """By how much a daily table misstates the variance."""

    def only(self, kept: np.ndarray) -> "TradingDay":
        return replace(
            self, seconds=self.seconds[kept], prices=self.prices[kept], sizes=self.sizes[kept]
        )

    def scaled(self, prices: float | Floats = 1.0, sizes: float | Floats = 1.0) -> "TradingDay":
        return replace(self, prices=self.prices * prices, sizes=self.sizes * sizes)


Event = Callable[[TradingDay, np.random.Generator], TradingDay]


def _stirred(day: TradingDay, multiple: float) -> TradingDay:
    """With every move since the open so many times as large."""
    return replace(day, prices=day.prices[0] * (day.prices / day.prices[0]) ** multiple)


def _slide(day: TradingDay, start: float, seconds: float, fall: float, volume: float) -> TradingDay:
    share = np.clip((day.seconds - start) / seconds, 0, 1)
    return day.scaled((1 - fall) ** share, np.where((share > 0) & (share < 1), volume, 1.0))


def halt(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """A fall of 10% to 40% within 5 to 60 minutes, and a halt for the rest of the day."""
    start, seconds = chance.uniform(600, 16_000), random_size(chance, 300, 3600)
    fallen = _slide(day, start, seconds, chance.uniform(0.1, 0.4), random_size(chance, 3, 30))
    return fallen.only(day.seconds <= start + seconds)


def half_day(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """A fall of 1% to 6% on a day that ends after three and a half hours."""
    return _slide(day, 0, 12_600, chance.uniform(0.01, 0.06), 1).only(day.seconds <= 12_600)


def calm_day(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """A night and a day with a thousandth to a ten-thousandth of the usual variance."""
    multiple = random_size(chance, 1e-4, 1e-3) ** 0.5
    return replace(day, prices=day.previous_close * (day.prices / day.previous_close) ** multiple)


def gap(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """An overnight fall of 20% to 60%, on 5 to 30 times the volume and 3 to 8 the volatility."""
    stirred = _stirred(day, random_size(chance, 3, 8))
    return stirred.scaled(1 - chance.uniform(0.2, 0.6), random_size(chance, 5, 30))


def collapse(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """A fall of 70% to 90% within ten minutes, and 10 to 50 times the volume from then on."""
    start, fall = chance.uniform(600, 20_000), chance.uniform(0.7, 0.9)
    fallen = _slide(day, start, random_size(chance, 1, 600), fall, 10)
    return fallen.scaled(sizes=np.where(day.seconds > start, random_size(chance, 10, 50), 1.0))


def brief_crash(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """Three minutes at 5% to 15% less, on 100 to 500 times the volume."""
    start = 60 * chance.integers(10, 380)
    is_low = (day.seconds > start) & (day.seconds <= start + 180)
    depth, volume = chance.uniform(0.05, 0.15), random_size(chance, 100, 500)
    return day.scaled(np.where(is_low, 1 - depth, 1.0), np.where(is_low, volume, 1.0))


def reopening(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """A halt, and 20 to 80 large trades in the last minute at 30% to 70% less."""
    day, count = day.only(day.seconds < chance.uniform(3600, 20_000)), int(chance.integers(20, 81))
    level = day.prices[-1] * (1 - chance.uniform(0.3, 0.7))
    return replace(
        day,
        seconds=np.append(
            day.seconds, np.linspace(SESSION_SECONDS - 55, SESSION_SECONDS - 1, count)
        ),
        prices=np.append(day.prices, level * np.exp(chance.normal(0, 0.002, count).cumsum())),
        sizes=np.append(day.sizes, np.full(count, day.sizes.mean() * random_size(chance, 5, 50))),
    )


def split(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """An unlisted split of 2 to 20 for 1."""
    factor = chance.choice([2, 3, 4, 5, 7, 10, 20])
    return replace(day.scaled(1 / factor, factor), adjustment=factor)


def small_split(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """An unlisted split of 4 for 3, or 3 for 2."""
    factor = chance.choice([4 / 3, 3 / 2])
    return replace(day.scaled(1 / factor, factor), adjustment=factor)


def reverse_split(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """An unlisted split of 1 for 2 to 1 for 20."""
    factor = int(chance.integers(2, 21))
    return replace(day.scaled(factor, 1 / factor), adjustment=1 / factor)


def other_unit(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """Prices 100 times as high or as low, from the open on."""
    return day.scaled(100.0 ** chance.choice([-1, 1]))


def spin_off(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """A calm day that opens 20% to 45% lower."""
    kept = 1 - chance.uniform(0.2, 0.45)
    return replace(day.scaled(kept), adjustment=1 / kept)


def dividend(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """An unlisted dividend of 1% to 12%."""
    kept = 1 - random_size(chance, 0.01, 0.12)
    return replace(day.scaled(kept), adjustment=1 / kept)


def false_close(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """The last price alone, off by a factor of 1.25 to 1.9."""
    return day.scaled(np.append(np.ones(len(day.prices) - 1), random_factor(chance, 1.25, 1.9)))


def frozen_feed(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """One price for 70 minutes to 5 hours."""
    seconds = chance.uniform(4200, 18_000)
    start = chance.uniform(0, SESSION_SECONDS - seconds)
    is_stuck = (day.seconds >= start) & (day.seconds <= start + seconds)
    return replace(day, prices=np.where(is_stuck, day.prices[is_stuck.argmax()], day.prices))


def stale_prints(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """The day's first price, printed again in place of 1% to 5% of its trades."""
    is_stale = chance.random(len(day.prices)) < chance.uniform(0.01, 0.05)
    return replace(day, prices=np.where(is_stale, day.prices[0], day.prices))


def impossible_variance(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """A table's variance, 3,000 to 100,000,000 times too high."""
    return replace(day, variance_error=random_size(chance, 3000, 1e8))


def high_variance(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """A table's variance, 200 to 600 times too high."""
    return replace(day, variance_error=random_size(chance, 200, 600))


def nothing(day: TradingDay, chance: np.random.Generator) -> TradingDay:
    """The day as it was."""
    return day
