"""Linear recursions, as banded solves: scipy.signal is slow to import."""

from functools import cache
from typing import Any

import numpy as np

from voltick.numerics.segments import Floats

BLOCK = 16
_AHEAD = np.arange(BLOCK) - np.arange(BLOCK)[:, None]


def recursion(root: float, drivers: Floats) -> Floats:
    """x_t = root · x_{t−1} + driver_t, for one series or for each column of many."""
    return solve_recursion(np.full((len(drivers), 2), -root), drivers)


def recursions(roots: Floats, drivers: np.ndarray) -> np.ndarray:
    """The same for drivers of shape (roots, series, T), which are overwritten. T is a multiple of
    ``BLOCK``.

    Within a block x is a product with the root's powers. Only what each block hands to the next is
    solved step by step, which takes 40% of the time.
    """
    powers = roots[:, None] ** np.arange(BLOCK + 1)
    blocks, n_blocks = drivers.reshape(len(roots), -1, BLOCK), drivers.shape[-1] // BLOCK
    handed_on = blocks @ powers[:, :0:-1, None].astype(drivers.dtype, order="C")
    band = np.repeat(-powers[:, BLOCK], 2 * blocks.shape[1]).reshape(-1, 2)
    band[::n_blocks] = 0.0
    handed_on = solve_recursion(band, handed_on.ravel()).reshape(-1, n_blocks)
    blocks.reshape(-1, n_blocks, BLOCK)[:, 1:, 0] += handed_on[:, :-1]
    within = np.where(_AHEAD >= 0, powers[:, _AHEAD], 0.0).astype(drivers.dtype)
    return (blocks @ within).reshape(drivers.shape)


def solve_recursion(band: Floats, drivers: Floats) -> Floats:
    """x_t = driver_t − Σ_k band[t, −1 − k] · x_{t−k}, for k from 1. The last column is not read."""
    # LAPACK's transposed upper form makes one dot product a row, which is its quickest.
    return _solver()(band.T, drivers, "U", "T", "U")[0]


@cache
def _solver() -> Any:
    """Imported late, and once: a search calls it too often to run an import statement each time."""
    from scipy.linalg.lapack import dtbtrs

    return dtbtrs
