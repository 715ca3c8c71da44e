"""How much of a month's move remains after h days."""

import numpy as np

from voltick.inference.components.grids import HALF_LIVES, MIXTURE, Interval
from voltick.inference.components.profile import Profile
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
        self._profile, self._may_last = Profile(spectrum), may_last
        parts = spectrum.mixture.weights[:-1] * _MOVES
        self._total = float(parts.sum())
        self._shares = parts / self._total

    def curve(self, horizons: Floats) -> Floats:
        return np.minimum(_powers(horizons) @ self._shares, 1.0)

    def remaining(self, horizon: float) -> Interval:
        """The limits are the first rejected hundredths on either side."""
        value = float(self.curve(np.array([horizon]))[0])
        shares = np.arange(_HUNDREDTHS + 1)[:, None] / _HUNDREDTHS
        gaps = _powers(np.array([horizon])) - shares
        lower, upper = self._limits(gaps, round(value * _HUNDREDTHS))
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
        lower, upper = self._limits(_powers(_HORIZONS) - 0.5, place)
        return Interval(
            value,
            float(_HORIZONS[lower]) if lower else 0.0,
            float(_HORIZONS[upper]) if upper < last else np.inf,
        )

    def _limits(self, gaps: Floats, place: int) -> tuple[int, int]:
        """The first rejected rows on either side of ``place``. Each imposes Σ p_k gaps_k = 0."""
        contrasts, last = _MOVES * gaps / self._total, len(gaps) - 1
        lower = self._profile.first_rejected(contrasts, place, 0)
        if self._may_last:
            return lower, last
        return lower, self._profile.first_rejected(contrasts, place, last)


def _powers(horizons: Floats) -> Floats:
    return np.exp2(-horizons[:, None] / HALF_LIVES[MIXTURE])
