"""Frames with a column ``date``."""

import numpy as np
import polars as pl

from voltick.numerics.segments import Ints


def day_numbers(rows: pl.DataFrame) -> Ints:
    return rows["date"].to_physical().to_numpy().astype(np.int64)


def joined_by_date(rows: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """A left join with frames that hold each date at most once. Most have just the same dates."""
    for more in others:
        if more["date"].equals(rows["date"]):
            rows = rows.hstack([column for column in more if column.name != "date"])
        else:
            rows = rows.join(more, on="date", how="left", maintain_order="left")
    return rows
