"""Whittle's likelihood on binned squares of the cosine transform, and the two ways to fit it."""

import math
from dataclasses import dataclass

import numpy as np

from voltick.inference.series import Floats

_CONVERGED = 1e-6
_HALVINGS = 12
_MOST_STEPS = 200


@dataclass(frozen=True)
class Periodogram:
    counts: Floats
    """n, the number of coefficients in each bin."""
    power: Floats
    """P, their mean square."""

    def loss(self, expected: Floats) -> Floats:
        """Q = Σ n (ln f + P/f), for one f or for each column of many."""
        return self.counts @ np.log(expected) + (self.counts * self.power) @ (1 / expected)

    def envelope(self) -> Floats:
        """The largest P at or beyond each bin: a first f that is nowhere too small."""
        return np.maximum.accumulate(self.power[::-1])[::-1]

    def as_single(self) -> "Periodogram":
        return Periodogram(self.counts.astype(np.float32), self.power.astype(np.float32))


@dataclass(frozen=True)
class Mixture:
    weights: Floats
    expected: Floats
    """f, the columns times the weights."""
    loss: float


def fit_mixture(
    data: Periodogram,
    columns: Floats,
    start: Floats,
    *,
    constraint: Floats | None = None,
    good_enough: float = -math.inf,
) -> Mixture:
    """Minimize Q over non-negative weights, by least squares reweighted with n/f².

    ``constraint`` is a further row, whose product with the weights is pulled to zero. Q never
    rises after the first step, so a caller that only compares it with ``good_enough`` can stop
    there.
    """
    from scipy.optimize import nnls

    bins, root_counts = len(start), np.sqrt(data.counts)
    design, target = np.zeros((bins + 1, columns.shape[1])), np.zeros(bins + 1)
    size = data.counts.sum()

    def step(expected: Floats) -> Floats:
        scale = root_counts / expected
        np.multiply(columns, scale[:, None], out=design[:bins])
        target[:bins] = data.power * scale
        if constraint is not None:
            # Where f is far below P, the data's weights would swamp a row of fixed size.
            design[bins] = constraint * max(1.0, math.sqrt(target @ target / size))
        return nnls(design, target, maxiter=50 * len(target))[0]

    def mixture(weights: Floats) -> Mixture:
        expected = columns @ weights
        return Mixture(weights, expected, float(data.loss(expected)))

    best = mixture(step(start))
    for _ in range(_MOST_STEPS):
        if best.loss <= good_enough:
            break
        trial = mixture(step(best.expected))
        for _ in range(_HALVINGS):
            if trial.loss <= best.loss:
                break
            trial = mixture((trial.weights + best.weights) / 2)
        gain = best.loss - trial.loss
        if gain > 0:
            best = trial
        if not gain >= _CONVERGED:
            break
    return best


def shape_losses(data: Periodogram, shapes: Floats, start: Floats, steps: int) -> Floats:
    """Q of f = aS + b with a, b ≥ 0 for each column S, after ``steps`` reweighted fits.

    Two unknowns have a closed form, so that all columns are fitted at once.
    """
    moments = np.stack([data.counts, data.counts * data.power])
    first = moments / start**2
    sums = first.sum(axis=1, keepdims=True), first @ shapes, first[0] @ (shapes * shapes)
    work = np.empty_like(shapes)
    for step in range(1, steps + 1):
        scale, noise = _scale_and_noise(*sums)
        np.multiply(shapes, scale, out=work)
        work += noise
        if step < steps:
            np.reciprocal(np.square(work, out=work), out=work)
            plain = moments @ work
            once = moments @ np.multiply(work, shapes, out=work)
            sums = plain, once, data.counts @ np.multiply(work, shapes, out=work)
    return data.loss(work)


def _scale_and_noise(plain: Floats, once: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """Non-negative least squares from the weighted sums of (1, P), of (S, SP) and of S²."""
    (total, power), (shape, product) = plain, once
    mean_shape, mean_power = shape / total, power / total
    scale = (product - shape * mean_power) / (squares - shape * mean_shape)
    scale = np.clip(scale, 0, product / squares)
    return scale, np.maximum(mean_power - scale * mean_shape, 0)
