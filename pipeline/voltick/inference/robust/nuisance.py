"""The points (φ, λ) at which the projected tests are evaluated, and interpolation to them.

A GLS sum of squares depends on λ only through ρ, and is analytic in ``artanh(2ρ cos(π/(T+1)))``
within π/2 of the real axis. A few dozen Chebyshev nodes in that variable therefore stand in for
all 41,041 points, to about ten digits.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from voltick.inference.robust.algebra import Floats
from voltick.inference.robust.rows import anchor_weights

N_RATIOS = 41
_N_BINS = 96
# A tile of this size stays in the cache while it is transposed.
_SHARES_AT_ONCE, _ROOTS_AT_ONCE = 32, 32


class NuisanceGrid:
    """Every φ of a grid, with 41 geometrically spaced λ. It serves samples of up to ``n_rows``.

    Its points are numbered with φ running fastest.
    """

    def __init__(self, grid: Floats, interval: tuple[float, float], n_rows: int) -> None:
        self.grid = grid
        ratios = np.geomspace(*interval, N_RATIOS)
        rho = grid[:, None] / (1 + grid[:, None] ** 2 + 1 / ratios)
        stretch = 2 * np.cos(np.pi / (n_rows + 1))
        position = np.arctanh(stretch * rho)
        reach = max(position.max(), 0.1)
        scaled = np.clip(2 * position / reach - 1, -1, 1)

        n_nodes = 10 + int(8 * reach)
        self._orders = np.arange(n_nodes)
        node_angles = np.pi * (self._orders + 0.5) / n_nodes
        self.nodes: Floats = np.tanh(reach * (1 + np.cos(node_angles)) / 2) / stretch
        self._to_series = self._cosines(node_angles).T * 2 / n_nodes
        self._to_series[0] /= 2

        self._angles = np.arccos(scaled).T.ravel()
        self._basis = np.ascontiguousarray(chebvander(scaled, n_nodes - 1).mT)
        self._anchors = anchor_weights(grid)
        self._edges = self._cosines(np.linspace(0, np.pi, _N_BINS + 1))
        self.bins = np.minimum((self._angles * _N_BINS / np.pi).astype(np.intp), _N_BINS - 1)

    def _cosines(self, angles: Floats) -> Floats:
        return np.cos(np.multiply.outer(angles, self._orders))

    def series(self, at_nodes: Floats) -> Floats:
        """Chebyshev coefficients from values at the nodes, along the first axis."""
        return np.tensordot(self._to_series, at_nodes, axes=1)

    def quadratics(self, at_nodes: Floats) -> Floats:
        """Sums of squares of shape (φ, m, λ), from their values of shape (nodes, m, anchors)."""
        return self._at_roots(self.series(at_nodes).T, slice(None))

    def shares(self, at_nodes: Floats, total: Floats) -> Iterator[Floats]:
        """Each of the m ``quadratics`` over ``total``, of shape (φ, λ).

        φ runs fastest in memory, which makes a search over λ several times as quick.
        """
        series = self.series(at_nodes).T
        for start in range(0, series.shape[1], _SHARES_AT_ONCE):
            own = np.ascontiguousarray(series[:, start : start + _SHARES_AT_ONCE])
            shares = np.empty((own.shape[1], N_RATIOS, len(self.grid)))
            for first in range(0, len(self.grid), _ROOTS_AT_ONCE):
                roots = slice(first, first + _ROOTS_AT_ONCE)
                sums = self._at_roots(own, roots)
                sums /= total[roots, None]
                shares[..., roots] = sums.transpose(1, 2, 0)
            yield from shares.mT

    def _at_roots(self, series: Floats, roots: slice) -> Floats:
        return np.tensordot(self._anchors[roots], series, axes=1) @ self._basis[roots]

    def evaluate(self, series: Floats, points: np.ndarray) -> Floats:
        """Chebyshev series (columns) at the points with the given numbers (rows)."""
        return self._cosines(self._angles[points]) @ series

    def bounds(self, series: Floats) -> tuple[Floats, Floats]:
        """Values that each series (columns) stays between within each bin of ρ (rows).

        ``Σ c_k cos(kt)`` strays from its chord over a bin of width h by at most ``h²/8 Σ k²|c_k|``.
        """
        at_edges = self._edges @ series
        slack = (np.pi / _N_BINS) ** 2 / 8 * self._orders**2 @ np.abs(series)
        left, right = at_edges[:-1], at_edges[1:]
        return np.minimum(left, right) - slack, np.maximum(left, right) + slack
