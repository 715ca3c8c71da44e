"""Runs the models over the origins that are new, and lays their forecasts out as rows."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.forecast.har import HAR_MODELS, predict_har
from voltick.forecast.heavy import predict_heavy
from voltick.forecast.inputs import Days, Floats, ForecastInputs, companion_sampling
from voltick.forecast.intervals import calibrated, error_bands, errors_needed
from voltick.forecast.kalman import predict_kalman
from voltick.forecast.predictions import Predictions
from voltick.forecast.windows import outcomes
from voltick.settings.forecasts import ForecastSettings
from voltick.tables.forecasts import FORECASTS


@dataclass(frozen=True)
class ForecastHistory:
    """One model's forecasts: a row for every day from its first origin and for every horizon."""

    rows: pl.DataFrame
    reason: str | None = None
    """Why there are none."""

    def by_day(self, values: pl.Expr, n_days: int, n_horizons: int) -> Floats:
        """A row for each of the asset's days and a column for each horizon; NaN where absent."""
        made = self.rows.select(values.cast(pl.Float64)).to_series().to_numpy()
        before = np.full(n_days * n_horizons - len(made), np.nan)
        return np.append(before, made).reshape(n_days, n_horizons)


def extend_history(
    inputs: ForecastInputs, model: str, kept: pl.DataFrame, settings: ForecastSettings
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
    predictions = _predict(inputs, model, days, first_origin, settings)
    variance = np.full((len(inputs), len(settings.horizons)), np.nan)
    variance[first_origin:start] = kept["variance"].to_numpy().reshape(-1, variance.shape[1])
    variance[days] = _positive(predictions.variance)
    added = forecast_rows(inputs, variance, predictions, start, settings, kept).with_columns(
        model=pl.lit(model)
    )
    return ForecastHistory(pl.concat([kept, FORECASTS.conform(added)]))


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
    inputs: ForecastInputs, model: str, days: Days, first_origin: int, settings: ForecastSettings
) -> Predictions:
    if model in HAR_MODELS:
        return predict_har(inputs, model, days, first_origin, settings)
    if model == "heavy":
        return predict_heavy(inputs, days, settings)
    if model == "kalman":
        return predict_kalman(inputs, days, settings)
    random_walk = Predictions(len(days), len(settings.horizons))
    random_walk.variance[:] = inputs.variance[days, None]
    return random_walk


def _positive(values: Floats) -> Floats:
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def forecast_rows(
    inputs: ForecastInputs,
    variance: Floats,
    predictions: Predictions,
    start: int,
    settings: ForecastSettings,
    kept: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The rows of the days from ``start`` on. ``kept`` are the model's rows before them."""
    n_new = len(inputs) - start
    earlier, bands = ForecastHistory(FORECASTS.empty() if kept is None else kept), []
    given = [
        earlier.by_day(pl.col(name), start, len(settings.horizons)) for name in ("lower", "upper")
    ]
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
    needed = [errors_needed(horizon, settings.window) for horizon in settings.horizons]
    lower, upper, rough = (np.column_stack(parts) for parts in zip(*bands, strict=True))
    marks = {name: marked[-n_new:] for name, marked in predictions.flags.items()}
    marks["interval_rough"] = rough
    flags = [pl.when(pl.Series(marks[name].ravel())).then(pl.lit(name)) for name in sorted(marks)]
    fallback_note = (
        pl.when(pl.col("variance").is_nan())
        .then(pl.lit("the fit gave no finite, positive forecast"))
        .when(pl.col("lower").is_nan())
        .then(
            pl.format("no interval: fewer than {} past errors", pl.Series(np.tile(needed, n_new)))
        )
    )
    return pl.DataFrame(
        {
            "origin_date": np.repeat(inputs.dates[start:], len(settings.horizons)),
            "horizon": np.tile(settings.horizons, n_new),
            "variance": variance[start:].ravel(),
            "lower": _positive(lower).ravel(),
            "upper": _positive(upper).ravel(),
            "return_variance": _positive(predictions.return_variance[-n_new:]).ravel(),
            "note": pl.Series(predictions.notes[-n_new:].ravel().tolist(), dtype=pl.String),
        }
    ).with_columns(
        measure=pl.lit(inputs.measure),
        level=pl.lit(settings.level),
        flags=pl.concat_list(flags).list.drop_nulls(),
        note=pl.coalesce("note", fallback_note),
    )
