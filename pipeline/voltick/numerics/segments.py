"""Many days, or other stretches of rows, in one flat array.

Every operation here adds a day's numbers in an order that depends on that day alone, so a value
is the same to the last bit whichever other days share its batch.
"""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.numerics.caching import cached_property

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
_Scalar = TypeVar("_Scalar", bound=np.generic)


class Segments:
    """Consecutive stretches: day ``d`` holds the rows from ``bounds[d]`` to ``bounds[d + 1]``."""

    def __init__(self, sizes: Ints) -> None:
        self.sizes = sizes
        self.bounds: Ints = np.zeros(len(sizes) + 1, np.int64)
        np.add.accumulate(sizes, out=self.bounds[1:])
        self.first: Ints = self.bounds[:-1]
        self.last: Ints = self.bounds[1:] - 1
        self.total = int(self.bounds[-1])

    @staticmethod
    def of_runs(values: NDArray[Any]) -> "Segments":
        """The stretches of equal values."""
        is_first = np.ones(len(values), bool)
        np.not_equal(values[1:], values[:-1], out=is_first[1:])
        return Segments(np.diff(np.flatnonzero(is_first), append=len(values)))

    @cached_property
    def place(self) -> Ints:
        """Each element's place within its day, from 0."""
        return np.arange(self.total) - self.spread(self.first)

    @property
    def owner(self) -> Ints:
        """Each element's day, from 0."""
        return self.spread(np.arange(len(self.sizes)))

    def among(self, rows: Ints) -> "Segments":
        """How some rows, given in rising order, divide into these days."""
        edges = np.searchsorted(rows, self.bounds)
        return Segments(edges[1:] - edges[:-1])

    def slices(self) -> Iterator[tuple[int, slice]]:
        """The number and rows of each day that is not empty."""
        edges = self.bounds.tolist()
        for day in np.flatnonzero(self.sizes).tolist():
            yield day, slice(edges[day], edges[day + 1])

    def spread(self, by_day: NDArray[_Scalar]) -> NDArray[_Scalar]:
        """Each day's number, repeated for each of its elements."""
        return by_day.repeat(self.sizes)

    def firsts_of(self, column: pl.Series) -> pl.Series:
        """No day may be empty."""
        is_first = np.zeros(self.total, bool)
        is_first[self.first] = True
        # Gathering would first copy the column into one chunk.
        return column.filter(pl.Series(is_first))

    def broadcast(self, by_day: NDArray[_Scalar]) -> NDArray[_Scalar]:
        """As ``spread``, but read-only, which takes no memory when all days agree."""
        if by_day.size and (by_day == by_day[0]).all():
            return np.broadcast_to(by_day[0], (self.total,))
        return self.spread(by_day)

    def sum(self, values: NDArray[Any]) -> Floats:
        """No day may be empty."""
        return np.add.reduceat(values, self.first, dtype=np.float64)

    def cumsum(self, values: Floats) -> Floats:
        """Running sums that restart each day."""
        sums = np.empty_like(values)
        for _, rows in self.slices():
            np.add.accumulate(values[rows], out=sums[rows])
        return sums


def key_runs(rows: pl.DataFrame, *key: str) -> tuple[pl.DataFrame, Segments]:
    """The stretches of consecutive rows that agree in these columns, and the values of each."""
    found = [rows[name].rle().struct.unnest() for name in key]
    ends = [runs["len"].to_numpy().cumsum(dtype=np.int64) for runs in found]
    is_end = np.zeros(rows.height + 1, bool)
    is_end[np.concatenate(ends)] = True
    shared = np.flatnonzero(is_end)
    values = (
        runs["value"].gather(own.searchsorted(shared))
        for runs, own in zip(found, ends, strict=True)
    )
    return pl.DataFrame(dict(zip(key, values, strict=True))), Segments(np.diff(shared, prepend=0))


def nearest_within(values: Floats, lowest: int, highest: Ints) -> Ints:
    """⌊x + ½⌋ clipped to a range; the lower limit wins where the range is empty."""
    rounded = np.fmin(np.floor(values + 0.5), highest)
    return np.maximum(rounded, lowest).astype(np.int64)
