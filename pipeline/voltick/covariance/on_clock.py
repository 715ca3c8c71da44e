"""Covariances of returns on a shared grid. Each function's diagonal is the matching variance."""

from collections.abc import Callable

import numpy as np

from voltick.measures.jumps import threshold
from voltick.measures.sampling import SessionBatch
from voltick.numerics.segments import Floats


def realized(returns: Floats, deviations: float) -> Floats:
    """Σ r_a r_b. Barndorff-Nielsen and Shephard (2004), Econometrica 72(3)."""
    return returns @ returns.T


def bipower(returns: Floats, deviations: float) -> Floats:
    """(bv(r_a + r_b) − bv(r_a − r_b))/4. Barndorff-Nielsen and Shephard (2004), working paper."""
    return np.array([_bipower(own + returns) - _bipower(own - returns) for own in returns]) / 4


def thresholded(returns: Floats, deviations: float) -> Floats:
    """Σ r_a r_b without the returns beyond their own asset's limit.

    Mancini and Gobbi (2012), Econometric Theory 28(2).
    """
    limit = threshold(_bipower(returns), returns.shape[1], deviations)[:, None]
    kept = np.where(limit > 0, returns * (np.abs(returns) <= limit), np.nan)
    return kept @ kept.T


def both_up(returns: Floats, deviations: float) -> Floats:
    """Σ r_a⁺ r_b⁺. Bollerslev, Li, Patton and Quaedvlieg (2020), Econometrica 88(4)."""
    return realized(np.maximum(returns, 0), deviations)


def both_down(returns: Floats, deviations: float) -> Floats:
    """Σ r_a⁻ r_b⁻, from the same source."""
    return realized(np.minimum(returns, 0), deviations)


def opposed(returns: Floats, deviations: float) -> Floats:
    """Σ r_a⁺ r_b⁻ + r_a⁻ r_b⁺, from the same source."""
    products = np.maximum(returns, 0) @ np.minimum(returns, 0).T
    return products + products.T + 0.0


ON_CLOCK: dict[str, tuple[str, Callable[[Floats, float], Floats]]] = {
    "rcov_1m": ("1m", realized),
    "rcov_5m": ("5m", realized),
    "rcov_5m_ss": ("5m_ss", realized),
    "bpcov_5m": ("5m", bipower),
    "thcov_5m": ("5m", thresholded),
    "semicov_pos_5m": ("5m", both_up),
    "semicov_neg_5m": ("5m", both_down),
    "semicov_mixed_5m": ("5m", opposed),
}


def clock_covariance(batch: SessionBatch, measure: str) -> Floats:
    """NaN for a member whose bars cannot give the sampling."""
    sampling, function = ON_CLOCK[measure]
    deviations = batch.settings.threshold_deviations
    grids = [
        paths.every_return().reshape(len(paths.n_returns), -1) for paths in batch.grids(sampling)
    ]
    matrix = np.mean([function(returns, deviations) for returns in grids], axis=0)
    can_give = batch.can_give(sampling)
    return np.where(np.outer(can_give, can_give), matrix, np.nan)


def _bipower(returns: Floats) -> Floats:
    sizes = np.abs(returns)
    return np.pi / 2 * np.vecdot(sizes[:, 1:], sizes[:, :-1])
