"""The autocorrelation function of the series behind the noise."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.inference.persistence.estimators import (
    COLLINEAR,
    CONSTANT,
    MIN_ROWS,
    has_full_rank,
    too_short,
)
from voltick.inference.persistence.stack import lagged
from voltick.inference.series import Floats, UsableSeries, is_constant, standardized
from voltick.results import Result, block, number, sentences
from voltick.settings.estimators import Estimator


@dataclass(frozen=True, repr=False)
class LatentAcf(Result):
    """What ``latent_acf`` returns. Both curves start at lag 0, or are empty with a ``note``."""

    observed: tuple[float | None, ...]
    latent: tuple[float | None, ...]
    instrument_lags: tuple[int, int]
    note: str | None = None

    def to_frame(self) -> pl.DataFrame:
        """A row a lag, or a single row with the reason."""
        observed, latent = self.observed or [None], self.latent or [None]
        return pl.DataFrame(
            [
                pl.Series("lag", np.arange(len(latent), dtype=np.int32)),
                pl.Series("acf_observed", observed, pl.Float64),
                pl.Series("acf_latent", latent, pl.Float64),
                pl.Series("note", [self.note] * len(latent), pl.String),
            ]
        )

    def summary(self) -> str:
        title = "Autocorrelation, with lags {} to {} as instruments".format(*self.instrument_lags)
        if not self.latent:
            return block(title, [], [f"No result. {self.note}"])
        last = len(self.latent) - 1
        shown = [*(lag for lag in (1, 2, 5, 10, 20, 50, 100) if lag < last), last]
        rows = [(str(lag), number(self.observed[lag]), number(self.latent[lag])) for lag in shown]
        return block(title, [("lag", "observed", "latent"), *rows], [self.note])


def fit_acf(
    sample: UsableSeries, instrument_lags: tuple[int, int], max_lag: int | None
) -> LatentAcf:
    """Both curves, up to ``max_lag`` or min(250, T/4), as far as enough rows remain."""
    first_lag, last_lag = instrument_lags
    estimator = Estimator("the latent autocorrelation", first_lag, last_lag)
    n_values = len(sample.values)
    reason = too_short(n_values, estimator) or (CONSTANT if is_constant(sample.values) else None)
    if reason:
        return LatentAcf((), (), instrument_lags, sentences(reason, sample.account()))
    wanted = max_lag or min(250, n_values // 4)
    reach = min(wanted, n_values - last_lag - max(MIN_ROWS, 3 * estimator.n_instruments))
    series = standardized(sample.values)
    curves = _slopes(series, 0, 0, reach), _slopes(series, first_lag, last_lag, reach)
    observed, latent = (
        (1.0, *(None if np.isnan(slope) else slope for slope in curve.tolist())) for curve in curves
    )
    note = sentences(
        COLLINEAR if None in observed or None in latent else None,
        f"Too few values for lags beyond {reach}." if reach < wanted else None,
        sample.account(),
    )
    return LatentAcf(observed, latent, instrument_lags, note)


def _slopes(series: Floats, first_lag: int, last_lag: int, max_lag: int) -> Floats:
    """The TSLS slope of x_{t+h} on x_t over t = J+1..T−h, for h = 1..max_lag."""
    counts = len(series) - last_lag - np.arange(1, max_lag + 1)
    instruments = lagged(series, first_lag, last_lag, counts[0])
    # The rows of each horizon are those of the one before less the last, so the sums of
    # squares are running totals. A row of ones carries the means.
    design = np.vstack([np.ones(counts[0]), series[last_lag:-1], instruments])
    common, tail = design[:, : counts[-1]], design[:, counts[-1] :].T
    increments = np.concatenate([[common @ common.T], tail[:, :, None] * tail[:, None, :]])
    squares = np.cumsum(increments, axis=0)[::-1]
    future = np.append(series[last_lag + 1 :], np.zeros(max_lag - 1))
    ahead = np.array([np.correlate(future, row) for row in design]).T
    means = squares[:, 0] / counts[:, None]
    squares = squares - means[:, :, None] * squares[:, :1]
    ahead = ahead - means * ahead[:, :1]

    gram, with_today = squares[:, 2:, 2:], squares[:, 2:, 1]
    full_rank = has_full_rank(gram, counts)
    gram[~full_rank] = np.eye(len(instruments))
    weights = np.linalg.solve(gram, with_today[..., None])[..., 0]
    explained = np.vecdot(weights, with_today)
    usable = full_rank & (explained > 1e-24 * counts)
    return np.vecdot(weights, ahead[:, 2:]) / np.where(usable, explained, np.nan)
