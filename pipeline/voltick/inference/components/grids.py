"""The values over which the models are fitted, and the limits that a grid gives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from voltick.inference.series import Floats

ACCEPTED = 4.5
"""The most by which a value in a 95% interval may raise Q/κ, fixed by simulation."""

HALF_LIVES = np.append(2 ** (np.arange(97) / 8), np.inf)
"""From 1 to 4,096 days in steps of 9%, and a unit root. The next three pick from these."""
MIXTURE = np.append(np.arange(0, 97, 2), 97)
SLOW = np.arange(8, 98)
FAST = np.arange(0, 57, 2)

SHARES = np.append(1 / (1 + 3 * 2 ** (-np.arange(28) / 3)), 1.0)
"""The slow root's part of the latent sample variance, from a quarter to all of it."""
MEMORIES = np.arange(1, 126) / 100
HURSTS = np.arange(-30, 91) / 100


@dataclass(frozen=True)
class Interval:
    """An estimate and its 95% limits. Any of them may be infinite."""

    value: float
    lower: float
    upper: float


def grid_interval(
    grid: Floats, best: int, accepted: NDArray[np.bool_], ends: tuple[float, float]
) -> Interval:
    """The limits are the values just outside the accepted ones, and ``ends`` beyond the grid."""
    inside = np.flatnonzero(accepted)
    padded = np.concatenate([ends[:1], grid, ends[1:]])
    return Interval(float(grid[best]), float(padded[inside[0]]), float(padded[inside[-1] + 2]))
