"""What the diagnostics share: the least sample, and the layout of results."""

from typing import Any, ClassVar

import numpy as np
import polars as pl

from voltick.inference.persistence.estimators import CONSTANT
from voltick.inference.series import Floats, is_constant
from voltick.results import Result
from voltick.tables.declare import Table
from voltick.tables.diagnostics import DIAGNOSTICS

MIN_VALUES = 50

Row = dict[str, Any]
"""One statistic, by the column names of ``diagnostics`` or ``arch_with_error``."""


def unfit(values: Floats) -> str | None:
    """Why a series allows no diagnostics, if it does not."""
    if len(values) < MIN_VALUES:
        return f"Too few usable trading days: {len(values)}, and {MIN_VALUES} are needed."
    if is_constant(values):
        return CONSTANT
    if not 1e-70 < np.abs(values).max() < 1e70:
        return "The values are too large or too small to compute with. Rescale them."
    return None


def chi_squared_tail(statistic: float, degrees_of_freedom: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(degrees_of_freedom, statistic))


class StatisticsResult(Result):
    """A result that converts to a row for each statistic."""

    _table: ClassVar[Table] = DIAGNOSTICS

    def rows(self) -> list[Row]:
        """The rows of ``to_frame``, as dictionaries."""
        raise NotImplementedError

    def to_frame(self) -> pl.DataFrame:
        """A row for each statistic and lag, as in ``diagnostics`` or ``arch_with_error``."""
        rows = [{"flags": (), **row} for row in self.rows()]
        return self._table.from_rows(rows).drop("symbol", "series")
