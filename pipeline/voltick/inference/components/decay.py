"""How much of a month's move remains after h days."""

from collections.abc import Callable

import numpy as np

from voltick.inference.components.grids import ACCEPTED, HALF_LIVES, MIXTURE, Interval
from voltick.inference.components.likelihood import fit_mixture
from voltick.inference.components.shapes import root_variogram
from voltick.inference.components.spectrum import Spectrum
from voltick.inference.series import Floats

_WEEK, _MONTH = 5, 22
_VARIOGRAMS = root_variogram(HALF_LIVES[MIXTURE], _MONTH)
_MOVES = _VARIOGRAMS[:, _MONTH - 1] - _VARIOGRAMS[:, _WEEK - 1]
_HORIZONS = HALF_LIVES[:-1]
_STIFFNESS = 1e5
_HUNDREDTHS = 100


class Decay:
    """R(h) = [V(h+22) − V(h+5)] / [V(22) − V(5)] = Σ p_k φ_k^h / Σ p_k under the mixture.

    Here p_k = w_k (V_k(22) − V_k(5)). It is Hansen and Lunde's (2014) ACF* with the instrument
    x_{t−5} − x_{t−22}: free of noise, and φ^h for one root. With ``may_last``, a unit root cannot
    be excluded, and no upper limit is sought.
    """

    def __init__(self, spectrum: Spectrum, *, may_last: bool) -> None:
        self._spectrum, self._may_last = spectrum, may_last
        parts = spectrum.mixture.weights[:-1] * _MOVES
        self._total = float(parts.sum())
        self._shares = parts / self._total

    def curve(self, horizons: Floats) -> Floats:
        return np.minimum(_powers(horizons) @ self._shares, 1.0)

    def remaining(self, horizon: float) -> Interval:
        """The limits are the first rejected hundredths on either side."""
        value = float(self.curve(np.array([horizon]))[0])

        def accepts(hundredths: int) -> bool:
            return self._accepts(horizon, hundredths / _HUNDREDTHS)

        nearest = round(value * _HUNDREDTHS)
        lower = _first_rejected(accepts, nearest, 0)
        upper = _HUNDREDTHS if self._may_last else _first_rejected(accepts, nearest, _HUNDREDTHS)
        return Interval(value, lower / _HUNDREDTHS, upper / _HUNDREDTHS)

    def half_life(self) -> Interval:
        """The first horizon of the grid at which half or less remains."""
        halved, last = np.flatnonzero(self.curve(_HORIZONS) <= 0.5), len(_HORIZONS) - 1
        place = int(halved[0]) if len(halved) else last

        def accepts(step: int) -> bool:
            return self._accepts(_HORIZONS[step], 0.5)

        lower = _first_rejected(accepts, place, 0)
        upper = last if self._may_last else _first_rejected(accepts, place, last)
        return Interval(
            float(_HORIZONS[place]) if len(halved) else np.inf,
            float(_HORIZONS[lower]) if lower else 0.0,
            float(_HORIZONS[upper]) if upper < last else np.inf,
        )

    def _accepts(self, horizon: float, remaining: float) -> bool:
        """Whether the mixture still fits when Σ p_k (φ_k^h − r) = 0 is imposed."""
        spectrum = self._spectrum
        row = _MOVES * (_powers(np.array([horizon]))[0] - remaining) * _STIFFNESS / self._total
        limit = spectrum.mixture.loss + ACCEPTED * spectrum.kappa
        refit = fit_mixture(
            spectrum.data,
            spectrum.columns,
            spectrum.mixture.expected,
            constraint=np.append(row, 0),
            good_enough=limit,
        )
        return refit.loss <= limit


def _powers(horizons: Floats) -> Floats:
    return np.exp2(-horizons[:, None] / HALF_LIVES[MIXTURE])


def _first_rejected(accepts: Callable[[int], bool], inside: int, end: int) -> int:
    """Bisect from an accepted step towards ``end``, which is itself the limit if accepted."""
    if inside == end or accepts(end):
        return end
    while abs(end - inside) > 1:
        middle = (inside + end) // 2
        inside, end = (middle, end) if accepts(middle) else (inside, middle)
    return end
