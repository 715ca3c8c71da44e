"""Prices as whole numbers of a small unit, so that a price on a threshold is judged exactly."""

import polars as pl

from voltick.numerics.by_day import by_day, of_day
from voltick.settings.cleaning import CleaningSettings

HALF_CENT = 0.005
_HALF_PIP = 0.00005
# Rates above this, such as yen to the dollar, have a pip of 0.01.
_LARGEST_SMALL_RATE = 20
# Far beyond any price, yet small enough that no later product overflows.
_LARGEST_PRICE = 1e100


def is_price(column: str) -> pl.Expr:
    """False for null, NaN, and whatever is not positive."""
    return pl.col(column).is_between(0, _LARGEST_PRICE, closed="none").fill_null(False)


def price_level(rows: pl.DataFrame, column: str, n_days: int) -> pl.Series:
    """Each day's median positive price, or null."""
    prices = rows.select("day", column).filter(is_price(column))
    return by_day(prices, n_days, level=pl.median(column))["level"]


def price_units(levels: pl.Series, settings: CleaningSettings, *, is_fx: bool) -> pl.DataFrame:
    """For each day its price ``level``, the ``scale`` of units in 1 and Q4's ``floor`` in units."""
    level = pl.col("level").fill_null(1.0)
    scale = 10.0 ** (settings.price_decimals + (-level.log10().floor()).clip(0, 100))
    half_tick = pl.when(is_fx & (level < _LARGEST_SMALL_RATE)).then(_HALF_PIP).otherwise(HALF_CENT)
    floor = half_tick if settings.q4_floor == "auto" else settings.q4_floor
    return levels.to_frame("level").select(level, scale=scale, floor=(floor * scale + 0.5).floor())


def in_units(prices: pl.Expr, days: pl.DataFrame) -> pl.Expr:
    """A positive price stays positive, so that it has a logarithm."""
    return (prices * of_day(days["scale"]) + 0.5).floor().clip(1)
