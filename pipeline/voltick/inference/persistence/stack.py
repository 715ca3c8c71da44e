"""Many series side by side, with the sums that every estimator of persistence needs of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from voltick.inference.persistence.model import difference_autocorrelation
from voltick.inference.series import Floats, standardized
from voltick.numerics.hac import default_bandwidth, variance_of_sum
from voltick.numerics.segments import Ints, Segments


def lagged(series: Floats, first_lag: int, last_lag: int, n_rows: int) -> Floats:
    """A view of x_{t−first_lag}..x_{t−last_lag} for ``n_rows`` rows from t = last_lag + 1."""
    windows = sliding_window_view(series, n_rows, axis=-1)
    return windows[..., last_lag - first_lag :: -1, :]


@dataclass(frozen=True)
class LaggedRows:
    """The rows t = J+1..T−1 of each series. Zeros follow those of a shorter one."""

    n_obs: Ints
    today: Floats
    """x_t, centred."""
    tomorrow: Floats
    """x_{t+1}, centred."""
    lags: Floats
    """x_t..x_{t−J}, of shape (series, J + 1, rows). They run on past a shorter series' rows."""
    means: Floats
    """The means of those lags."""
    products: Floats
    """The centred cross products of x_{t+1}, x_t, ..., x_{t−J}."""

    def instrument(self, first_lag: int, weights: Floats) -> Floats:
        """The centred sum of the lags from ``first_lag`` on, by each series' weights."""
        chosen = slice(first_lag, first_lag + weights.shape[1])
        combined = (weights[:, None] @ self.lags[:, chosen])[:, 0]
        combined -= np.vecdot(weights, self.means[:, chosen])[:, None]
        return combined


class Stack:
    """Finite series of any lengths, standardized. Those of one length should be neighbours."""

    def __init__(self, series: Sequence[Floats] | Floats) -> None:
        self.lengths = np.array([len(row) for row in series], np.int64)
        self.standard = np.zeros((len(series), self.lengths.max(initial=0)))
        self.autocorrelation = np.zeros(len(series))
        """That of the differences, at lag one."""
        for _, rows in Segments.of_runs(self.lengths).slices():
            if (length := self.lengths[rows.start]) > 1:
                own = self.standard[rows, :length] = standardized(np.asarray(series[rows], float))
                self.autocorrelation[rows] = difference_autocorrelation(own)
        self._rows: dict[int, LaggedRows] = {}

    def n_obs(self, last_lag: int) -> Ints:
        return np.maximum(self.lengths - last_lag - 1, 0)

    def rows(self, last_lag: int) -> LaggedRows:
        """At least one series must have such rows."""
        if last_lag not in self._rows:
            self._rows[last_lag] = self._lagged_rows(last_lag)
        return self._rows[last_lag]

    def _lagged_rows(self, last_lag: int) -> LaggedRows:
        series, n_obs, depth = self.standard, self.n_obs(last_lag), last_lag + 1
        n_series, n_values = series.shape
        # Sums over all t, with zeros outside the series, depend only on the distance between two
        # lags. The rows that reach over an end are then taken off again.
        padded = np.pad(series, ((0, 0), (depth, depth)))
        by_distance = np.vecdot(
            sliding_window_view(padded[:, depth:], n_values, axis=1), series[:, None]
        )
        starts = np.hstack(
            [np.zeros((n_series, depth), np.int64), self.lengths[:, None].repeat(depth, 1)]
        )
        starts += np.tile(np.arange(depth), 2)
        ends = sliding_window_view(padded, depth + 1, axis=1)[
            np.arange(n_series)[:, None], starts, ::-1
        ]
        sums = series.sum(axis=1, keepdims=True) - ends.sum(axis=1)
        means = sums / np.maximum(n_obs, 1)[:, None]
        places = np.arange(depth + 1)
        products = by_distance[:, np.abs(places[:, None] - places)] - ends.mT @ ends
        products -= sums[:, :, None] * means[:, None]

        today, tomorrow = series[:, last_lag:-1] - means[:, 1:2], series[:, depth:] - means[:, :1]
        for row in np.flatnonzero(self.lengths < n_values):
            today[row, n_obs[row] :] = tomorrow[row, n_obs[row] :] = 0.0
        lags = lagged(series, 0, last_lag, n_values - depth)
        return LaggedRows(n_obs, today, tomorrow, lags, means[:, 1:], products)


def bandwidths(n_obs: Ints, chosen: int | None) -> Ints:
    return np.array([chosen or default_bandwidth(count) for count in n_obs.tolist()], np.int64)


def variances_of_sums(scores: Floats, widths: Ints) -> Floats:
    """``variance_of_sum`` of each row, with its own bandwidth."""
    runs = Segments.of_runs(widths).slices()
    return np.concatenate([variance_of_sum(scores[at], int(widths[at.start])) for _, at in runs])
