"""Forecasts of a covariance matrix as D R D: volatilities by HAR in logs, correlations pooled.

With M_l a pair's mean correlation over the last l days and c its mean outcome in the fit,

    R = c + Σ_l w_l (M_l − c),    w ≥ 0,  Σ w ≤ 0.99

by least squares over all pairs. Oh and Patton (2016), J. Econometrics 193(2).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from voltick.covariance.matrix import (
    complete_members,
    correlations_of,
    repaired_correlations,
    whole_matrix,
)
from voltick.forecast.har import predict_har
from voltick.forecast.inputs import collect_inputs, is_usable
from voltick.numerics.segments import Floats, Ints
from voltick.settings.forecasts import ForecastSettings

FLOOR = 1e-4
_MOST_WEIGHT = 0.99
_DAYS_UNTIL_STALE = 22
# These bound the working arrays, whatever the size of the basket.
_PAIRS_AT_ONCE, _CELLS_AT_ONCE = 128, 1_000_000


@dataclass(frozen=True)
class History:
    """A row a day, and a column for each entry of the upper triangle; NaN where it is skipped."""

    values: Floats
    n_members: int

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        a, b = np.triu_indices(self.n_members)
        return a, b

    def square(self, entries: Floats) -> Floats:
        matrix, (a, b) = np.empty((self.n_members, self.n_members)), self.pairs
        matrix[a, b] = matrix[b, a] = entries
        return matrix

    def mean(self, start: int, stop: int) -> Floats:
        """Each entry's mean over those of these days that have it."""
        rows = self.values[max(start, 0) : stop]
        counts = np.isfinite(rows).sum(axis=0)
        return self.square(np.nansum(rows, axis=0) / np.where(counts, counts, np.nan))


@dataclass(frozen=True)
class Forecast:
    origin: int
    horizon: int
    members: Ints
    matrix: Floats
    weights: Floats
    is_repaired: bool


def forecast_matrices(
    history: History, first: int, settings: ForecastSettings
) -> Iterator[Forecast]:
    """From each day on from ``first`` that has two members or more with enough days."""
    start, n_days = max(first, settings.min_days - 1), len(history.values)
    step = max(_CELLS_AT_ONCE // history.values.shape[1], 1)
    for block in range(start, n_days, step):
        yield from _from_origins(history, np.arange(block, min(block + step, n_days)), settings)


def loss(forecast: Floats, outcome: Floats) -> float:
    """tr(F⁻¹S) − ln det(F⁻¹S) − members. Patton and Sheppard (2009), in the Handbook of Financial
    Time Series."""
    ratio = np.linalg.solve(forecast, outcome)
    return float(np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(ratio))


def losses(history: History, forecast: Forecast, month: int) -> dict[str, float]:
    """Of the forecast and two benchmarks, on the members for which all of them have values."""
    after = forecast.origin + 1
    spans = [(after, after + forecast.horizon), (after - month, after), (after - 1, after)]
    matrices = np.array(
        [history.mean(*span)[np.ix_(forecast.members, forecast.members)] for span in spans]
    )
    has_variance = (np.diagonal(matrices, axis1=1, axis2=2) > 0).all(axis=0)
    kept = complete_members(np.isnan(matrices).any(axis=0) | ~np.outer(has_variance, has_variance))
    if len(kept) < 2:
        return {}
    cells = np.ix_(kept, kept)
    outcome, month_mean, last_day = (whole_matrix(each[cells], FLOOR)[1] for each in matrices)
    rivals = {"har_drd": forecast.matrix[cells], "month_mean": month_mean, "last_day": last_day}
    return {model: loss(matrix, outcome) for model, matrix in rivals.items()}


def _from_origins(
    history: History, origins: Ints, settings: ForecastSettings
) -> Iterator[Forecast]:
    a, b = history.pairs
    known = history.values[: origins[-1] + 1]
    variances = known[:, a == b]
    deviations = np.sqrt([_variances(own, origins, settings) for own in variances.T])
    chunks = [slice(at, at + _PAIRS_AT_ONCE) for at in range(0, len(a), _PAIRS_AT_ONCE)]

    def correlations(pairs: slice) -> Floats:
        return correlations_of(known[:, pairs], variances[:, a[pairs]], variances[:, b[pairs]])

    counts = np.hstack(
        [np.isfinite(correlations(pairs)).cumsum(axis=0)[origins] for pairs in chunks]
    )
    is_forecast = np.isfinite(deviations.sum(axis=2)).T
    is_kept = np.zeros_like(is_forecast)
    for row, own in enumerate(is_forecast):
        is_short = history.square(counts[row]) < settings.min_days
        is_kept[row, complete_members(is_short | ~np.outer(own, own))] = True
    is_pooled = is_kept[:, a] & is_kept[:, b] & (a != b)

    parts = [
        _pair_sums(correlations(pairs), counts[:, pairs], is_pooled[:, pairs], settings)
        for pairs in chunks
    ]
    recent, centres = (np.concatenate([part[place] for part in parts], axis=-1) for place in (0, 1))
    moments = np.sum([part[2] for part in parts], axis=0)
    for row, origin in enumerate(origins.tolist()):
        if len(members := np.flatnonzero(is_kept[row])) < 2:
            continue
        for column, horizon in enumerate(settings.horizons):
            weights, centre = _weights(moments[column, row]), centres[column, row]
            expected = history.square(centre + weights @ (recent[:, row] - centre))[
                np.ix_(members, members)
            ]
            np.fill_diagonal(expected, 1)
            expected, is_repaired = repaired_correlations(expected, FLOOR)
            scale = deviations[members, row, column]
            yield Forecast(
                origin, horizon, members, expected * np.outer(scale, scale), weights, is_repaired
            )


def _variances(variance: Floats, origins: Ints, settings: ForecastSettings) -> Floats:
    """A row an origin and a column a horizon; NaN with too few days, or none of late."""
    usable = np.flatnonzero(is_usable(variance))
    forecasts = np.full((len(origins), len(settings.horizons)), np.nan)
    if len(usable) >= settings.min_days:
        days = usable.searchsorted(origins, "right") - 1
        is_ready = (days >= settings.min_days - 1) & (origins - usable[days] <= _DAYS_UNTIL_STALE)
        inputs = collect_inputs(
            "variance", np.arange(len(variance)).astype("M8[D]"), {"variance": variance}
        )
        forecasts[is_ready] = predict_har(inputs, "har_log", days[is_ready], 0, settings).variance
    return forecasts


def _pair_sums(
    correlations: Floats, counts: Ints, is_pooled: np.ndarray, settings: ForecastSettings
) -> tuple[Floats, Floats, Floats]:
    """At each origin: M_l by lag and pair, c by horizon and pair, and the pooled cross products."""
    order = np.argsort(np.isnan(correlations), axis=0, kind="stable")
    closed_up = np.nan_to_num(np.take_along_axis(correlations, order, axis=0))
    totals, days, last = _running(closed_up), np.arange(len(closed_up)), len(closed_up)
    columns, size = np.arange(closed_up.shape[1]), len(settings.lags) + 1
    means = [(totals[1:] - totals[np.maximum(days + 1 - lag, 0)]) / lag for lag in settings.lags]
    centres, moments = [], np.empty((len(settings.horizons), len(counts), size, size))
    for column, horizon in enumerate(settings.horizons):
        terms = [*means, (totals[np.minimum(days + 1 + horizon, last)] - totals[1:]) / horizon]
        stop = np.maximum(counts - horizon, settings.lags[-1])
        start = np.maximum(stop - settings.window, settings.lags[-1] - 1)

        def in_fit(values: Floats, start: Ints = start, stop: Ints = stop) -> Floats:
            running = _running(values)
            return running[stop, columns] - running[start, columns]

        sums, rows = [in_fit(term) for term in terms], stop - start
        centres.append(centre := sums[-1] / rows)
        for i, j in combinations_with_replacement(range(size), 2):
            products = in_fit(terms[i] * terms[j]) - centre * (sums[i] + sums[j] - rows * centre)
            moments[column, :, i, j] = moments[column, :, j, i] = (products * is_pooled).sum(axis=1)
    return np.array([mean[counts - 1, columns] for mean in means]), np.array(centres), moments


def _running(values: Floats) -> Floats:
    sums = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def _weights(moments: Floats) -> Floats:
    from scipy.optimize import nnls

    values, vectors = np.linalg.eigh(moments)
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    weights = nnls(root[:, :-1], root[:, -1])[0]
    return weights * _MOST_WEIGHT / max(weights.sum(), _MOST_WEIGHT)
