"""Monte Carlo p-values (Dufour, 2006, Journal of Econometrics 133(2)), projected over λ."""

import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from voltick.inference.robust.algebra import Floats, sine_transform
from voltick.inference.robust.nuisance import NuisanceGrid, Places, Shares

_POINTS_AT_ONCE = 2048


class _NormalStream:
    """A seed's normal numbers, which are the same for samples of every length and so drawn once."""

    def __init__(self, seed: int) -> None:
        self._generator, self._lock = np.random.RandomState(seed), threading.Lock()
        self._drawn = np.empty(0)

    def first(self, count: int) -> Floats:
        with self._lock:
            if (missing := count - len(self._drawn)) > 0:
                self._drawn = np.append(self._drawn, self._generator.standard_normal(missing))
            return self._drawn[:count]


_normal_stream = lru_cache(maxsize=1)(_NormalStream)


@lru_cache(maxsize=2)
def transformed_draws(n_draws: int, n_rows: int, seed: int, degrees: tuple[float, ...]) -> Floats:
    """Sine transforms of the shocks, of shape (distributions × draws, T).

    They are normal if ``degrees`` is empty, else the same draws mapped to each Student t.
    """
    from scipy.special import ndtr, stdtrit

    shocks = _normal_stream(seed).first(n_draws * n_rows).reshape(n_draws, n_rows)
    if degrees:
        tails = ndtr(-np.abs(shocks))
        shocks = np.vstack([np.copysign(stdtrit(degree, tails), shocks) for degree in degrees])
    draws = sine_transform(shocks)
    draws.flags.writeable = False
    return draws


def projected_test(
    observed: Shares, simulated: Floats, size: float
) -> tuple[NDArray[np.bool_], Floats]:
    """For each instrument, the φ at which ``(1 + #{simulated ≥ observed})/(N + 1)`` exceeds
    ``size`` for some λ, and the largest such p-value.

    ``simulated`` holds Chebyshev series in ρ, of shape (instruments, nodes, draws). Bounds on the
    draws' order statistics decide nearly every point, and the draws are counted only at the rest,
    so the outcome is that of counting everywhere.
    """
    n_draws = simulated.shape[2]
    needed = int(size * (n_draws + 1) + 1e-9)
    nuisance, least = observed.nuisance, observed.least
    floor, ceiling = _ranked_bounds(nuisance, simulated, np.full(len(least), needed))

    # Most φ are kept or lost whatever their bin, and the bins are looked up only for the others.
    is_kept = least <= floor.min(axis=1, keepdims=True)
    is_best = np.arange(least.shape[1]) == least.argmin(axis=1)[:, None]
    is_open = ~is_kept & (least <= ceiling.max(axis=1, keepdims=True))
    members, roots, values = observed.where(is_open | is_best)
    cells = members[:, None] * floor.shape[1] + nuisance.bins[roots]
    is_kept[members, roots] |= (values <= floor.take(cells)).any(axis=1)
    is_doubtful = (values <= ceiling.take(cells)) & ~is_kept[members, roots, None]
    doubtful = _Points.among(members, roots, values, is_doubtful)
    while len(doubtful):
        points, doubtful = doubtful.spread_sample()
        passed = points[points.counts(nuisance, simulated) >= needed]
        is_kept[passed.members, passed.roots] = True
        doubtful = doubtful[~is_kept[doubtful.members, doubtful.roots]]

    (rows,) = is_best[members, roots].nonzero()
    best = _Points(
        members[rows], roots[rows], values[rows].argmin(axis=1), values[rows].min(axis=1)
    )
    most = np.empty(len(least), np.intp)
    most[best.members] = best.counts(nuisance, simulated)
    return is_kept, (1 + _largest_counts(observed, simulated, most)) / (n_draws + 1)


def _largest_counts(observed: Shares, simulated: Floats, most: Places) -> Places:
    """Each instrument's largest count at any point, given a count that it reaches."""
    nuisance, most = observed.nuisance, most.copy()
    ceiling = _ranked_bounds(nuisance, simulated, most + 1)[1]
    members, roots, values = observed.where(observed.least <= ceiling.max(axis=1, keepdims=True))
    is_rival = values <= ceiling[members[:, None], nuisance.bins[roots]]
    rivals = _Points.among(members, roots, values, is_rival)
    while len(rivals):
        points, rivals = rivals.spread_sample()
        before = most.copy()
        np.maximum.at(most, points.members, points.counts(nuisance, simulated))
        risen = most > before
        ceiling[risen] = _ranked_bounds(nuisance, simulated[risen], most[risen] + 1)[1]
        bins = nuisance.bins[rivals.roots, rivals.ratios]
        rivals = rivals[rivals.values <= ceiling[rivals.members, bins]]
    return most


def _ranked_bounds(nuisance: NuisanceGrid, simulated: Floats, ranks: Places) -> Floats:
    """In each bin of ρ, a floor and a ceiling for each instrument's draw of that rank from the
    top; −∞ if there are fewer draws. The shape is (2, instruments, bins)."""
    bounds = np.full((2, len(ranks), nuisance.n_bins), -np.inf)
    for member in np.flatnonzero(ranks <= simulated.shape[2]):
        for side, bound in enumerate(nuisance.bounds(simulated[member])):
            bound.sort()
            bounds[side, member] = bound[:, -ranks[member]]
    return bounds


@dataclass(frozen=True)
class _Points:
    """Observed statistics, each of one instrument at one φ and one λ."""

    members: Places
    roots: Places
    ratios: Places
    values: Floats

    @classmethod
    def among(
        cls, members: Places, roots: Places, values: Floats, chosen: NDArray[np.bool_]
    ) -> "_Points":
        rows, ratios = chosen.nonzero()
        return cls(members[rows], roots[rows], ratios, values[rows, ratios])

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: np.ndarray) -> "_Points":
        return _Points(*(column[chosen] for column in vars(self).values()))

    def spread_sample(self) -> tuple["_Points", "_Points"]:
        """Evenly spaced points to count next, and the others, many of which they will decide."""
        is_chosen = np.arange(len(self)) % (1 + len(self) // _POINTS_AT_ONCE) == 0
        return self[is_chosen], self[~is_chosen]

    def counts(self, nuisance: NuisanceGrid, simulated: Floats) -> Places:
        """How many draws are at least as large as each."""
        basis = nuisance.nodes.basis(nuisance.rho[self.roots, self.ratios])
        drawn = np.empty((len(self), simulated.shape[2]))
        for member in np.unique(self.members):
            (own,) = (self.members == member).nonzero()
            drawn[own] = basis[own] @ simulated[member]
        return np.count_nonzero(drawn >= self.values[:, None], axis=1)
