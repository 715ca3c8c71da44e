"""Linear recursions, as banded solves: scipy.signal is slow to import."""

from functools import cache
from typing import Any

import numpy as np

from voltick.numerics.segments import Floats

BLOCK = 16
_APART = np.abs(np.arange(BLOCK) - np.arange(BLOCK)[:, None])


def recursion(root: float, drivers: Floats) -> Floats:
    """x_t = root · x_{t−1} + driver_t, for one series or for each column of many."""
    return solve_recursion(np.full((len(drivers), 2), -root), drivers)


class Recursions:
    """The same for many roots, in 40% of the time.

    Within a block x is a product with the root's powers. Only what each block hands to the next is
    solved step by step.
    """

    def __init__(self, roots: Floats, dtype: type = np.float64) -> None:
        powers = roots[:, None] ** np.arange(BLOCK + 1)
        self._over_a_block = powers[:, BLOCK]
        self._to_next: np.ndarray = powers[:, :0:-1, None].astype(dtype, order="C")
        self._within: np.ndarray = np.triu(powers.astype(dtype).take(_APART, axis=1))

    def __call__(self, drivers: np.ndarray) -> np.ndarray:
        """``drivers`` has the shape (..., roots, series, T), with T a multiple of ``BLOCK``, and is
        overwritten."""
        blocks = drivers.reshape(*drivers.shape[:-2], -1, BLOCK)
        handed_on, n_blocks = (blocks @ self._to_next)[..., 0], drivers.shape[-1] // BLOCK
        band = np.empty((*handed_on.shape, 2))
        band[..., 0], band[..., ::n_blocks, 0] = -self._over_a_block[:, None], 0.0
        handed_on = solve_recursion(band.reshape(-1, 2), handed_on.ravel()).reshape(-1, n_blocks)
        blocks.reshape(-1, n_blocks, BLOCK)[:, 1:, 0] += handed_on[:, :-1]
        return (blocks @ self._within).reshape(drivers.shape)


def solve_recursion(band: Floats, drivers: Floats) -> Floats:
    """x_t = driver_t − Σ_k band[t, −1 − k] · x_{t−k}, for k from 1. The last column is not read."""
    # LAPACK's transposed upper form makes one dot product a row, which is its quickest.
    return _solver()(band.T, drivers, "U", "T", "U")[0]


@cache
def _solver() -> Any:
    """Imported late, and once: a search calls it too often to run an import statement each time."""
    from scipy.linalg.lapack import dtbtrs

    return dtbtrs
