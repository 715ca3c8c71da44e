"""Variances that follow ``h′ = β h + a sum of terms``, and their Gaussian quasi-likelihood."""

import numpy as np

from voltick.forecast.inputs import Floats


def recursion(root: float, drivers: Floats) -> Floats:
    """x_t = root · x_{t−1} + driver_t, as a banded solve: scipy.signal is slow to import."""
    from scipy.linalg.lapack import dtbtrs

    band = np.full((2, len(drivers)), -root, order="F")
    return dtbtrs(band, drivers, uplo="L", diag="U")[0]


class QuasiLikelihood:
    """``Σ w_t (ln h_t + y_t/h_t)``, where h starts at ``initial`` and a day's ``terms`` (rows)
    drive the next day's."""

    def __init__(self, outcome: Floats, weights: Floats, terms: Floats, initial: float) -> None:
        self._weights, self._weighted = weights, weights * outcome
        self._terms = np.ascontiguousarray(terms[:, :-1])
        self._drivers = np.full(len(outcome), initial)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The loss and its gradient, at the terms' coefficients followed by β."""
        np.dot(point[:-1], self._terms, out=self._drivers[1:])
        means = recursion(point[-1], self._drivers)
        ratios = self._weighted / means
        # Run backwards, one recursion gives the derivative by every parameter.
        pulls = recursion(point[-1], ((self._weights - ratios) / means)[:0:-1])[::-1].copy()
        gradient = np.array([*(self._terms @ pulls).tolist(), pulls @ means[:-1]])
        return float(self._weights @ np.log(means) + ratios.sum()), gradient
