"""Variances that follow ``h′ = β h + a sum of terms``, and their Gaussian quasi-likelihood."""

import numpy as np

from voltick.forecast.inputs import Floats
from voltick.numerics.banded import solve_recursion


def recursion(root: float, drivers: Floats) -> Floats:
    """x_t = root · x_{t−1} + driver_t."""
    return solve_recursion(np.full((len(drivers), 2), -root), drivers)


class QuasiLikelihood:
    """``Σ w_t (ln h_t + y_t/h_t)``, where h starts at ``initial`` and a day's ``terms`` (rows)
    drive the next day's."""

    def __init__(self, outcome: Floats, weights: Floats, terms: Floats, initial: float) -> None:
        self._weights, self._weighted = weights, weights * outcome
        self._terms = np.ascontiguousarray(terms[:, :-1])
        self._drivers, self._band = np.full(len(outcome), initial), np.empty((len(outcome), 2))
        # What each parameter multiplies, from the last day back: the terms, and then the mean.
        self._backwards = np.vstack([self._terms[:, ::-1], self._drivers[1:]])

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The loss and its gradient, at the terms' coefficients followed by β."""
        self._band.fill(-point[-1])
        point[:-1].dot(self._terms, self._drivers[1:])
        means = solve_recursion(self._band, self._drivers)
        ratios, self._backwards[-1] = self._weighted / means, means[-2::-1]
        # Run backwards, one recursion gives the derivative by every parameter.
        pulls = solve_recursion(self._band, ((self._weights - ratios) / means)[::-1])
        loss = self._weights.dot(np.log(means)) + np.add.reduce(ratios)
        return loss, self._backwards.dot(pulls[:-1])
