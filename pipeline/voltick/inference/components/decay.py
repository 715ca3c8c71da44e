"""How much of a month's move remains after h days."""

import numpy as np

from voltick.inference.components.grids import HALF_LIVES, MIXTURE, Interval
from voltick.inference.components.profile import first_rejected, still_fits
from voltick.inference.components.shapes import root_variogram
from voltick.inference.components.spectrum import Spectrum
from voltick.inference.series import Floats

_WEEK, _MONTH = 5, 22
_VARIOGRAMS = root_variogram(HALF_LIVES[MIXTURE], _MONTH)
_MOVES = _VARIOGRAMS[:, _MONTH - 1] - _VARIOGRAMS[:, _WEEK - 1]
_HORIZONS = HALF_LIVES[:-1]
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
        lower = first_rejected(accepts, nearest, 0)
        upper = _HUNDREDTHS if self._may_last else first_rejected(accepts, nearest, _HUNDREDTHS)
        return Interval(value, lower / _HUNDREDTHS, upper / _HUNDREDTHS)

    def halving(self) -> float:
        """The h at which R(h) = ½, or infinity if that lies beyond the grid."""
        from scipy.optimize import brentq

        def excess(horizon: float) -> float:
            return float(self.curve(np.array([horizon]))[0]) - 0.5

        halved = _HORIZONS[self.curve(_HORIZONS) <= 0.5]
        return brentq(excess, 0, 2 * halved[0], xtol=1e-10) if len(halved) else np.inf

    def half_life(self) -> Interval:
        """``halving``, whose limits are the first rejected horizons of the grid."""
        value, last = self.halving(), len(_HORIZONS) - 1
        place = min(int(_HORIZONS.searchsorted(value)), last)

        def accepts(step: int) -> bool:
            return self._accepts(_HORIZONS[step], 0.5)

        lower = first_rejected(accepts, place, 0)
        upper = last if self._may_last else first_rejected(accepts, place, last)
        return Interval(
            value,
            float(_HORIZONS[lower]) if lower else 0.0,
            float(_HORIZONS[upper]) if upper < last else np.inf,
        )

    def _accepts(self, horizon: float, remaining: float) -> bool:
        """Whether the mixture still fits when Σ p_k (φ_k^h − r) = 0 is imposed."""
        gaps = _powers(np.array([horizon]))[0] - remaining
        return still_fits(self._spectrum, _MOVES * gaps / self._total)


def _powers(horizons: Floats) -> Floats:
    return np.exp2(-horizons[:, None] / HALF_LIVES[MIXTURE])
