"""Choosing among models by their past losses."""

import math

import numpy as np

from voltick.forecast.inputs import Days, Floats
from voltick.forecast.windows import over_windows

CONFIDENCE = 0.9
_DRAWS, _SEED = 1000, 0
_LEAST_ORIGINS, _LEAST_HORIZONS = 60, 5


def recommended_models(losses: Floats, has_forecast: np.ndarray, horizon: int, window: int) -> Days:
    """For each origin, the column with the least loss on the outcomes known by then; -1 for none.

    Columns are in the order of preference, which decides until enough outcomes are known. Each is
    measured against the first that has any, on the last ``window`` origins that both forecast.
    """
    n_days = len(losses)
    reference = losses[np.arange(n_days), np.isfinite(losses).argmax(axis=1)]
    gaps = np.vstack([np.full((horizon, losses.shape[1]), np.nan), losses - reference[:, None]])
    totals, counts = (
        over_windows(np.add, values.T, np.arange(n_days), window).T
        for values in (np.nan_to_num(gaps), np.isfinite(gaps) * 1.0)
    )
    is_proven = has_forecast & (counts >= max(_LEAST_ORIGINS, _LEAST_HORIZONS * horizon))
    best = np.where(is_proven, totals / np.maximum(counts, 1), np.inf).argmin(axis=1)
    chosen = np.where(is_proven.any(axis=1), best, has_forecast.argmax(axis=1))
    return np.where(has_forecast.any(axis=1), chosen, -1)


def confidence_set_p_values(losses: Floats, horizon: int = 1) -> Floats:
    """The p-value of each column in the model confidence set, by the range statistic.

    The worse of the pair with the largest t statistic goes, until one model is left. Variances and
    p-values come from 1,000 circular resamples in blocks of max(√n, horizon) origins.
    Hansen, Lunde and Nason (2011), Econometrica 79(2).
    """
    n, n_models = losses.shape
    block = max(math.isqrt(n), horizon)
    centred = losses - losses.mean(axis=0)
    running = np.vstack(
        [np.zeros(n_models), np.cumsum(np.vstack([centred, centred[:block]]), axis=0)]
    )
    starts = np.random.default_rng(_SEED).integers(n, size=(_DRAWS, -(-n // block)))
    whole, last = (running[size : size + n] - running[:n] for size in (block, (n - 1) % block + 1))
    drawn = (whole.take(starts[:, :-1].T, axis=0).sum(axis=0) + last[starts[:, -1]]).T / n
    drawn_gaps, means = drawn[:, None] - drawn, losses.mean(axis=0)
    errors = np.sqrt((drawn_gaps**2).mean(axis=2))
    errors[errors <= 1e-12 * np.abs(means).max()] = np.inf
    statistics, drawn_gaps = (means[:, None] - means) / errors, drawn_gaps / errors[:, :, None]
    left, p_values, highest = list(range(n_models)), np.ones(n_models), 0.0
    while (among := statistics[np.ix_(left, left)]).max() > 0:
        highest = max(
            highest, (drawn_gaps[np.ix_(left, left)].max(axis=(0, 1)) > among.max()).mean()
        )
        p_values[left.pop(int(among.max(axis=1).argmax()))] = highest
    return p_values
