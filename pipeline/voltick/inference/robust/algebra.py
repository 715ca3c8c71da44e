"""Linear algebra that the tests share. Time runs along the last axis throughout."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from voltick.numerics.hac import Floats, newey_west_variance

_LEAST_TO_FACTOR = 12
_CACHED_VALUES = 50_000


def sine_transform(series: Floats) -> Floats:
    """The orthonormal type-I sine transform, which makes every MA(1) covariance diagonal.

    It is the type-II transform of neighbours' sums over 2 cos(πk/2(T+1)), which needs a Fourier
    transform of half the length.
    """
    from scipy.fft import dst

    size = series.shape[-1] + 1
    rows, cosines = (
        series.reshape(-1, size - 1),
        np.sin(np.pi * np.arange(size - 1, 0, -1) / (2 * size)),
    )
    transformed, divisor = np.empty(rows.shape), cosines * math.sqrt(8 * size)
    # A few at a time, so that the temporaries stay in the cache.
    step = 8 * (1 + _CACHED_VALUES // (8 * size))
    for part in (slice(start, start + step) for start in range(0, len(rows), step)):
        sums = np.zeros((len(rows[part]), size))
        sums[:, 1:] = rows[part]
        sums[:, :-1] += rows[part]
        np.divide(dst(sums, type=2, overwrite_x=True)[:, :-1], divisor, out=transformed[part])
    return transformed.reshape(series.shape)


def ma_eigenvalues(rho: float | Floats, n_rows: int) -> Floats:
    """``1 − 2ρ cos(πj/(T+1))``: the eigenvalues of Σ(ρ), with 1 on its diagonal and −ρ beside."""
    cosines = np.cos(np.pi * np.arange(1, n_rows + 1) / (n_rows + 1))
    eigenvalues = np.multiply.outer(-2 * rho, cosines)
    eigenvalues += 1
    return eigenvalues


def weighted_products(left: Floats, right: Floats, weights: Floats) -> Floats:
    """``Σ_j left[..., j] weights[n, j] right[d, j]`` over frequencies j, of shape (..., n, d)."""
    flat = left.reshape(-1, left.shape[-1])
    is_worth_it = min(len(flat), len(right)) >= _LEAST_TO_FACTOR
    mixture, bands = _in_few_series(weights, is_worth_it)
    products = []
    for band, series in bands:
        one, other = flat[:, band], right[:, band]
        # The data's few series are always the weighted side, so that an instrument's rounding does
        # not depend on how many others there are. A p near 1 is the square root of such an error.
        if len(one) < len(other) and len(other) >= _LEAST_TO_FACTOR:
            one = (one[:, None] * series).reshape(-1, series.shape[1])
        else:
            other = (series[:, None] * other).reshape(-1, series.shape[1])
        products.append((one @ other.T).reshape(len(flat), len(series), len(right)))
    mixed = mixture @ np.concatenate(products, axis=1)
    return mixed.reshape(*left.shape[:-1], len(weights), len(right))


def _in_few_series(weights: Floats, is_worth_it: bool) -> tuple[Floats, list[tuple[slice, Floats]]]:
    """The weights as mixtures of series that each cover one band of frequencies.

    Within an octave, the whiteners of any number of ρ mix about ten series, to rounding error.
    """
    if not is_worth_it:
        return np.eye(len(weights)), [(slice(None), weights)]
    mixtures, bands = [], []
    for start, stop in pairwise(sorted({0, *(weights.shape[1] >> octave for octave in range(5))})):
        size = weights[:, start:stop].max(axis=1, keepdims=True)
        series, strengths, mixture = np.linalg.svd(
            (weights[:, start:stop] / size).T, full_matrices=False
        )
        rank = np.count_nonzero(strengths > 1e-13 * strengths[0])
        mixtures.append(size * mixture[:rank].T * strengths[:rank])
        bands.append((slice(start, stop), np.ascontiguousarray(series.T[:rank])))
    return np.hstack(mixtures), bands


def orthonormal(series: Floats) -> Floats:
    """Orthonormal series that span the same space, for one set of series or a stack of sets."""
    if series.shape[-2] == 1:
        length = np.sqrt(np.vecdot(series, series))[..., None]
        return series / np.where(length > 0, length, 1)
    return np.ascontiguousarray(np.linalg.qr(series.mT).Q.mT)


def residuals(series: Floats, basis: Floats) -> Floats:
    """What is left of each series after least squares on an orthonormal basis."""
    flat = series.reshape(-1, series.shape[-1])
    return (flat - np.dot(flat @ basis.T, basis)).reshape(series.shape)


def explained(gram: Floats, cross: Floats) -> Floats:
    """``c' G⁻¹ c`` for each column c of ``cross``: the sum of squares a regression explains."""
    if gram.shape[-1] == 1:
        return cross[..., 0, :] ** 2 / gram[..., 0]
    return np.sum(cross * np.linalg.solve(gram, cross), axis=-2)


def has_full_rank(series: Floats, basis: Floats) -> NDArray[np.bool_]:
    """Whether each set of series is independent, within itself and of an orthonormal basis.

    A combination counts as zero below 1e-6 of the series' variation or 1e-12 of their size.
    """
    size = np.linalg.norm(series, axis=-1, keepdims=True)
    centred = series - series.mean(axis=-1, keepdims=True)
    spread = np.linalg.norm(centred, axis=-1, keepdims=True)
    left = residuals(centred / np.where(spread > 1e-12 * size, spread, np.inf), basis)
    return np.linalg.eigvalsh(left @ left.mT)[..., 0] > 1e-12


def mean_std_error(series: Floats) -> float:
    """The Newey-West standard error of a mean, with Bartlett weights to lag ⌊√m⌋ of m values."""
    return math.sqrt(newey_west_variance(series, math.isqrt(series.size)) / series.size)
