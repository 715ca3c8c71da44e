"""Ahsan's AR, AR*, SS and SS* tests, projected over an interval for the noise ratio λ.

With ``u_t = y_t − φ y_{t−1}``, ``ρ₀ = φ/(1 + φ² + 1/λ)`` and R the GLS residual sum of squares::

    AR  = (R_ρ₀(X)/R_ρ₀(X, Z) − 1)(T − l − k)/l      against F(l, T − l − k)
    AR* = (R_ρ₀(X)/R_ρ₁(X, Z) − 1) T                 against simulated values

Both rise with the share ``1 − R(X, Z)/R(X)``, in which they are compared here. SS and SS* are the
same tests on the later rows, with one instrument fitted on the earlier ones.

References
----------
Ahsan, High-frequency instruments and identification-robust inference for stochastic volatility
models, sections 3 and 4.
"""

from dataclasses import dataclass, replace

import numpy as np

from voltick.inference.robust.algebra import (
    Floats,
    explained,
    has_full_rank,
    ma_eigenvalues,
    orthonormal,
    residuals,
    sine_transform,
    weighted_products,
)
from voltick.inference.robust.monte_carlo import projected_test, transformed_draws
from voltick.inference.robust.nuisance import NuisanceGrid, Shares
from voltick.inference.robust.rows import Rows, anchor_errors
from voltick.inference.robust.sets import ConfidenceSet
from voltick.settings.ranking import RankingSettings

Sets = dict[str, ConfidenceSet]
"""One instrument's sets, by method."""


def projected_sets(rows: Rows, nuisance: NuisanceGrid, settings: RankingSettings) -> list[Sets]:
    """Each instrument's sets by those of the four methods that the settings name.

    SS and SS* are absent for an instrument that is collinear in either part of the sample.
    """
    width = rows.instruments.shape[1]
    sets: list[Sets] = [{} for _ in rows.instruments]
    if {"ar", "ar_star"} & set(settings.methods):
        sets = _sets(rows, width, "ar", nuisance, settings)
    if {"ss", "ss_star"} & set(settings.methods):
        places, later = _split(rows, settings.split_share)
        if places:
            # The degrees of freedom keep the original width, as published.
            found = _sets(later, width, "ss", nuisance, settings)
            for place, more in zip(places, found, strict=True):
                sets[place] |= more
    return sets


def _split(rows: Rows, share: float) -> tuple[list[int], Rows]:
    """The instruments that can be split, and the later rows with their fitted first stages."""
    cut = int(share * rows.size + 1e-9)
    early, later = rows[:cut], rows[cut:]
    if cut <= len(rows.regressors) + rows.instruments.shape[1]:
        return [], later
    is_usable = np.ones(len(rows.instruments), dtype=bool)
    for part in (early, later):
        if not part.has_independent_regressors():
            return [], later
        is_usable &= has_full_rank(part.instruments, orthonormal(part.regressors))
    fitted = later.instruments[is_usable]
    if is_usable.any() and fitted.shape[1] > 1:  # For one column, fitting only rescales.
        left = residuals(early.instruments[is_usable], orthonormal(early.regressors))
        basis, triangle = np.linalg.qr(left.mT)
        fitted = np.linalg.solve(triangle, basis.mT @ early.previous[:, None]).mT @ fitted
    return np.flatnonzero(is_usable).tolist(), replace(later, instruments=fitted)


def _sets(
    rows: Rows, width: int, method: str, nuisance: NuisanceGrid, settings: RankingSettings
) -> list[Sets]:
    from scipy.special import betaincc, betainccinv

    starred = f"{method}_star"
    sums = _sums_at_nodes(rows, nuisance, settings, simulate=starred in settings.methods)
    size = (1 - settings.level) / 2
    sets: list[Sets] = [{} for _ in rows.instruments]

    def finish(name: str, shares: Shares, is_kept: np.ndarray, p_max: Floats) -> None:
        found = ConfidenceSet.from_grid(nuisance.grid, is_kept, p_max, shares.best)
        for own, one in zip(sets, found, strict=True):
            own[name] = one

    shares = Shares(nuisance, sums.gain, sums.total)
    if method in settings.methods:
        # An F statistic's share has a beta distribution.
        shape = width / 2, (rows.size - width - len(rows.regressors)) / 2
        p_max = betaincc(*shape, np.clip(shares.least.min(axis=1), 0.0, 1.0))
        finish(method, shares, shares.least < betainccinv(*shape, size), p_max)
    if sums.simulated is not None:
        if sums.starred_gain is not None:
            shares = Shares(nuisance, sums.starred_gain, sums.total)
        series = nuisance.nodes.to_series @ sums.simulated
        distributions = np.split(series, series.shape[2] // settings.draws, axis=2)
        kept, p_values = zip(
            *(projected_test(shares, draws, size) for draws in distributions), strict=True
        )
        finish(starred, shares, np.any(kept, axis=0), np.max(p_values, axis=0))
    return sets


@dataclass(frozen=True)
class _Sums:
    """Sums of squares at each node of ρ₀, for the three anchors of φ or for each draw."""

    total: Floats
    """``R_ρ₀(X)``, of shape (nodes, anchors)."""
    gain: Floats
    """``R_ρ₀(X) − R_ρ₀(X, Z)``, of shape (instruments, nodes, anchors)."""
    starred_gain: Floats | None
    """``R_ρ₀(X) − R_ρ₁(X, Z)``, if ρ₁ differs from ρ₀."""
    simulated: Floats | None
    """The draws' shares, of shape (instruments, nodes, draws)."""


def _sums_at_nodes(
    rows: Rows, nuisance: NuisanceGrid, settings: RankingSettings, *, simulate: bool
) -> _Sums:
    rows = rows.orthogonalized()
    errors, regressors, instruments = map(
        sine_transform, (anchor_errors(rows), rows.regressors, rows.instruments)
    )
    rho = nuisance.nodes.rho
    null = _Regression(rho, regressors, instruments)
    total, gain = null.sums(errors, null.whitener)
    if not simulate:
        return _Sums(total, gain, None, None)
    # A simulated error is Σ(ρ₀)^½ ε, so whitening under ρ₀ gives back the draw itself.
    draws = transformed_draws(settings.draws, rows.size, settings.seed, settings.draw_degrees)
    draw_total, draw_gain = null.sums(draws, np.ones((1, rows.size)))
    starred_gain = None
    if settings.rho1 is not None or settings.rho1_multiple != 1:
        rho1 = settings.rho1_multiple * rho if settings.rho1 is None else settings.rho1
        other = _Regression(np.broadcast_to(rho1, rho.shape), regressors, instruments)
        other_total, other_gain = other.sums(errors, other.whitener)
        starred_gain = total - other_total + other_gain
        other_total, other_gain = other.sums(draws, other.whitener / null.whitener)
        draw_gain = draw_total - other_total + other_gain
    draw_gain /= draw_total
    return _Sums(total, gain, starred_gain, draw_gain)


class _Regression:
    """GLS under each ρ, on X alone and with each Z, all sine-transformed."""

    def __init__(self, rho: Floats, regressors: Floats, instruments: Floats) -> None:
        self.whitener = 1 / np.sqrt(ma_eigenvalues(rho, regressors.shape[1]))
        self._instruments = instruments
        self._basis = orthonormal(regressors * self.whitener[:, None])
        weighted_basis = self._basis * self.whitener[:, None]
        self._on_basis = np.tensordot(instruments, weighted_basis, (2, 2)).swapaxes(1, 2)
        pairs = instruments[:, :, None] * instruments[:, None]
        gram = np.moveaxis(np.tensordot(pairs, self.whitener**2, (3, 1)), 3, 1)
        self._gram = gram - self._on_basis @ self._on_basis.mT

    def sums(self, series: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """``R(X)`` and ``R(X) − R(X, Z)`` of series that ``scale`` whitens, a row for each ρ."""
        on_basis = np.tensordot(self._basis * scale[:, None], series, (2, 1))
        total = scale**2 @ (series**2).T - np.sum(on_basis**2, axis=1)
        cross = weighted_products(self._instruments, series, self.whitener * scale).swapaxes(1, 2)
        cross -= np.einsum("inlk,nkd->inld", self._on_basis, on_basis)
        return total, explained(self._gram, cross)
