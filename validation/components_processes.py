"""Latent processes of known decay, under skewed shocks of changing variance."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.signal import fftconvolve, lfilter

BURN_IN = 3000
NOISE_SD = 0.35
WEEKDAYS = np.array([-0.1, 0.0, 0.03, 0.05, 0.02])


@dataclass(frozen=True)
class Process:
    name: str
    roots: tuple[tuple[float, float], ...] = ()
    """Each component's half-life and the standard deviation of its shocks, the slowest first."""
    d: float | None = None
    """Long memory, with shocks of 0.28."""
    shifts: bool = False
    """The slowest component stays put, and on rare days is drawn afresh."""

    def variograms(self, lags: int) -> np.ndarray:
        """E(y_{t+h} − y_t)² for h = 0..lags, a row for each component."""
        steps = np.arange(1, lags + 1)
        if self.d is not None:
            terms = np.append(1, np.cumprod((steps - 1 + self.d) / (steps + 1 - self.d))[:-1])
            return np.append(0, np.cumsum(terms))[None]
        roots = [(2 ** (-1 / half_life), sd) for half_life, sd in self.roots]
        return np.array(
            [np.append(0, np.cumsum(2 * sd**2 / (1 + r) * r ** (steps - 1))) for r, sd in roots]
        )

    def remaining(self) -> np.ndarray:
        """R(h) for h = 0..5,000."""
        total = self.variograms(5022).sum(axis=0)
        return ((total[22:] - total[5:-17]) / (total[22] - total[5])).round(9)

    def move_half_life(self) -> float:
        curve = self.remaining()
        if curve[-1] > 0.5:
            return np.inf
        return brentq(lambda h: np.interp(h, np.arange(len(curve)), curve) - 0.5, 0, len(curve))

    def slow_share(self, days: int) -> float:
        variances = self.variograms(days) @ (days - np.arange(days + 1))
        return float(variances[0] / variances.sum())


def draw(
    process: Process,
    days: int,
    generator: np.random.Generator,
    *,
    untidy: bool,
    partner: Process | None = None,
    correlation: float = 0.0,
) -> list[np.ndarray]:
    """One series, or with a ``partner`` two whose shocks correlate and share their variance.

    An ``untidy`` sample adds a break in the variance, weekday effects and autocorrelated noise.
    """
    length = BURN_IN + days
    scale = np.exp(lfilter([0.6 * (1 - 0.95**2) ** 0.5], [1, -0.95], generator.normal(size=length)))
    if untidy:
        scale[BURN_IN + int(days * generator.uniform(0.2, 0.8)) :] *= generator.choice([0.5, 2])
    scale = np.sqrt(scale / scale[BURN_IN:].mean())

    def skewed() -> np.ndarray:
        return (generator.gamma(4, size=(4, length)) - 4) / 2

    common, series = skewed(), []
    for member in [process, partner] if partner else [process]:
        shocks = (correlation**0.5 * common + (1 - correlation) ** 0.5 * skewed()) * scale
        noise = NOISE_SD * shocks[-1]
        if untidy:
            noise = lfilter([0.98, 0.2], [1], noise) + np.resize(WEEKDAYS, length)
        series.append((latent(member, shocks, generator) + noise)[BURN_IN:])
    return series


def latent(process: Process, shocks: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    length = shocks.shape[1]
    if process.d is not None:
        steps = np.arange(1, length)
        weights = np.append(1, np.cumprod((steps - 1 + process.d) / steps))
        return 0.28 * fftconvolve(shocks[0], weights)[:length]
    total = np.zeros(length)
    for place, (half_life, sd) in enumerate(process.roots):
        root = 2 ** (-1 / half_life)
        if process.shifts and place == 0:
            spells = np.cumsum(generator.random(length) > root)
            total += generator.normal(0, sd / (1 - root**2) ** 0.5, spells[-1] + 1)[spells]
        else:
            total += lfilter([sd], [1, -root], shocks[place])
    return total


def rough(hurst: float, days: int, generator: np.random.Generator) -> np.ndarray:
    """Daily averages of fractional Brownian motion, by circulant embedding, under skewed noise."""
    power, lags = 2 * hurst + 2, np.arange(days + 1, dtype=np.longdouble)
    covariances = sum(
        weight * np.abs(lags + shift) ** power
        for shift, weight in zip(range(-2, 3), (1, -4, 6, -4, 1), strict=True)
    ).astype(float)
    circle = np.concatenate([covariances, covariances[-2:0:-1]]) / covariances[0]
    roots = np.sqrt(np.maximum(np.fft.rfft(circle).real, 0))
    changes = np.fft.irfft(roots * np.fft.rfft(generator.normal(size=len(circle))))[:days]
    return 0.35 * changes.cumsum() + 0.2 * (generator.gamma(4, size=days) - 4) / 2
