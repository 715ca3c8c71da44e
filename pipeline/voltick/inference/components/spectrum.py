"""A series as its cosine transform, with the mixture of roots that every model starts from."""

from dataclasses import dataclass

import numpy as np

from voltick.inference.components.likelihood import Mixture, Periodogram, fit_mixture
from voltick.inference.components.shapes import Bins, Shapes, shapes_for
from voltick.inference.series import Floats

# A made-up series, such as a straight line, has coefficients of exactly zero, and ln f no floor.
_LEAST_POWER = 1e-10
_VARIANCE_LAGS = range(1, 11)


@dataclass(frozen=True)
class Spectrum:
    """Of one series, or pooled over many."""

    shapes: Shapes
    data: Periodogram
    mixture: Mixture
    kappa: float
    """How far changing variance inflates differences of Q."""


@dataclass(frozen=True)
class SeriesSpectrum(Spectrum):
    coefficients: Floats
    """c_1..c_{T−1}, scaled so that the squares of the first ⌊T/3⌋ average 1."""
    standardized: Floats
    """e_j = c_j/√f under the mixture."""


def cosine_transform(values: Floats) -> Floats:
    """c_j = √(2/T) Σ_t x_t cos(πj(t − ½)/T), for j = 1..T−1, along the last axis.

    Müller and Watson (2008), Econometrica 76(5).
    """
    from scipy.fft import dct

    return dct(values - values.mean(axis=-1, keepdims=True), norm="ortho")[..., 1:]


def periodogram(coefficients: Floats, bins: Bins) -> Periodogram:
    power = bins.mean(coefficients[bins.indices - 1] ** 2)
    return Periodogram(bins.counts.astype(float), np.maximum(power, _LEAST_POWER))


def mixture_of(data: Periodogram, shapes: Shapes) -> Mixture:
    return fit_mixture(data, shapes.mixture, data.envelope())


def spectrum_of(values: Floats) -> SeriesSpectrum:
    """``values`` must be finite and not all equal."""
    return spectra_of(values[None])[0]


def spectra_of(rows: Floats) -> list[SeriesSpectrum]:
    """Of several series of one length, each finite and not all equal."""
    shapes = shapes_for(rows.shape[1])
    band = len(shapes.bins.indices)
    coefficients = cosine_transform(rows / np.abs(rows).max(axis=1, keepdims=True))
    coefficients /= np.sqrt(_mean_or_one(coefficients[:, :band] ** 2))
    data = [periodogram(row, shapes.bins) for row in coefficients]
    mixtures = [mixture_of(each, shapes) for each in data]
    expected = shapes.bins.spread(np.array([each.expected for each in mixtures]))
    standardized = coefficients[:, :band] / np.sqrt(expected)
    kappas = _kappas(standardized).tolist()
    fields = zip(data, mixtures, kappas, coefficients, standardized, strict=True)
    return [SeriesSpectrum(shapes, *each) for each in fields]


def _kappas(standardized: Floats) -> Floats:
    """The mean of u_t u_{t+h} over h = 1..10, with u the scaled squares of the whitened series."""
    from scipy.fft import idct

    squares = idct(np.insert(standardized, 0, 0, axis=1), norm="ortho") ** 2
    squares /= _mean_or_one(squares)
    products = [
        np.einsum("ij,ij->i", squares[:, lag:], squares[:, :-lag]) / (squares.shape[1] - lag)
        for lag in _VARIANCE_LAGS
    ]
    return np.maximum(np.mean(products, axis=0), 1.0)


def _mean_or_one(squares: Floats) -> Floats:
    means = squares.mean(axis=1, keepdims=True)
    return np.where(means > 0, means, 1.0)
