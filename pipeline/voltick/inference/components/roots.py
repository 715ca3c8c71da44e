"""One root, and a slow root beside a fast one, each under white noise."""

from dataclasses import dataclass, replace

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
from voltick.inference.components.likelihood import shape_losses
from voltick.inference.components.profile import first_rejected, still_fits
from voltick.inference.components.spectrum import Spectrum
from voltick.inference.series import Floats

STEPS = 6
_SCREENING_STEPS = 3
_NEAR_BEST, _NEAR_LIMIT = 0.25, 1.5
"""How far above a mark the screened Q/κ may lie, for a point that the full fit could bring to
it."""
_POINTS_AT_ONCE = 1024
_DAYS_WITHOUT_LIMIT = (0.0, np.inf)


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

    def accepts(place: int) -> bool:
        contrast = variances * ((places >= place) - SHARES[0]) / (weights @ variances)
        return bool(weights @ contrast >= 0) or still_fits(spectrum, contrast)

    limit = float(HALF_LIVES[MIXTURE][first_rejected(accepts, 0, len(MIXTURE) - 1)])
    return replace(roots.slow, upper=max(limit, roots.slow.upper))


def roots_from(losses: Floats, kappa: float) -> Roots:
    """``losses`` holds Q by slow root, fast root and share."""
    one_root, least = losses[:, 0, -1], float(losses.min())
    accepted = losses <= least + ACCEPTED * kappa
    slow, fast, share = map(int, np.unravel_index(losses.argmin(), losses.shape))
    if enough := bool(accepted[:, 0, -1].any()):
        slow, share = int(one_root.argmin()), len(SHARES) - 1
    slows, fasts, shares = (
        np.asarray(accepted.any(axis=over)) for over in ((1, 2), (0, 2), (0, 1))
    )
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

    The other points of the 60,000 keep the value of a short fit in single precision.
    """
    losses = _screened(spectrum)
    is_full = np.zeros(losses.shape, dtype=bool)

    def fit_fully(wanted: np.ndarray) -> None:
        points = np.nonzero(wanted & ~is_full)
        losses[points], is_full[points] = full_losses(spectrum, *points), True

    is_full[:, 0, -1] = True
    losses[:, 0, -1] = one_root_losses(spectrum)
    fit_fully(losses <= losses.min() + _NEAR_BEST * spectrum.kappa)
    limit = losses.min() + ACCEPTED * spectrum.kappa
    # A point among clearly accepted ones moves no limit, whatever its Q.
    clear = np.nonzero(losses <= limit - _NEAR_BEST * spectrum.kappa)
    doubtful = losses <= limit + _NEAR_LIMIT * spectrum.kappa
    doubtful[tuple(slice(axis.min(), axis.max() + 1) for axis in clear)] = False
    fit_fully(doubtful)
    return losses


def one_root_losses(spectrum: Spectrum) -> Floats:
    """Q for each slow root alone. The last is the unit root."""
    unit = (spectrum.shapes.roots / spectrum.shapes.variances).take(SLOW, axis=1)
    return shape_losses(spectrum.data, unit, spectrum.mixture.expected, STEPS)


def full_losses(
    spectrum: Spectrum, slow: np.ndarray, fast: np.ndarray, share: np.ndarray
) -> Floats:
    """Q at the points with these places in the three grids."""
    unit, losses = spectrum.shapes.roots / spectrum.shapes.variances, np.empty(len(slow))
    for first in range(0, len(slow), _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        weight = SHARES[share[part]]
        shapes = weight * unit.take(SLOW[slow[part]], axis=1)
        shapes += (1 - weight) * unit.take(FAST[fast[part]], axis=1)
        losses[part] = shape_losses(spectrum.data, shapes, spectrum.mixture.expected, STEPS)
    return losses


def _screened(spectrum: Spectrum) -> Floats:
    """Infinite where the fast root is not the faster, and at a share of 1."""
    data = spectrum.data.as_single()
    start: np.ndarray = spectrum.mixture.expected.astype(np.float32)
    unit = (spectrum.shapes.roots / spectrum.shapes.variances).astype(np.float32)
    shares = SHARES[:-1].astype(np.float32)
    fast_parts = unit[:, FAST, None] * (1 - shares)
    losses = np.full((len(SLOW), len(FAST), len(SHARES)), np.inf)
    for row, slow in enumerate(SLOW):
        faster = np.searchsorted(FAST, slow)
        shapes = fast_parts[:, :faster] + unit[:, slow, None, None] * shares
        found = shape_losses(data, shapes.reshape(len(unit), -1), start, _SCREENING_STEPS)
        losses[row, :faster, :-1] = found.reshape(faster, -1)
    return losses
