"""Prices as whole numbers of a small unit, so that a price on a threshold is judged exactly."""

import polars as pl

from voltick.numerics.by_day import by_day, of_day
from voltick.settings.cleaning import CleaningSettings

# Far beyond any price, yet small enough that no later product overflows.
_LARGEST_PRICE = 1e100


def is_price(column: str) -> pl.Expr:
    """False for null, NaN, and whatever is not positive."""
    return pl.col(column).is_between(0, _LARGEST_PRICE, closed="none").fill_null(False)


def price_level(rows: pl.DataFrame, column: str, n_days: int) -> pl.Series:
    """Each day's median positive price, or null."""
    prices = rows.select("day", column).filter(is_price(column))
    return by_day(prices, n_days, level=pl.median(column))["level"]


def price_units(levels: pl.Series, settings: CleaningSettings) -> pl.DataFrame:
    """For each day its price ``level``, and the ``scale`` of units in 1."""
    level = pl.col("level").fill_null(1.0)
    scale = 10.0 ** (settings.price_decimals + (-level.log10().floor()).clip(0, 100))
    return levels.to_frame("level").select(level, scale=scale)


def in_units(prices: pl.Expr, days: pl.DataFrame) -> pl.Expr:
    """A positive price stays positive, so that it has a logarithm."""
    return (prices * of_day(days["scale"]) + 0.5).floor().clip(1)
