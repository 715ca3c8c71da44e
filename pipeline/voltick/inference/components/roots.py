"""One root, and a slow root beside a fast one, each under white noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from voltick.inference.components.grids import (
    ACCEPTED,
    FAST,
    HALF_LIVES,
    MIXTURE,
    SHARES,
    SLOW,
    Interval,
    grid_interval,
)
from voltick.inference.components.likelihood import Periodogram, shape_losses
from voltick.inference.components.profile import Profile
from voltick.inference.components.spectrum import Spectrum
from voltick.inference.series import Floats

STEPS = 6
_SCREENING_STEPS = 3
_NEAR_BEST, _NEAR_LIMIT = 0.25, 1.5
"""How far above a mark the screened Q/κ may lie, for a point that the full fit could bring to
it."""
_POINTS_AT_ONCE = 1024
_DAYS_WITHOUT_LIMIT = (0.0, np.inf)
_NODES = (np.append(np.arange(0, 89, 4), 89), np.arange(0, 29, 4), np.arange(0, 28, 3))
"""The coarse grid's places among the slow roots, the fast roots and the shares."""
_BETWEEN_NODES = [
    np.array([np.interp(np.arange(len(grid)), nodes, row) for row in np.eye(len(nodes))]).T
    for grid, nodes in zip((SLOW, FAST, SHARES), _NODES, strict=True)
]
_OFF_GRID = np.where((SLOW[:, None] > FAST)[..., None] & (SHARES < 1), 0, np.inf)


@dataclass(frozen=True)
class Roots:
    slow: Interval
    fast: Interval | None
    """None unless one root is rejected."""
    share: Interval
    one_root_half_life: float
    one_root_loss: float
    two_roots_loss: float


def fit_roots(spectrum: Spectrum) -> Roots:
    """Fit f = a (s S_slow/v_slow + (1−s) S_fast/v_fast) + b over the grid, where s = 1 is one
    root."""
    return roots_from(grid_losses(spectrum), spectrum.kappa)


def slowest_root(spectrum: Spectrum, roots: Roots) -> Interval:
    """``roots.slow``, with an upper limit that also holds under three components or more.

    The mixture accepts the half-life L_i if roots that slow can carry a quarter of the variance:
    if Σ w_k v_k (1[k ≥ i] − ¼) ≥ 0, or it still fits when that sum is set to zero.
    """
    if np.isinf(roots.slow.upper):
        return roots.slow
    weights, variances = spectrum.mixture.weights[:-1], spectrum.shapes.variances[MIXTURE]
    places = np.arange(len(MIXTURE))
    contrasts = variances * ((places >= places[:, None]) - SHARES[0]) / (weights @ variances)
    profile, place = Profile(spectrum), len(places) - 1
    if not profile.accepts(contrasts[place]):
        place = profile.first_rejected(contrasts, 0, place)
    limit = float(HALF_LIVES[MIXTURE][place])
    return replace(roots.slow, upper=max(limit, roots.slow.upper))


def roots_from(losses: Floats, kappa: float) -> Roots:
    """``losses`` holds Q by slow root, fast root and share."""
    one_root, least = losses[:, 0, -1], float(losses.min())
    accepted = losses <= least + ACCEPTED * kappa
    slow, fast, share = map(int, np.unravel_index(losses.argmin(), losses.shape))
    if enough := bool(accepted[:, 0, -1].any()):
        slow, share = int(one_root.argmin()), len(SHARES) - 1
    slows, fasts, shares = _by_axis(accepted)
    return Roots(
        slow=grid_interval(HALF_LIVES[SLOW], slow, slows, _DAYS_WITHOUT_LIMIT),
        fast=None if enough else grid_interval(HALF_LIVES[FAST], fast, fasts, _DAYS_WITHOUT_LIMIT),
        share=grid_interval(SHARES, share, shares, (0.0, 1.0)),
        one_root_half_life=float(HALF_LIVES[SLOW][one_root.argmin()]),
        one_root_loss=float(one_root.min()),
        two_roots_loss=least,
    )


def grid_losses(spectrum: Spectrum) -> Floats:
    """Q over the grid, from the full fit wherever it could decide an estimate or a limit.

    Of the other points of the 60,000, those near such a place have the value of a short fit in
    single precision, and the rest a bound from a coarser grid. Q is infinite where the fast root is
    not the faster, and a share of 1 is kept beside the first fast root.
    """
    kappa, one_root = spectrum.kappa, one_root_losses(spectrum)
    least, losses = _bounds(spectrum)
    losses[:, 0, -1] = one_root
    _refine(losses, least, least - _NEAR_BEST * kappa, kappa, partial(_short_losses, spectrum))
    near_best, near_limit = losses - _NEAR_BEST * kappa, losses - _NEAR_LIMIT * kappa
    near_best[:, 0, -1] = near_limit[:, 0, -1] = np.inf
    _refine(losses, near_best, near_limit, kappa, partial(full_losses, spectrum))
    return losses


def one_root_losses(spectrum: Spectrum) -> Floats:
    """Q for each slow root alone. The last is the unit root."""
    unit = (spectrum.shapes.roots / spectrum.shapes.variances).take(SLOW, axis=1)
    return shape_losses(spectrum.data, unit, spectrum.mixture.expected, STEPS)


def full_losses(spectrum: Spectrum, *points: np.ndarray) -> Floats:
    """Q at the points with these places in the grids of slow roots, fast roots and shares."""
    return _losses(spectrum, spectrum.data, STEPS, *points)


def _short_losses(spectrum: Spectrum, *points: np.ndarray) -> Floats:
    return _losses(spectrum, spectrum.data.as_single(), _SCREENING_STEPS, *points)


def _losses(spectrum: Spectrum, data: Periodogram, steps: int, *points: np.ndarray) -> Floats:
    slow, fast, share = points
    unit, start, shares = (
        each.astype(data.power.dtype)
        for each in (
            spectrum.shapes.roots / spectrum.shapes.variances,
            spectrum.mixture.expected,
            SHARES,
        )
    )
    losses = np.empty(len(slow))
    for first in range(0, len(slow), _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        weight = shares[share[part]]
        shapes = weight * unit.take(SLOW[slow[part]], axis=1)
        shapes += (1 - weight) * unit.take(FAST[fast[part]], axis=1)
        losses[part] = shape_losses(data, shapes, start, steps)
    return losses


def _refine(
    losses: Floats, near_best: Floats, near_limit: Floats, kappa: float, fit: Callable[..., Floats]
) -> None:
    """Fits anew the points that might be the best, and then those that might move a limit.

    ``near_best`` and ``near_limit`` hold the least that each point's Q might be, for each purpose.
    """

    def refit(wanted: np.ndarray) -> None:
        places = np.flatnonzero(wanted)
        losses.flat[places] = fit(*np.unravel_index(places, losses.shape))

    refit(is_done := near_best <= losses.min())
    limit = losses.min() + ACCEPTED * kappa
    # A point among clearly accepted ones moves no limit, whatever its Q.
    clear = map(np.flatnonzero, _by_axis(losses <= limit - _NEAR_BEST * kappa))
    doubtful = (near_limit <= limit) & ~is_done
    doubtful[tuple(slice(places[0], places[-1] + 1) for places in clear)] = False
    refit(doubtful)


def _by_axis(chosen: np.ndarray) -> list[np.ndarray]:
    """Which slow roots, fast roots and shares any chosen point has."""
    by_fast_and_share = np.asarray(chosen.any(axis=0))
    slows = chosen.reshape(len(chosen), -1).any(axis=1)
    return [np.asarray(each) for each in (slows, *map(by_fast_and_share.any, (1, 0)))]


def _bounds(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """The least and the most that Q may be at each point, from short fits on a coarse grid.

    Between nodes a parabola departs from its chord by an eighth of its second difference. Twice the
    largest one nearby is allowed for.
    """
    mesh = np.meshgrid(*_NODES, indexing="ij")
    coarse = _short_losses(spectrum, *map(np.ravel, mesh)).reshape(mesh[0].shape)
    slack = np.zeros_like(coarse)
    for axis, count in enumerate(coarse.shape):
        bends = np.abs(np.diff(coarse, 2, axis=axis))
        nearby = (np.clip(np.arange(count) + shift, 0, count - 3) for shift in (-2, -1, 0))
        slack += np.max([bends.take(places, axis=axis) for places in nearby], axis=0) / 4
    slows, fasts, shares = _BETWEEN_NODES
    least, most = (
        np.tensordot(slows, fasts @ bound @ shares.T, 1) + _OFF_GRID
        for bound in (coarse - slack, coarse + slack)
    )
    return least, most
