"""Limits from the mixture: which restrictions on its weights the data still accept."""

from collections.abc import Callable

import numpy as np

from voltick.inference.components.grids import ACCEPTED
from voltick.inference.components.likelihood import fit_mixture
from voltick.inference.components.spectrum import Spectrum
from voltick.inference.series import Floats

_STIFFNESS = 1e5


def still_fits(spectrum: Spectrum, contrast: Floats) -> bool:
    """Whether imposing Σ w_k contrast_k = 0 on the roots raises Q/κ by at most ``ACCEPTED``.

    ``contrast`` is scaled so that the sum is a share.
    """
    limit = spectrum.mixture.loss + ACCEPTED * spectrum.kappa
    refit = fit_mixture(
        spectrum.data,
        spectrum.shapes.mixture,
        spectrum.mixture.expected,
        constraint=np.append(contrast * _STIFFNESS, 0),
        good_enough=limit,
    )
    return refit.loss <= limit


def first_rejected(accepts: Callable[[int], bool], inside: int, end: int) -> int:
    """Bisect from an accepted step towards ``end``, which is itself the limit if accepted."""
    if inside == end or accepts(end):
        return end
    while abs(end - inside) > 1:
        middle = (inside + end) // 2
        inside, end = (middle, end) if accepts(middle) else (inside, middle)
    return end
