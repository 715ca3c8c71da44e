"""Variances that follow ``h′ = β h + a sum of terms``, and their Gaussian quasi-likelihood."""

import numpy as np

from voltick.forecast.inputs import Floats
from voltick.numerics.banded import solve_recursion

# BLAS's arguments for ``solve_recursion`` on one series, which it can also run backwards.
_FORWARDS, _BACKWARDS, _TRANSPOSED_UNIT_UPPER = 1, -1, (0, 0, 1, 1)


def recursion(root: float, drivers: Floats) -> Floats:
    """x_t = root · x_{t−1} + driver_t."""
    return solve_recursion(np.full((len(drivers), 2), -root), drivers)


class QuasiLikelihood:
    """``Σ w_t (ln h_t + y_t/h_t)``, where h starts at ``initial`` and a day's ``terms`` (rows)
    drive the next day's."""

    def __init__(self, outcome: Floats, weights: Floats, terms: Floats, initial: float) -> None:
        from scipy.linalg.blas import dtbsv

        self._weights, self._weighted, self._solve = weights, weights * outcome, dtbsv
        self._drivers = np.full(len(outcome), initial)
        self._band = np.empty((2, len(outcome)), order="F")
        # What each parameter multiplies on the day before: the terms, and last the mean.
        self._factors = np.vstack([terms[:, :-1], self._drivers[1:]])
        self._terms, self._later = self._factors[:-1], self._drivers[1:]

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The loss and its gradient, at the terms' coefficients followed by β."""
        self._band.fill(-point[-1])
        point[:-1].dot(self._terms, self._later)
        means = self._solve(1, self._band, self._drivers, _FORWARDS, *_TRANSPOSED_UNIT_UPPER)
        self._factors[-1] = means[:-1]
        ratios = self._weighted / means
        # Run backwards, one recursion gives the derivative by every parameter.
        pulls = (self._weights - ratios) / means
        pulls = self._solve(1, self._band, pulls, _BACKWARDS, *_TRANSPOSED_UNIT_UPPER)
        loss = self._weights.dot(np.log(means)) + np.add.reduce(ratios)
        return loss, self._factors.dot(pulls[1:])
