"""Monte Carlo p-values (Dufour, 2006, Journal of Econometrics 133(2)), projected over λ."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from voltick.inference.robust.algebra import Floats, sine_transform
from voltick.inference.robust.nuisance import NuisanceGrid

_POINTS_AT_ONCE = 256


@lru_cache(maxsize=2)
def transformed_draws(n_draws: int, n_rows: int, seed: int, degrees: tuple[float, ...]) -> Floats:
    """Sine transforms of the shocks, of shape (distributions × draws, T).

    They are normal if ``degrees`` is empty, else the same draws mapped to each Student t.
    """
    from scipy.special import ndtr, stdtrit

    shocks = np.random.RandomState(seed).standard_normal((n_draws, n_rows))
    if degrees:
        tails = ndtr(-np.abs(shocks))
        shocks = np.vstack([np.copysign(stdtrit(degree, tails), shocks) for degree in degrees])
    draws = sine_transform(shocks)
    draws.flags.writeable = False
    return draws


def projected_test(
    observed: Floats, simulated: Floats, nuisance: NuisanceGrid, size: float
) -> tuple[NDArray[np.bool_], float]:
    """The φ at which ``(1 + #{simulated ≥ observed})/(N + 1)`` exceeds ``size`` for some λ, and
    the largest such p-value.

    ``observed`` has shape (φ, λ); ``simulated`` holds a Chebyshev series in ρ for each draw.
    Bounds on the draws' order statistics decide nearly every point, and the draws are counted
    only at the rest, so the outcome is that of counting everywhere.
    """
    n_draws = simulated.shape[1]
    needed = int(size * (n_draws + 1) + 1e-9)
    floors, ceilings = (np.sort(bound, axis=1) for bound in nuisance.bounds(simulated))
    by_ratio, n_grid = observed.T, len(observed)
    flat, bins = by_ratio.ravel(), nuisance.bins

    def count(points: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.sum(nuisance.evaluate(simulated, points) >= flat[points, None], axis=1)

    def under(bounds: Floats, candidates: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The candidates that are at most their bin's bound."""
        points = np.flatnonzero(candidates)
        return points[flat[points] <= bounds[bins[points]]]

    # Most φ are kept or lost whatever their bin, and the bins are looked up only for the others.
    least, floor, ceiling = by_ratio.min(axis=0), floors[:, -needed], ceilings[:, -needed]
    is_kept = least <= floor.min()
    doubtful = under(ceiling, (by_ratio <= ceiling.max()) & ~is_kept)
    is_kept[doubtful[flat[doubtful] <= floor[bins[doubtful]]] % n_grid] = True
    while (doubtful := doubtful[~is_kept[doubtful % n_grid]]).size:
        points, doubtful = _spread_sample(doubtful)
        is_kept[points[count(points) >= needed] % n_grid] = True

    best = int(least.argmin())
    most = int(count(np.array([observed[best].argmin() * n_grid + best]))[0])
    if most < n_draws:
        rivals = under(ceilings[:, -most - 1], flat <= ceilings[:, -most - 1].max())
        while rivals.size:
            points, rivals = _spread_sample(rivals)
            most = max(most, int(count(points).max()))
            if most == n_draws:
                break
            rivals = rivals[flat[rivals] <= ceilings[bins[rivals], -most - 1]]
    return is_kept, (1 + most) / (n_draws + 1)


def _spread_sample(points: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Evenly spaced points to count next, and the others, many of which they will decide."""
    chosen = slice(None, None, 1 + points.size // _POINTS_AT_ONCE)
    return points[chosen], np.delete(points, chosen)
