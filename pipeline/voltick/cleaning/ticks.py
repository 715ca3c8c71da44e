"""The ticks of many symbol-days laid end to end, and the merging of those that share a stamp."""

from dataclasses import dataclass

import numpy as np

from voltick.numerics.segments import Bools, Floats, Ints, Segments


@dataclass(frozen=True)
class Ticks:
    """Rows in order of day and time, with prices in whole price units. A day may be empty."""

    days: Segments
    utc: Ints
    values: dict[str, Floats]

    def where(self, keep: Bools) -> "Ticks":
        if keep.all():
            return self
        rows = np.flatnonzero(keep)
        values = {name: column.take(rows) for name, column in self.values.items()}
        return Ticks(self.days.among(rows), self.utc.take(rows), values)


def opens_stamp(ticks: Ticks) -> Bools:
    """True for the first row of each stamp of each day."""
    is_first = np.ones(len(ticks.utc), bool)
    np.not_equal(ticks.utc[1:], ticks.utc[:-1], out=is_first[1:])
    is_first[ticks.days.first[ticks.days.sizes > 0]] = True
    return is_first


def merge_stamps(ticks: Ticks) -> Ticks:
    """Steps T3 and Q1: one row a stamp, with the median of each price and the sum of sizes."""
    is_first = opens_stamp(ticks)
    if is_first.all():
        return ticks
    starts = np.flatnonzero(is_first)
    lengths = np.diff(starts, append=len(is_first))
    values = {
        name: _sums(column, starts)
        if name == "size"
        else _medians(column, is_first, starts, lengths)
        for name, column in ticks.values.items()
    }
    return Ticks(ticks.days.among(starts), ticks.utc[starts], values)


def _sums(sizes: Floats, starts: Ints) -> Floats:
    is_known = ~np.isnan(sizes)
    if is_known.all():
        return np.add.reduceat(sizes, starts)
    totals = np.add.reduceat(np.where(is_known, sizes, 0), starts)
    return np.where(np.logical_or.reduceat(is_known, starts), totals, np.nan)


def _medians(prices: Floats, is_first: Bools, starts: Ints, lengths: Ints) -> Floats:
    medians = prices[starts]
    # Most stamps hold one price, however many rows; only the others need sorting.
    changes = np.flatnonzero((prices[1:] != prices[:-1]) & ~is_first[1:])
    mixed = np.searchsorted(starts, changes, side="right") - 1
    mixed = mixed[np.diff(mixed, prepend=-1) > 0]
    for block in np.array_split(mixed, 1 + len(prices) // 1_000_000):
        stamps = Segments(lengths[block])
        rows = stamps.spread(starts[block]) + stamps.place
        # Complex numbers sort by real part, then imaginary: by stamp, then price.
        ordered = np.sort(stamps.spread(block) + 1j * prices[rows], kind="stable").imag
        half = stamps.sizes // 2
        medians[block] = (ordered[stamps.last - half] + ordered[stamps.first + half]) / 2
    return medians
