"""A confidence set for the persistence φ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from voltick.inference.robust.algebra import Floats

PERSISTENCE_GRID = np.arange(1001) / 1000


@dataclass(frozen=True)
class ConfidenceSet:
    """The values of φ that a test does not reject. It may have gaps, or be empty."""

    intervals: tuple[tuple[float, float], ...]
    p_max: float
    """The largest p-value of any φ."""
    point: float | None
    """The Hodges-Lehmann estimate, the least rejected φ; None if the set is empty."""

    @classmethod
    def from_grid(
        cls, grid: Floats, is_kept: NDArray[np.bool_], p_max: Floats, best: NDArray[np.intp]
    ) -> list["ConfidenceSet"]:
        """A set for each row of ``is_kept``."""
        owners, changes = np.diff(is_kept, prepend=False, append=False).nonzero()
        runs: list[list[tuple[float, float]]] = [[] for _ in is_kept]
        lower, upper = grid[changes[::2]].tolist(), grid[changes[1::2] - 1].tolist()
        for owner, run in zip(owners[::2].tolist(), zip(lower, upper, strict=True), strict=True):
            runs[owner].append(run)
        return [
            cls(tuple(own), p_value, point if own else None)
            for own, p_value, point in zip(runs, p_max.tolist(), grid[best].tolist(), strict=True)
        ]

    @property
    def lower(self) -> float | None:
        return self.intervals[0][0] if self.intervals else None

    @property
    def upper(self) -> float | None:
        return self.intervals[-1][1] if self.intervals else None

    @property
    def strength(self) -> float | None:
        """``1 − (upper − lower)``. An empty set rejects the model and has no strength."""
        if not self.intervals:
            return None
        return round(1 - (self.intervals[-1][1] - self.intervals[0][0]), 12)

    def __contains__(self, persistence: float) -> bool:
        return any(lower <= persistence <= upper for lower, upper in self.intervals)

    def __str__(self) -> str:
        runs = (f"[{lower:.3f}, {upper:.3f}]" for lower, upper in self.intervals)
        return " ∪ ".join(runs) or "empty"
