"""Frames that hold many days. Their column ``day`` numbers the days from 0, and never falls."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl

DAY = pl.col("day").set_sorted()
"""To group by. Polars then takes each day as a slice, whose sum no other day can change."""


def of_day(values: pl.Series) -> pl.Expr:
    """For each row, its day's one among these values."""
    # A lone value would stay a constant, and Polars divides by a constant less exactly.
    return pl.lit(pl.concat([values, values.head(1)], rechunk=True)).gather(pl.col("day"))


def changes(*columns: str | pl.Expr) -> pl.Expr:
    """True for a day's first row, and where any of these differs from the row before."""
    keys = [pl.col(key) if isinstance(key, str) else key for key in ("day", *columns)]
    return pl.any_horizontal(key.ne_missing(key.shift()) for key in keys)


def day_bounds(rows: pl.DataFrame, n_days: int) -> list[int]:
    """Each day's first row, and then the number of rows."""
    return rows["day"].to_numpy().searchsorted(np.arange(n_days + 1, dtype=np.uint32)).tolist()


def day_sizes(rows: pl.DataFrame, n_days: int) -> np.ndarray:
    """Each day's number of rows."""
    return np.diff(day_bounds(rows, n_days))


def by_day(rows: pl.DataFrame, n_days: int, **aggregates: pl.Expr) -> pl.DataFrame:
    """These aggregates with a row for each day, which is null for a day without rows."""
    found = rows.group_by(DAY, maintain_order=True).agg(**aggregates)
    if found.height == n_days:
        return found.drop("day")
    days = pl.Series("day", np.arange(n_days, dtype=np.uint32)).to_frame()
    return days.join(found, on="day", how="left", maintain_order="left").drop("day")


def day_arrays(rows: pl.DataFrame, n_days: int, *names: str) -> Iterator[list[np.ndarray]]:
    """These columns one day at a time, for a rule that must walk along a day."""
    columns = [rows[name].to_numpy() for name in names]
    for start, end in pairwise(day_bounds(rows, n_days)):
        yield [column[start:end] for column in columns]
