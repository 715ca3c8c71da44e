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
)
from voltick.inference.robust.monte_carlo import projected_test, transformed_draws
from voltick.inference.robust.nuisance import N_RATIOS, NuisanceGrid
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
    total = nuisance.quadratics(sums.total[:, None])[:, 0]
    size = (1 - settings.level) / 2
    # An F statistic's share has a beta distribution.
    shape = width / 2, (rows.size - width - len(rows.regressors)) / 2
    critical = betainccinv(*shape, size)

    def finish(share: Floats, is_kept: np.ndarray, p_max: float) -> ConfidenceSet:
        best = int(share[:, N_RATIOS // 2].argmin())
        return ConfidenceSet.from_grid(nuisance.grid, is_kept, p_max, best)

    sets: list[Sets] = [{} for _ in rows.instruments]
    starred_shares = (
        None if sums.starred_gain is None else nuisance.shares(sums.starred_gain, total)
    )
    for place, share in enumerate(nuisance.shares(sums.gain, total)):
        if method in settings.methods:
            least = share.min(axis=1)
            p_max = betaincc(*shape, min(max(least.min(), 0.0), 1.0))
            sets[place][method] = finish(share, least < critical, p_max)
        if sums.simulated is not None:
            observed = share if starred_shares is None else next(starred_shares)
            series = nuisance.series(sums.simulated[:, place])
            kept, p_values = zip(
                *(
                    projected_test(observed, draws, nuisance, size)
                    for draws in np.hsplit(series, series.shape[1] // settings.draws)
                ),
                strict=True,
            )
            sets[place][starred] = finish(observed, np.any(kept, axis=0), max(p_values))
    return sets


@dataclass(frozen=True)
class _Sums:
    """Sums of squares at each node of ρ₀, for the three anchors of φ or for each draw."""

    total: Floats
    """``R_ρ₀(X)``, of shape (nodes, anchors)."""
    gain: Floats
    """``R_ρ₀(X) − R_ρ₀(X, Z)``, of shape (nodes, instruments, anchors)."""
    starred_gain: Floats | None
    """``R_ρ₀(X) − R_ρ₁(X, Z)``, if ρ₁ differs from ρ₀."""
    simulated: Floats | None
    """The draws' shares, of shape (nodes, instruments, draws)."""


def _sums_at_nodes(
    rows: Rows, nuisance: NuisanceGrid, settings: RankingSettings, *, simulate: bool
) -> _Sums:
    rows = rows.orthogonalized()
    errors, regressors, instruments = map(
        sine_transform, (anchor_errors(rows), rows.regressors, rows.instruments)
    )
    if simulate:
        draws = transformed_draws(settings.draws, rows.size, settings.seed, settings.draw_degrees)
        lengths = np.vecdot(draws, draws)
    totals, gains, starred_gains, simulated = [], [], [], []
    for rho in nuisance.nodes:
        null = _Regression(rho, regressors, instruments)
        total, gain = null.sums(errors * null.whitener)
        totals.append(total)
        gains.append(gain)
        if not simulate:
            continue
        # A simulated error is Σ(ρ₀)^½ ε, so whitening under ρ₀ gives back the draw itself.
        draw_total, draw_gain = null.sums(draws, lengths)
        if settings.rho1 is not None or settings.rho1_multiple != 1:
            rho1 = settings.rho1_multiple * rho if settings.rho1 is None else settings.rho1
            other = _Regression(rho1, regressors, instruments)
            other_total, other_gain = other.sums(errors * other.whitener)
            starred_gains.append(total - other_total + other_gain)
            other_total, other_gain = other.sums(draws * (other.whitener / null.whitener))
            draw_gain = draw_total - other_total + other_gain
        simulated.append(draw_gain / draw_total)
    return _Sums(
        np.array(totals),
        np.array(gains),
        np.array(starred_gains) if starred_gains else None,
        np.array(simulated) if simulated else None,
    )


class _Regression:
    """GLS under one ρ, on X alone and with each Z, all sine-transformed."""

    def __init__(self, rho: float, regressors: Floats, instruments: Floats) -> None:
        self.whitener = 1 / np.sqrt(ma_eigenvalues(rho, regressors.shape[1]))
        self._basis = orthonormal(regressors * self.whitener)
        whitened = instruments * self.whitener
        self._flat = whitened.reshape(-1, whitened.shape[-1])
        self._on_basis = (self._flat @ self._basis.T).reshape(*whitened.shape[:2], -1)
        self._gram = whitened @ whitened.mT - self._on_basis @ self._on_basis.mT

    def sums(self, whitened: Floats, lengths: Floats | None = None) -> tuple[Floats, Floats]:
        """``R(X)`` and ``R(X) − R(X, Z)`` of whitened series, with their squared lengths."""
        if lengths is None:
            lengths = np.vecdot(whitened, whitened)
        on_basis = self._basis @ whitened.T
        cross = (self._flat @ whitened.T).reshape(*self._gram.shape[:2], -1)
        gain = explained(self._gram, cross - self._on_basis @ on_basis)
        return lengths - np.sum(on_basis**2, axis=0), gain
