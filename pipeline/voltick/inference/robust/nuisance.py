"""The points (φ, λ) at which the projected tests are evaluated, and the statistics there.

A GLS sum of squares is quadratic in φ and depends on λ only through ρ, so its values at three
anchors and a few dozen nodes give those at all 41,041 points.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from voltick.inference.robust.algebra import Floats
from voltick.inference.robust.nodes import Nodes
from voltick.inference.robust.rows import anchor_weights

N_RATIOS = 41
_ROOTS_IN_A_STRIP = 40

Places = NDArray[np.intp]


@dataclass(frozen=True)
class Strip:
    """Neighbouring φ with every λ. Their ρ lie close together, so a short series serves them."""

    roots: slice
    anchors: Floats
    to_series: Floats
    basis: Floats

    def series(self, at_nodes: Floats) -> Floats:
        """The series (φ, terms, m) of sums of squares, from their values (anchors, nodes, m)."""
        at_anchors = self.to_series @ at_nodes
        return (self.anchors @ at_anchors.reshape(3, -1)).reshape(-1, *at_anchors.shape[1:])


class NuisanceGrid:
    """Every φ of a grid, with 41 geometrically spaced λ. It serves samples of up to ``n_rows``."""

    n_bins = 48

    def __init__(self, grid: Floats, interval: tuple[float, float], n_rows: int) -> None:
        self.grid = grid
        self.rho = grid[:, None] / (1 + grid[:, None] ** 2 + 1 / np.geomspace(*interval, N_RATIOS))
        self.nodes = nodes = Nodes(self.rho, n_rows)
        spans = [slice(at, at + _ROOTS_IN_A_STRIP) for at in range(0, len(grid), _ROOTS_IN_A_STRIP)]
        local = [Nodes(self.rho[roots], n_rows) for roots in spans]
        ends = np.cumsum([len(own.rho) for own in local])
        at_local = np.split(nodes.basis(np.concatenate([own.rho for own in local])), ends[:-1])
        self.strips = [
            Strip(
                roots,
                anchor_weights(grid[roots]),
                own.to_series @ basis @ nodes.to_series,
                own.basis(self.rho[roots]),
            )
            for roots, own, basis in zip(spans, local, at_local, strict=True)
        ]

        width, angles = np.pi / self.n_bins, np.arccos(np.clip(nodes.scaled(self.rho), -1, 1))
        self.bins = np.minimum((angles / width).astype(np.intp), self.n_bins - 1)
        """The bin of ρ at each (φ, λ)."""
        self._edges = nodes.cosines(np.linspace(0, np.pi, self.n_bins + 1))
        self._bend = width**2 / 8 * nodes.orders**2

    def bounds(self, series: Floats) -> tuple[Floats, Floats]:
        """Values that each Chebyshev series (columns) stays between within each bin of ρ (rows).

        ``Σ c_k cos(kt)`` strays from its chord over a bin of width h by at most ``h²/8 Σ k²|c_k|``.
        """
        at_edges, slack = self._edges @ series, self._bend @ np.abs(series)
        left, right = at_edges[:-1], at_edges[1:]
        return np.minimum(left, right) - slack, np.maximum(left, right) + slack


class Shares:
    """Each of m instruments' gain over the total at every (φ, λ), which are too many to keep.

    At the nodes, ``gains`` has the shape (m, nodes, anchors), and ``total`` (nodes, anchors).
    """

    def __init__(self, nuisance: NuisanceGrid, gains: Floats, total: Floats) -> None:
        self.nuisance, self._gains = nuisance, np.ascontiguousarray(gains.T)
        # Dividing the basis by the total spares a division for each instrument.
        self._bases = [
            strip.basis / (strip.basis @ strip.series(total.T[..., None]))
            for strip in nuisance.strips
        ]
        least, middle = np.empty((2, len(nuisance.grid), len(gains)))
        for strip, basis in zip(nuisance.strips, self._bases, strict=True):
            shares = basis @ strip.series(self._gains)
            least[strip.roots], middle[strip.roots] = shares.min(axis=1), shares[:, N_RATIOS // 2]
        self.least: Floats = least.T
        """The least over λ, of shape (m, φ)."""
        self.best: Places = middle.argmin(axis=0)
        """Each instrument's least rejected φ at the middle λ."""

    def where(self, is_wanted: NDArray[np.bool_]) -> tuple[Places, Places, Floats]:
        """The instrument, the φ and the shares at every λ, for each true entry of (m, φ)."""
        found = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty((0, N_RATIOS)))]
        for strip, basis in zip(self.nuisance.strips, self._bases, strict=True):
            members = np.flatnonzero(is_wanted[:, strip.roots].any(axis=1))
            if members.size:
                member, root = is_wanted[members, strip.roots].nonzero()
                shares = basis @ strip.series(self._gains.take(members, axis=2))
                found.append((members[member], strip.roots.start + root, shares[root, :, member]))
        members, roots, values = map(np.concatenate, zip(*found, strict=True))
        return members, roots, values
