"""Faults of real feeds, and real events that resemble them, planted at random sizes and places.

Each takes one session's prices, or a daily table's variances, and returns a changed copy.
"""

from collections.abc import Callable

import numpy as np

from voltick.numerics.segments import Floats

Plant = Callable[[Floats, Floats, np.random.Generator], Floats]
"""From the values, the previous day's and a source of chance. NaN stands for a filler bar."""


def random_size(chance: np.random.Generator, least: float, most: float) -> float:
    """Even on a log scale."""
    return float(np.exp(chance.uniform(np.log(least), np.log(most))))


def random_factor(chance: np.random.Generator, least: float, most: float) -> float:
    return random_size(chance, least, most) ** chance.choice([-1, 1])


def _stretch(length: int, chance: np.random.Generator, least: float, most: float) -> slice:
    """So large a share of the rows. One in five reaches the start or the end."""
    size = round(length * chance.uniform(least, most))
    start = int(np.clip(chance.uniform(-0.125, 1.125), 0, 1) * (length - size))
    return slice(start, start + size)


def _scaled(values: Floats, rows: slice, factor: float | Floats) -> Floats:
    values = values.copy()
    values[rows] *= factor
    return values


def spike(prices: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """One to three prices, off by 5% to a factor of 100."""
    start = int(chance.integers(1, len(prices) - 4))
    factor = np.exp(random_size(chance, 0.05, np.log(100)) * chance.choice([-1, 1]))
    return _scaled(prices, slice(start, start + int(chance.integers(1, 4))), factor)


def wrong_scale(prices: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """2% to 60% of the day, off by a factor of 2 to 1,000."""
    return _scaled(prices, _stretch(len(prices), chance, 0.02, 0.6), random_factor(chance, 2, 1000))


def frozen(prices: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """One price for 18% to 100% of the day."""
    rows, prices = _stretch(len(prices), chance, 0.18, 1), prices.copy()
    prices[rows] = prices[rows.start]
    return prices


def repeated_day(prices: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """The previous day's rows."""
    return before.copy()


def filler(prices: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """Flat bars without volume for 2% to 98% of the day."""
    return _scaled(prices, _stretch(len(prices), chance, 0.02, 0.98), np.nan)


def through_zero(prices: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """A slide to between 5% and 200% of the price below zero, and back."""
    rows, prices = _stretch(len(prices), chance, 0.1, 0.9), prices.copy()
    slide = np.sin(np.linspace(0, np.pi, rows.stop - rows.start))
    prices[rows] -= (1 + random_size(chance, 0.05, 2)) * prices.max() * slide
    return prices


def true_jump(prices: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """A move of 2% to 30% that stays."""
    start = int(chance.integers(5, len(prices) - 5))
    return _scaled(
        prices, slice(start, None), 1 + random_size(chance, 0.02, 0.3) * chance.choice([-1, 1])
    )


def flash_crash(prices: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """A 10% fall in one step, recovered through the prices of the next 10 to 30 minutes."""
    rows = _stretch(len(prices) - 10, chance, 10 / 390, 30 / 390)
    recovery = np.linspace(0.9, 1, rows.stop - rows.start)
    return _scaled(prices, slice(rows.start + 5, rows.stop + 5), recovery)


def variance_too_high(variances: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """100 to 100,000,000 times the variance."""
    return variances * random_size(chance, 100, 1e8)


def variance_too_low(variances: Floats, before: Floats, chance: np.random.Generator) -> Floats:
    """A hundredth to a hundred-millionth of the variance."""
    return variances / random_size(chance, 100, 1e8)


INTRADAY_FAULTS: tuple[Plant, ...] = (
    spike,
    wrong_scale,
    frozen,
    repeated_day,
    filler,
    through_zero,
)
DAILY_FAULTS: tuple[Plant, ...] = (variance_too_high, variance_too_low, repeated_day)
REAL_EVENTS: tuple[Plant, ...] = (true_jump, flash_crash)
