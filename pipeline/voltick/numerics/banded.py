"""Linear recursions, as banded solves: scipy.signal is slow to import."""

from voltick.numerics.segments import Floats


def solve_recursion(band: Floats, drivers: Floats) -> Floats:
    """x_t = driver_t − Σ_k band[t, −1 − k] · x_{t−k}, for k from 1. The last column is not read."""
    from scipy.linalg.lapack import dtbtrs

    # LAPACK's transposed upper form makes one dot product a row, which is its quickest.
    return dtbtrs(band.T, drivers, "U", "T", "U")[0]
