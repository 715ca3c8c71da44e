"""Runs the models over the origins that are new, and lays their forecasts out as rows."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.forecast.har import HAR_MODELS, predict_har
from voltick.forecast.heavy import predict_heavy
from voltick.forecast.inputs import Days, Floats, ForecastInputs, companion_sampling
from voltick.forecast.intervals import calibrated, error_bands, errors_needed
from voltick.forecast.kalman import KalmanFilter
from voltick.forecast.predictions import Predictions
from voltick.forecast.windows import outcomes
from voltick.numerics.flag_lists import flag_lists
from voltick.settings.forecasts import ForecastSettings
from voltick.tables.forecasts import FORECASTS


@dataclass(frozen=True)
class ForecastHistory:
    """One model's forecasts: a row for every day from its first origin and for every horizon."""

    rows: pl.DataFrame
    reason: str | None = None
    """Why there are none."""

    def by_day(self, name: str, n_days: int, n_horizons: int) -> Floats:
        """A column, or whether a flag is raised, with a row for each of the asset's days and a
        column for each horizon; NaN where absent."""
        values, rows = np.full(n_days * n_horizons, np.nan), self.rows
        if rows.height:
            made = rows[name] if name in FORECASTS.schema else rows["flags"].list.contains(name)
            values[-rows.height :] = made.to_numpy()
        return values.reshape(n_days, n_horizons)


def extend_history(
    inputs: ForecastInputs,
    model: str,
    kept: pl.DataFrame,
    settings: ForecastSettings,
    latent: KalmanFilter,
) -> ForecastHistory:
    """``kept`` holds the model's earlier rows that still stand, in order; they are not redone."""
    complete, needs = complete_days(inputs, model)
    if len(complete) < settings.min_days:
        reason = f"it needs {settings.min_days} days with {needs}; there are {len(complete)}"
        return ForecastHistory(FORECASTS.empty(), reason)
    first_origin = int(complete[settings.min_days - 1])
    start = first_origin + len(kept) // len(settings.horizons)
    if start == len(inputs):
        return ForecastHistory(kept)

    # Until the window is full of real errors, the first fit's errors on its own sample help
    # to set the intervals. The first origin knows them all, and they are never stored or scored.
    earliest_error = max(settings.lags[-1] - 1, start - settings.horizons[-1] - settings.window)
    days = np.r_[earliest_error:first_origin, start : len(inputs)]
    predictions = _predict(inputs, model, days, first_origin, settings, latent)
    variance = np.full((len(inputs), len(settings.horizons)), np.nan)
    variance[first_origin:start] = kept["variance"].to_numpy().reshape(-1, variance.shape[1])
    variance[days] = _positive(predictions.variance)
    added = forecast_rows(inputs, model, variance, predictions, start, settings, kept)
    return ForecastHistory(pl.concat([kept, added]))


def complete_days(inputs: ForecastInputs, model: str) -> tuple[Days, str]:
    """The days that have all of a model's inputs, and those inputs in words."""
    sampling = companion_sampling(inputs.measure)
    values, words = {
        "harq": (inputs.quarticity, f"a quarticity (rq_{sampling})"),
        "har_jumps": (inputs.jump, f"jumps (rv_{sampling} and bv_{sampling}, or jump_{sampling})"),
        "har_semivariance": (
            inputs.negative + inputs.positive,
            f"semivariances (two of rv_{sampling}, rsv_neg_{sampling} and rsv_pos_{sampling})",
        ),
        "har_x": (
            sum(inputs.regressors.values(), inputs.variance),
            " and ".join(inputs.regressors) + " (forecasts.regressors)",
        ),
    }.get(model, (inputs.variance, f"a positive {inputs.measure}"))
    return np.flatnonzero(~np.isnan(values)), words


def _predict(
    inputs: ForecastInputs,
    model: str,
    days: Days,
    first_origin: int,
    settings: ForecastSettings,
    latent: KalmanFilter,
) -> Predictions:
    if model in HAR_MODELS:
        return predict_har(inputs, model, days, first_origin, settings)
    if model == "heavy":
        return predict_heavy(inputs, days, settings)
    if model == "kalman":
        return latent.predict(days)
    random_walk = Predictions(len(days), len(settings.horizons))
    random_walk.variance[:] = inputs.variance[days, None]
    return random_walk


def _positive(values: Floats) -> Floats:
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def forecast_rows(
    inputs: ForecastInputs,
    model: str,
    variance: Floats,
    predictions: Predictions,
    start: int,
    settings: ForecastSettings,
    kept: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The rows of the days from ``start`` on. ``kept`` are the model's rows before them."""
    n_new = len(inputs) - start
    earlier, bands = ForecastHistory(FORECASTS.empty() if kept is None else kept), []
    given = [earlier.by_day(name, start, len(settings.horizons)) for name in ("lower", "upper")]
    for column, horizon in enumerate(settings.horizons):
        outcome, level = outcomes(inputs.variance, horizon), settings.level
        low, high, is_rough = error_bands(
            variance[:, column],
            outcome,
            start,
            horizon=horizon,
            level=level,
            window=settings.window,
        )
        low, high = np.append(given[0][:, column], low), np.append(given[1][:, column], high)
        bands.append(
            (*calibrated(low, high, outcome, start, horizon=horizon, level=level), is_rough)
        )
    lower, upper, rough = (np.column_stack(parts) for parts in zip(*bands, strict=True))
    marks = {name: marked[-n_new:].ravel() for name, marked in predictions.flags.items()}
    marks["interval_rough"] = rough.ravel()
    n_rows = n_new * len(settings.horizons)
    numbers: dict[str, np.ndarray] = {
        "horizon": np.tile(np.array(settings.horizons, np.int32), n_new),
        "variance": variance[start:],
        "lower": _positive(lower),
        "upper": _positive(upper),
        "return_variance": _positive(predictions.return_variance[-n_new:]),
    }
    alike = {"level": settings.level, "model": model, "measure": inputs.measure}
    columns = [
        pl.Series("origin_date", inputs.dates[start:])[np.arange(n_rows) // len(settings.horizons)],
        *(pl.Series(name, values.ravel(), nan_to_null=True) for name, values in numbers.items()),
        *(pl.Series(name, [value]).new_from_index(0, n_rows) for name, value in alike.items()),
        flag_lists(dict(sorted(marks.items())), n_rows),
        _notes(predictions.notes[-n_new:], variance[start:], lower, settings),
    ]
    return FORECASTS.conform(pl.DataFrame(columns))


def _notes(
    given: np.ndarray, variance: Floats, lower: Floats, settings: ForecastSettings
) -> pl.Series:
    """The model's own, or else why a forecast or its interval is missing."""
    notes, is_free = given.copy(), given == np.array(None)
    for column, horizon in enumerate(settings.horizons):
        needed = errors_needed(horizon, settings.window)
        lacks_interval = is_free[:, column] & np.isnan(lower[:, column])
        notes[lacks_interval, column] = f"no interval: fewer than {needed} past errors"
    notes[is_free & np.isnan(variance)] = "the fit gave no finite, positive forecast"
    return pl.Series("note", notes.ravel().tolist(), dtype=pl.String)
