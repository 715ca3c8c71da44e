"""Limits from the mixture: which restrictions on its weights the data still accept."""

import math

import numpy as np

from voltick.inference.components.grids import ACCEPTED
from voltick.inference.components.likelihood import Mixture, fit_mixture
from voltick.inference.components.spectrum import Spectrum
from voltick.inference.series import Floats

_STIFFNESS = 1e5
_FIRST_STRIDE = 6


class Profile:
    """The searches for one spectrum's limits. Each starts from the mixtures that the others found.

    The restriction Σ w_k contrast_k = 0 is accepted if it raises Q/κ by at most ``ACCEPTED``.
    """

    def __init__(self, spectrum: Spectrum) -> None:
        self._spectrum = spectrum
        self._limit = spectrum.mixture.loss + ACCEPTED * spectrum.kappa
        self._accepted = [spectrum.mixture]

    def accepts(self, contrast: Floats) -> bool:
        """Whether Σ w_k contrast_k ≥ 0 holds at the best mixture, or can be imposed."""
        best = self._spectrum.mixture
        if best.weights[:-1] @ contrast >= 0:
            return True
        return self._refit(contrast, best).loss <= self._limit

    def first_rejected(self, contrasts: Floats, inside: int, end: int) -> int:
        """The first rejected row from an accepted one towards ``end``, or ``end`` if there is none.

        Under any weights the rows' sums are shares that fall from row to row.
        """
        way = 1 if end > inside else -1
        rows = contrasts[np.arange(inside, end + way, way)]
        return inside + way * min(self._first_rejected(way * rows), len(rows) - 1)

    def _first_rejected(self, rows: Floats) -> int:
        """The root of the rise in Q is nearly linear in the row, which tells where to try next."""
        # An accepted mixture vouches for every row up to that at which its own sum is zero.
        sums = rows[1:] @ np.array([each.weights[:-1] for each in self._accepted]).T
        reaches = (sums >= 0).sum(axis=0)
        centre, inside, outside = int(reaches[0]), int(reaches.max()), len(rows)
        within, beyond = self._accepted[reaches.argmax()], None
        stride = 1 if inside > centre else _FIRST_STRIDE
        while outside - inside > 1:
            near = self._distance(within)
            if beyond is not None:
                guess = (outside - inside) * (1 - near) / (self._distance(beyond) - near)
            else:
                guess = max((inside - centre) * (1 / max(near, 0.25) - 1), stride)
            row = min(inside + max(round(guess), 1), outside - 1)
            refit = self._refit(rows[row], within)
            if refit.loss <= self._limit:
                inside, within = row, refit
                self._accepted.append(refit)
                stride = 1
            else:
                outside, beyond = row, refit
        return outside

    def _distance(self, mixture: Mixture) -> float:
        """0 at the best mixture and 1 at the limit."""
        best = self._spectrum.mixture.loss
        return math.sqrt(max(mixture.loss - best, 0) / (self._limit - best))

    def _refit(self, contrast: Floats, start: Mixture) -> Mixture:
        return fit_mixture(
            self._spectrum.data,
            self._spectrum.shapes.mixture,
            start.expected,
            constraint=np.append(contrast * _STIFFNESS, 0),
            good_enough=self._limit,
        )
