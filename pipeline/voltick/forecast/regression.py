"""Least squares on many windows at once, and the lags of its Newey-West errors."""

import numpy as np
from numpy.typing import NDArray

from voltick.forecast.inputs import Floats

_COLLINEAR = 1e-11


def solve_moments(moments: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Coefficients, residual sums of squares and the regressors kept, for a stack of regressions.

    The regressions run along the last axis, here and in the results. Each matrix holds the cross
    products of the regressors and, last, the outcome. Gauss-Jordan elimination passes over a
    regressor that the earlier ones explain, whose coefficient is then zero, and does not depend on
    the regressors' units.
    """
    reduced = moments.copy()
    kept = np.empty((len(moments) - 1, moments.shape[-1]), dtype=bool)
    for column in range(len(kept)):
        pivot, rest = reduced[column, column], reduced[:, column + 1 :]
        kept[column] = pivot > _COLLINEAR * moments[column, column]
        row = rest[column] / np.where(kept[column], pivot, np.inf)
        rest -= reduced[:, column, None] * row
        rest[column] = row
    return reduced[:-1, -1], np.maximum(reduced[-1, -1], 0.0), kept


def lag_count(setting: int | str, horizon: int) -> int:
    """The Newey-West lags in force: by default 5, 10 and 44 at horizons 1, 5 and 22."""
    return setting if isinstance(setting, int) else max(5, 2 * horizon)
