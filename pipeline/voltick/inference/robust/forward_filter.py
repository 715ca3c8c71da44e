"""FF: an Anderson-Rubin test on forward-filtered errors, with unfiltered instruments.

GLS mixes later values of an instrument, which contain today's shock, into today's row. Filtering
only the errors, and only with later rows, whitens them and leaves each orthogonal to what was
known two days before (the device of Hayashi and Sims, 1983, Econometrica 51(3)).
"""

import numpy as np

from voltick.inference.robust.algebra import Floats, explained, ma_eigenvalues, sine_transform
from voltick.inference.robust.nodes import Nodes
from voltick.inference.robust.rows import Rows, anchor_errors, anchor_weights
from voltick.inference.robust.sets import PERSISTENCE_GRID, ConfidenceSet
from voltick.numerics.banded import solve_recursion

_THETAS = np.arange(1000) / 1000
_BRACKETS = 32
_CACHED_VALUES = 20_000


def forward_filter_sets(
    rows: Rows, level: float, grid: Floats = PERSISTENCE_GRID
) -> list[ConfidenceSet]:
    """Each instrument's set: the φ whose F has a p-value above ``1 − level``.

    The p-value is from the noncentral F(l, T − l − k) with noncentrality ``5/(3 + T(1 − φ))``,
    an allowance for the bias near a unit root that was calibrated by simulation.
    """
    from scipy.special import ncfdtr, ncfdtri

    statistics = forward_filter_statistics(rows, grid)
    width = rows.instruments.shape[1]
    freedom = rows.size - width - len(rows.regressors)
    noncentrality = 5 / (3 + rows.size * (1 - grid))

    def p_values_where(chosen: np.ndarray) -> Floats:
        allowed = np.broadcast_to(noncentrality, chosen.shape)[chosen]
        # Far in the tail, where p is 0 to working precision, the library's series can fail.
        return 1 - ncfdtr(width, freedom, allowed, np.minimum(statistics[chosen], 1e4))

    # A few critical values bracket all the others, and only an F within its bracket needs its p.
    steps = np.linspace(0, 5 / 3, _BRACKETS + 1)
    critical = ncfdtri(width, freedom, steps, level)
    above = np.searchsorted(steps, noncentrality)
    is_kept = statistics < critical[above - 1]
    is_open = ~is_kept & (statistics < critical[above])
    is_kept[is_open] = p_values_where(is_open) > 1 - level

    # The noncentrality rises with φ, so a φ whose F exceeds that of a larger φ has a lower p.
    may_lead = statistics <= np.minimum.accumulate(statistics[:, ::-1], axis=1)[:, ::-1]
    p_values = np.full(statistics.shape, -1.0)
    p_values[may_lead] = p_values_where(may_lead)
    return ConfidenceSet.from_grid(grid, is_kept, p_values.max(axis=1), p_values.argmax(axis=1))


def forward_filter_statistics(rows: Rows, grid: Floats) -> Floats:
    """The F, of shape (instruments, grid), for adding Z to the regression of ũ on X̃."""
    rows = rows.orthogonalized()
    width, n_regressors = rows.instruments.shape[1], len(rows.regressors)
    theta = moving_average_roots(rows, grid)
    own, cross = _filtered_products(rows, grid, theta / (1 + theta**2))

    # With X̃'X̃ = CC', products with C⁻¹X̃ are coordinates on an orthonormal basis of X̃.
    whiten = np.linalg.inv(np.linalg.cholesky(own[:, 1:, 1:]))
    error_on_x = whiten @ own[:, 1:, :1]
    total = own[:, 0, 0] - np.sum(error_on_x**2, axis=(1, 2))
    z_on_x = np.einsum("gab,ilbg->igla", whiten, cross[:, :, 1:], optimize=True)
    z_on_error = cross[:, :, 0].mT - np.einsum("igla,ga->igl", z_on_x, error_on_x[..., 0])
    gram = np.eye(width) - np.einsum("igla,igma->iglm", z_on_x, z_on_x)
    gain = explained(gram, z_on_error[..., None])[..., 0]
    return (
        gain / np.maximum(total - gain, 1e-15 * total) * (rows.size - width - n_regressors) / width
    )


def moving_average_roots(rows: Rows, grid: Floats) -> Floats:
    """For each φ, the θ in 0, 0.001, …, 0.999 that maximizes the errors' MA(1) likelihood.

    It minimizes ``T ln R_ρ(X) + ln det Σ(ρ)``, where ``ρ = θ/(1 + θ²)`` and R is the GLS residual
    sum of squares.
    """
    series = sine_transform(np.vstack([anchor_errors(rows), rows.regressors]))
    products = (series[:, None] * series).reshape(-1, rows.size).T
    rho = _THETAS / (1 + _THETAS**2)
    nodes = Nodes(rho, rows.size, density=13)
    weights = ma_eigenvalues(nodes.rho, rows.size)
    at_nodes = np.reciprocal(weights, out=weights) @ products
    sums = (nodes.basis(rho) @ (nodes.to_series @ at_nodes)).reshape(-1, len(series), len(series))
    at_anchors = sums[:, range(3), range(3)] - explained(sums[:, 3:, 3:], sums[:, 3:, :3])

    squares = _THETAS**2
    log_determinant = (
        np.log1p(-(squares ** (rows.size + 1))) - np.log1p(-squares) - rows.size * np.log1p(squares)
    )
    # The T-th root of the criterion has the same minimum and needs no logarithm for each φ.
    criteria = at_anchors.T * np.exp(log_determinant / rows.size)
    parts = np.array_split(anchor_weights(grid), 20)
    return _THETAS[np.concatenate([(weights @ criteria).argmin(axis=1) for weights in parts])]


def _filtered_products(rows: Rows, grid: Floats, rho: Floats) -> tuple[Floats, Floats]:
    """Products of the filtered (u, X) with themselves and with Z, for each φ and its ρ.

    Shapes are (grid, 1 + k, 1 + k) and (instruments, l, 1 + k, grid). The filter is linear, so
    ``ũ = ã + (1 − φ) b̃`` for ``a = y_t − y_{t−1}`` and ``b = y_{t−1}``.
    """
    nodes = Nodes(rho, rows.size, density=13)
    series = np.vstack([rows.previous, rows.current - rows.previous, rows.regressors])
    backwards, instruments = series[:, ::-1], rows.instruments[..., ::-1].copy()
    own_parts, cross_parts, at_once = [], [], 1 + _CACHED_VALUES // rows.size
    for part in np.split(nodes.rho, range(at_once, len(nodes.rho), at_once)):
        filtered = _filtered(backwards, part)
        own_parts.append(np.vecdot(filtered[:, None], filtered))
        cross_parts.append(np.tensordot(instruments, filtered, (2, 2)))
    to_grid = (nodes.basis(rho) @ nodes.to_series).T
    own, cross = (
        np.tensordot(np.concatenate(parts, axis=-1), to_grid, 1)
        for parts in (own_parts, cross_parts)
    )
    for products in (own, own.swapaxes(0, 1), np.moveaxis(cross, 2, 0)):
        products[1] += (1 - grid) * products[0]
    return own[1:, 1:].transpose(2, 0, 1), cross[:, :, 1:]


def _filtered(backwards: Floats, rho: Floats) -> Floats:
    """``ã_t = (a_t + g ã_{t+1})/δ_t``, with ``g = ρ/δ_{t+1}`` and ``δ_t = √(1 − g²)``, of shape
    (series, ρ, T). Time runs backwards in both.

    That is ``D^−½ L⁻¹ a`` for ``Σ(ρ) = LDL'``. All ρ form one banded system.
    """
    from scipy.linalg.lapack import dpttrf

    n_rows = backwards.shape[1]
    beside = np.outer(-rho, np.arange(n_rows) < n_rows - 1).ravel()
    band = np.zeros((beside.size, 2))
    squares, band[1:, 0], _ = dpttrf(np.ones(beside.size), beside[:-1])
    solved = solve_recursion(band, np.tile(backwards, len(rho)).T).T
    solved /= np.sqrt(squares)
    return solved.reshape(len(backwards), len(rho), n_rows)
