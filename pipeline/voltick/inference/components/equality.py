"""A score test that two series have one latent shape, whatever their scales and noises."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from voltick.inference.components.likelihood import Mixture, Periodogram, fit_mixture
from voltick.inference.components.spectrum import SeriesSpectrum, Spectrum
from voltick.inference.series import Floats

LEVEL = 0.05
_CRITICAL = NormalDist().inv_cdf(1 - LEVEL / 2)
_LOG_RATIOS = (-7.0, 7.0)
_IN_USE = 1e-3
_NEIGHBOURS = 15
_INFLATION = 1.17
"""Of the score's variance, fixed by simulation."""


@dataclass(frozen=True)
class Equality:
    gap: float
    """B's excess of persistence, in units of the memory parameter d."""
    std_error: float

    @property
    def z(self) -> float:
        """Standard normal under equal persistence, and positive when B is the more persistent."""
        return self.gap / self.std_error if self.std_error else 0.0

    @property
    def p_value(self) -> float:
        return math.erfc(abs(self.z) / math.sqrt(2))

    def numbers(self, critical: float = _CRITICAL) -> dict[str, float]:
        """With the gap's interval, which reaches ``critical`` standard errors to either side."""
        reach = critical * self.std_error
        limits = {"gap_lower": self.gap - reach, "gap_upper": self.gap + reach}
        return {"z": self.z, "gap": self.gap, **limits, "p_value": self.p_value}


def holm(chances: Sequence[float | None]) -> list[float | None]:
    """Holm (1979), Scand. J. Statistics 6(2). It holds however the tests depend on each other."""
    tested = sorted((chance, at) for at, chance in enumerate(chances) if chance is not None)
    adjusted, highest = list(chances), 0.0
    for place, (chance, at) in enumerate(tested):
        adjusted[at] = highest = max(highest, min(1.0, (len(tested) - place) * chance))
    return adjusted


def equality_test(first: Spectrum, second: Spectrum, *, paired: bool) -> Equality:
    """Test the joint fit against a tilt of B's latent spectrum by frequency^(−2·gap).

    With t the part of that tilt which the fitted parameters cannot mimic,

        U = Σ n t (P/f − 1),   W = 2 Σ n κ t² + [paired] 4 √(κ_A κ_B) Σ_j t_Aj t_Bj ρ_j²
        z = U / √(1.17 W),     gap = U / Σ n t²

    ``paired`` series share their days, and ρ_j is their coherence near frequency j.
    """
    both = first, second
    data = Periodogram(
        np.concatenate([one.data.counts for one in both]),
        np.concatenate([one.data.power for one in both]),
    )
    columns, fit = _joint_fit(data, first, second)
    parts = columns * fit.weights / fit.expected[:, None]
    in_second, latent = columns[:, -1], parts[:, :-2].sum(axis=1)
    frequency = [
        one.shapes.bins.mean(np.log(one.shapes.bins.indices / one.shapes.days)) for one in both
    ]
    tilt = -2 * latent * np.concatenate(frequency)
    fitted = np.column_stack(
        [
            tilt,
            latent * in_second,
            columns[:, -2:] / fit.expected[:, None],
            parts[:, :-2][:, parts[:, :-2].max(axis=0) > _IN_USE],
        ]
    )
    root_counts = np.sqrt(data.counts)
    slopes = np.linalg.lstsq(fitted * root_counts[:, None], tilt * in_second * root_counts)[0]
    own = tilt * in_second - fitted @ slopes

    score = float(data.counts @ (own * (data.power / fit.expected - 1)))
    variance = 2 * float(data.counts @ (np.where(in_second, second.kappa, first.kappa) * own**2))
    if paired:
        assert isinstance(first, SeriesSpectrum) and isinstance(second, SeriesSpectrum)
        products = first.shapes.bins.spread(own[in_second == 0] * own[in_second == 1])
        shared = float(products @ _squared_coherence(first.standardized, second.standardized))
        variance += 4 * math.sqrt(first.kappa * second.kappa) * shared
    information = float(data.counts @ own**2)
    # Two copies of one series differ by rounding alone, and so does the variance from zero.
    if not variance > 1e-9 * information:
        return Equality(0.0, 0.0)
    return Equality(score / information, math.sqrt(_INFLATION * variance) / information)


def _joint_fit(data: Periodogram, first: Spectrum, second: Spectrum) -> tuple[Floats, Mixture]:
    """f_A = Σ w S + b_A and f_B = λ Σ w S + b_B. The last two columns mark A's and B's bins."""
    from scipy.optimize import minimize_scalar

    in_second = np.repeat([0.0, 1.0], [len(first.shapes.mixture), len(second.shapes.mixture)])
    start = np.concatenate([first.mixture.expected, second.mixture.expected])
    roots = np.vstack([first.shapes.mixture, second.shapes.mixture])[:, :-1]
    unscaled = np.column_stack([roots, 1 - in_second, in_second])

    def columns_at(log_ratio: float) -> Floats:
        columns = unscaled.copy()
        columns[in_second == 1, :-2] *= math.exp(log_ratio)
        return columns

    search = minimize_scalar(
        lambda log_ratio: fit_mixture(data, columns_at(log_ratio), start).loss,
        bounds=_LOG_RATIOS,
        method="bounded",
        options={"xatol": 1e-3},
    )
    columns = columns_at(search.x)
    return columns, fit_mixture(data, columns, start)


def _squared_coherence(first: Floats, second: Floats) -> Floats:
    def nearby(values: Floats) -> Floats:
        return np.convolve(values, np.ones(2 * _NEIGHBOURS + 1), mode="same")

    return nearby(first * second) ** 2 / (nearby(first**2) * nearby(second**2))
