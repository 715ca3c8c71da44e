"""Linear recursions, as banded solves: scipy.signal is slow to import."""

from functools import cache
from typing import Any

import numpy as np

from voltick.numerics.segments import Floats


def recursion(root: float, drivers: Floats) -> Floats:
    """x_t = root · x_{t−1} + driver_t, for one series or for each column of many."""
    return solve_recursion(np.full((len(drivers), 2), -root), drivers)


def solve_recursion(band: Floats, drivers: Floats) -> Floats:
    """x_t = driver_t − Σ_k band[t, −1 − k] · x_{t−k}, for k from 1. The last column is not read."""
    # LAPACK's transposed upper form makes one dot product a row, which is its quickest.
    return _solver()(band.T, drivers, "U", "T", "U")[0]


@cache
def _solver() -> Any:
    """Imported late, and once: a search calls it too often to run an import statement each time."""
    from scipy.linalg.lapack import dtbtrs

    return dtbtrs
