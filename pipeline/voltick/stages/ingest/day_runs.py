"""Labelling rows by their symbol-day without looking each row up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

_KEY = ("symbol", "date")


@dataclass(frozen=True)
class DayRuns:
    """The stretches of consecutive rows that share a symbol and date."""

    days: pl.DataFrame
    lengths: NDArray[np.int64]

    @classmethod
    def of(cls, rows: pl.DataFrame) -> DayRuns:
        changes = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in _KEY)
        starts = rows.select(pl.arg_where(changes)).to_series()
        lengths = np.diff(np.asarray(starts, np.int64), append=rows.height).astype(np.int64)
        return cls(rows.select(_KEY).gather(starts), lengths)

    def spread(self, pieces: pl.DataFrame) -> pl.Series:
        """Each row's piece, given the ``piece`` of each symbol and date."""
        of_run = self.days.join(pieces, on=_KEY, how="left", maintain_order="left")["piece"]
        return pl.Series(np.repeat(of_run.to_numpy(), self.lengths))
