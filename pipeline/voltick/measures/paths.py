"""Sampled log prices, stored only where a tick arrived.

A day of 50 trades has 23,400 one-second returns, nearly all zero. Keeping just the grid points
at which the price may change makes the cost follow the ticks, not the clock.
"""

from dataclasses import dataclass

import numpy as np

from voltick.numerics.caching import cached_property
from voltick.numerics.segments import Bools, Floats, Ints, Segments

_DAY_STRIDE = 1 << 32


@dataclass(frozen=True)
class Paths:
    """For each day, log prices x_0..x_n on a grid. A point not listed repeats the one before."""

    days: Segments
    position: Ints
    """The grid point of each listed price, rising within a day from 0."""
    level: Floats
    n_returns: Ints

    @staticmethod
    def of_ticks(days: Segments, level: Floats) -> "Paths":
        """Paths in tick time, where every point is listed."""
        return Paths(days, days.place, level, days.sizes - 1)

    @cached_property
    def key(self) -> Ints:
        """Positions that rise through the whole array, with days too far apart to interact."""
        return self.days.spread(self._day_keys) + self.position

    @cached_property
    def returns(self) -> Floats:
        """The return into each listed point; 0 at a day's start, which separates the days."""
        returns = np.empty_like(self.level)
        np.subtract(self.level[1:], self.level[:-1], out=returns[1:])
        returns[self.days.first] = 0.0
        return returns

    @cached_property
    def squares(self) -> Floats:
        return self.returns * self.returns

    @cached_property
    def gamma_0(self) -> Floats:
        """The realized autocovariance at lag 0."""
        return self.days.sum(self.squares)

    def lagged(self, values: Floats) -> Floats:
        """The value one grid point earlier, or 0 where that point is not listed."""
        earlier = np.empty_like(values)
        earlier[0] = 0.0
        np.multiply(values[:-1], self._follows_directly, out=earlier[1:])
        return earlier

    def every(self, step: int | Ints, offset: int = 0) -> "Paths":
        """The prices at 0, offset, offset + step, … and n. Short first and last steps stay."""
        shift = step - 1 + (-offset % step if offset else 0)
        if isinstance(step, int):
            cell = (self.position + shift) // step
        else:
            cell = (self.position - 1) // self.days.spread(step) + 1
        cell[self.days.first] = 0
        n_returns = np.floor_divide(self.n_returns + shift, step)
        return last_in_each_cell(self.days, cell, self.level, n_returns)

    def every_return(self) -> Floats:
        """The returns of all grid points, zeros included, day after day."""
        returns = np.zeros((days := Segments(self.n_returns)).total)
        is_return = self.position > 0
        returns[(self.days.spread(days.first) + self.position - 1)[is_return]] = self.returns[
            is_return
        ]
        return returns

    def index_at(self, points: Segments, position: Ints) -> Ints:
        """Which listed price holds at each of some grid points of each day."""
        return np.searchsorted(self.key, points.spread(self._day_keys) + position, "right") - 1

    def squared_moves(self, lag: int) -> Floats:
        """Σ (x_i − x_{i−lag})² over all integers i, the price being flat outside the day.

        The difference changes only when a listed price enters or leaves the window.
        """
        events = np.concatenate([self.key, self.key + lag])
        order = np.argsort(events, kind="stable")
        entered = np.cumsum(order < self.days.total)
        twice = Segments(2 * self.days.sizes)
        left = np.arange(twice.total) - entered
        np.maximum(left, twice.spread(self.days.first), out=left)
        moves = self.level[entered - 1] - self.level[left]
        moves *= moves
        moves[:-1] *= np.diff(events[order])
        return twice.sum(moves)

    @cached_property
    def _follows_directly(self) -> Bools:
        return self.position[1:] - self.position[:-1] == 1

    @property
    def _day_keys(self) -> Ints:
        return np.arange(len(self.n_returns)) * _DAY_STRIDE


def ends_of_cells(days: Segments, cell: Ints) -> tuple[Ints, Segments]:
    """The index of the last element in each cell, and how those indices divide into days."""
    is_last = np.empty(days.total, dtype=bool)
    np.not_equal(cell[1:], cell[:-1], out=is_last[:-1])
    is_last[days.last] = True
    ends = np.flatnonzero(is_last)
    return ends, days.among(ends)


def last_in_each_cell(days: Segments, cell: Ints, level: Floats, n_returns: Ints) -> Paths:
    """Previous-tick sampling: a grid point takes the last price of the cell that it ends."""
    ends, kept = ends_of_cells(days, cell)
    return Paths(kept, cell[ends], level[ends], n_returns)
