"""Interpolation in ρ, the autocorrelation of the errors.

Whatever is whitened under ρ is analytic in ``artanh(2ρ cos(π/(T+1)))`` within π/2 of the real
axis. A few dozen Chebyshev nodes in that variable therefore stand in for any number of points.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from voltick.inference.robust.algebra import Floats


class Nodes:
    """The nodes that span the points ``rho``, for samples of up to ``n_rows``.

    A ``density`` of 8 gives about twelve digits, and one of 13 all that a float holds.
    """

    def __init__(self, rho: Floats, n_rows: int, density: int = 8) -> None:
        self._stretch = 2 * np.cos(np.pi / (n_rows + 1))
        low, high = np.arctanh(self._stretch * np.array([rho.min(), rho.max()]))
        self._high, self._width = high, max(high - low, 0.1)
        self.orders = np.arange(10 + int(density * self._width))
        angles = np.pi * (self.orders + 0.5) / len(self.orders)
        self.rho: Floats = np.tanh(high - self._width * (1 - np.cos(angles)) / 2) / self._stretch
        self.to_series = self.cosines(angles).T * 2 / len(self.orders)
        """From values at the nodes to Chebyshev coefficients."""
        self.to_series[0] /= 2

    def scaled(self, rho: Floats) -> Floats:
        """Where each point lies between −1 and 1."""
        return 1 - 2 * (self._high - np.arctanh(self._stretch * rho)) / self._width

    def basis(self, rho: Floats) -> Floats:
        """The polynomials at each point, along a new last axis."""
        return np.asarray(chebvander(self.scaled(rho), len(self.orders) - 1), float)

    def cosines(self, angles: Floats) -> Floats:
        """The polynomials where the scaled point is the cosine of each angle."""
        return np.cos(np.multiply.outer(angles, self.orders))
