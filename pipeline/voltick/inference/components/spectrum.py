"""A series as its cosine transform, with the mixture of roots that every model starts from."""

from dataclasses import dataclass

import numpy as np

from voltick.inference.components.grids import MIXTURE
from voltick.inference.components.likelihood import Mixture, Periodogram, fit_mixture
from voltick.inference.components.shapes import Bins, Shapes, shapes_for
from voltick.inference.series import Floats

# A made-up series, such as a straight line, has coefficients of exactly zero, and ln f no floor.
_LEAST_POWER = 1e-10
_VARIANCE_LAGS = range(1, 11)


@dataclass(frozen=True)
class Spectrum:
    days: int
    shapes: Shapes
    coefficients: Floats
    """c_1..c_{T−1}, scaled so that the squares of the first ⌊T/3⌋ average 1."""
    data: Periodogram
    columns: Floats
    """The mixture's shapes, and last a constant for the noise."""
    mixture: Mixture
    standardized: Floats
    """e_j = c_j/√f under the mixture."""
    kappa: float
    """How far changing variance inflates differences of Q."""


def cosine_transform(values: Floats) -> Floats:
    """c_j = √(2/T) Σ_t x_t cos(πj(t − ½)/T), for j = 1..T−1.

    Müller and Watson (2008), Econometrica 76(5).
    """
    from scipy.fft import dct

    return dct(values - values.mean(), norm="ortho")[1:]


def periodogram(coefficients: Floats, bins: Bins) -> Periodogram:
    power = bins.mean(coefficients[bins.indices - 1] ** 2)
    return Periodogram(bins.counts.astype(float), np.maximum(power, _LEAST_POWER))


def spectrum_of(values: Floats) -> Spectrum:
    """``values`` must be finite and not all equal."""
    shapes = shapes_for(len(values))
    band = len(shapes.bins.indices)
    coefficients = cosine_transform(values / np.abs(values).max())
    coefficients /= np.sqrt(np.mean(coefficients[:band] ** 2)) or 1.0
    data = periodogram(coefficients, shapes.bins)
    columns = np.column_stack([shapes.roots[:, MIXTURE], np.ones_like(data.power)])
    mixture = fit_mixture(data, columns, data.envelope())
    standardized = coefficients[:band] / np.sqrt(shapes.bins.spread(mixture.expected))
    kappa = _kappa(standardized)
    return Spectrum(len(values), shapes, coefficients, data, columns, mixture, standardized, kappa)


def _kappa(standardized: Floats) -> float:
    """The mean of u_t u_{t+h} over h = 1..10, with u the scaled squares of the whitened series."""
    from scipy.fft import idct

    squares = idct(np.append(0, standardized), norm="ortho") ** 2
    squares /= squares.mean() or 1.0
    products = [squares[lag:] @ squares[:-lag] / (len(squares) - lag) for lag in _VARIANCE_LAGS]
    return max(float(np.mean(products)), 1.0)
