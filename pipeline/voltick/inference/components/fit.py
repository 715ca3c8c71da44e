"""All the models on one series, and which of them survive."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voltick.inference.components.decay import Decay
from voltick.inference.components.grids import ACCEPTED, HURSTS, MEMORIES, Interval, grid_interval
from voltick.inference.components.likelihood import shape_losses
from voltick.inference.components.roots import (
    STEPS,
    Roots,
    fit_roots,
    grid_losses,
    one_root_losses,
    slowest_root,
)
from voltick.inference.components.spectrum import SeriesSpectrum, Spectrum, periodogram, spectrum_of
from voltick.inference.series import Floats

HORIZONS = (22, 66, 252)
_NOISE_FITS, _UNIT_ROOT_FITS, _LONG_MEMORY_FITS = 9.0, 6.0, 6.0
_ROUGH_STEPS = 12


@dataclass(frozen=True)
class ComponentsFit:
    """Each ``*_stat`` is a difference of Q over κ, and large values reject that description."""

    roots: Roots
    slow_half_life: Interval
    decay: Decay
    remaining: dict[int, Interval]
    move_half_life: Interval
    d: Interval
    hurst: Interval
    kappa: float
    one_root_stat: float
    two_components_stat: float
    long_memory_stat: float

    @property
    def memory(self) -> str:
        """The description that survives."""
        long_memory = self.long_memory_stat <= _LONG_MEMORY_FITS
        if self.two_components_stat > ACCEPTED:
            return "long_memory" if long_memory else "neither"
        if long_memory:
            return "undecided"
        return "one_root" if self.roots.fast is None else "two_components"


def fit_components(values: Floats, horizons: Sequence[int] = HORIZONS) -> ComponentsFit | None:
    """None if noise alone fits. ``values`` must be finite and not all equal."""
    spectrum = spectrum_of(values)
    if not is_persistent(spectrum):
        return None
    roots, decay, kappa = fit_roots(spectrum), decay_of(spectrum), spectrum.kappa
    memories = shape_losses(
        spectrum.data, spectrum.shapes.memories, spectrum.mixture.expected, STEPS
    )
    return ComponentsFit(
        roots=roots,
        slow_half_life=slowest_root(spectrum, roots),
        decay=decay,
        remaining={horizon: decay.remaining(horizon) for horizon in horizons},
        move_half_life=decay.half_life(),
        d=_interval(MEMORIES, memories / kappa, (0.0, 1.5)),
        hurst=fit_roughness(spectrum),
        kappa=kappa,
        one_root_stat=(roots.one_root_loss - roots.two_roots_loss) / kappa,
        two_components_stat=(roots.two_roots_loss - spectrum.mixture.loss) / kappa,
        long_memory_stat=(float(memories.min()) - roots.two_roots_loss) / kappa,
    )


def decay_of(spectrum: Spectrum) -> Decay:
    excess = one_root_losses(spectrum)[-1] - spectrum.mixture.loss
    return Decay(spectrum, may_last=bool(excess <= _UNIT_ROOT_FITS * spectrum.kappa))


def is_persistent(spectrum: Spectrum) -> bool:
    """Whether two roots fit clearly better than noise alone. They do wherever one root does."""
    data = spectrum.data
    noise = np.full_like(data.power, np.average(data.power, weights=data.counts))
    limit = data.loss(noise) - _NOISE_FITS * spectrum.kappa
    return any(losses(spectrum).min() < limit for losses in (one_root_losses, grid_losses))


def fit_roughness(spectrum: SeriesSpectrum) -> Interval:
    """H of daily averages of fractional Brownian motion, under white noise of free variance.

    The model is that of Bolko, Christensen, Pakkanen and Veliyev (2023), J. Econometrics 235(2).
    """
    data = periodogram(spectrum.coefficients, spectrum.shapes.rough_bins)
    losses = shape_losses(data, spectrum.shapes.hursts, data.envelope(), _ROUGH_STEPS)
    return _interval(HURSTS, losses / spectrum.kappa, (-0.5, 1.0))


def _interval(grid: Floats, losses: Floats, ends: tuple[float, float]) -> Interval:
    return grid_interval(grid, int(losses.argmin()), losses <= losses.min() + ACCEPTED, ends)
