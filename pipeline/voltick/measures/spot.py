"""Variance at each moment of the session, from one-minute returns on both sides of it."""

import numpy as np

from voltick.measures.sampling import SessionBatch, empty_minutes
from voltick.numerics.segments import Floats, Segments

_MOST_EMPTY, _JUMP_LIMIT, _TAIL, _MINUTES = 0.1, 16, 0.025, 5


def spot_variances(batch: SessionBatch) -> Floats:
    """Rows of value, lower and upper limit at each five-minute price; NaN at the open.

    With Gaussian weights w, the value is n Σ w r²/Σ w over the returns whose square is within 16
    times the local bipower variation. The band is that of χ² with (Σw)²/Σw² degrees of freedom.
    Kristensen (2010), Econometric Theory 26(1).
    """
    from scipy.special import chdtri

    minutes, points = batch.paths("1m"), Segments(batch.paths("5m").n_returns + 1)
    returns, (values, freedom) = minutes.every_return(), np.full((2, points.total), np.nan)
    is_fit = batch.can_give("1m") & (empty_minutes(batch) <= _MOST_EMPTY) & (minutes.n_returns > 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        for day, rows in Segments(minutes.n_returns).slices():
            if is_fit[day]:
                own = slice(points.first[day] + 1, points.last[day] + 1)
                values[own], freedom[own] = _of_day(returns[rows], batch.settings.spot_minutes)
    limits = (values * freedom / chdtri(freedom, share) for share in (_TAIL, 1 - _TAIL))
    return np.column_stack([values, *limits])


def _of_day(returns: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    n, sizes = len(returns), np.abs(returns)
    weights = np.exp(-0.5 * (np.arange(1 - n, n) / bandwidth) ** 2)

    def around(values: np.ndarray, power: int = 1) -> Floats:
        return np.convolve(weights**power, values, "valid")

    bipower = np.pi / 2 * around(np.append(0, sizes[1:] * sizes[:-1])) / around(np.arange(n) > 0)
    is_kept = returns**2 <= _JUMP_LIMIT * bipower
    ends = np.minimum(np.arange(_MINUTES, n + _MINUTES, _MINUTES), n) - 1
    total = around(is_kept)[ends]
    return n * around(returns**2 * is_kept)[ends] / total, total**2 / around(is_kept, 2)[ends]
