"""The four forecast tables of one series, made afresh or extended from the last ones."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from voltick.forecast.har import HAR_MODELS, har_coefficients
from voltick.forecast.heavy import heavy_coefficients
from voltick.forecast.history import ForecastHistory, extend_history
from voltick.forecast.inputs import ForecastInputs
from voltick.forecast.kalman import KalmanFilter
from voltick.forecast.predictions import CannotFit
from voltick.forecast.scoreboard import SESSION, scored_forecasts
from voltick.forecast.windows import refits
from voltick.settings.forecasts import ForecastSettings
from voltick.tables.forecasts import (
    FILTERED_VOLATILITY,
    FORECAST_COEFFICIENTS,
    FORECAST_SCORES,
    FORECASTS,
    TABLES,
)

Frames = dict[str, pl.DataFrame]


def refresh_tables(
    inputs: ForecastInputs,
    settings: ForecastSettings,
    previous: Mapping[str, pl.DataFrame] | None = None,
    *,
    flags: Sequence[str] = (),
) -> Frames:
    """``previous`` must come from the same settings. Its rows stand up to the first changed day.

    ``flags`` go on every scored row. The ``symbol`` column is the caller's to fill.
    """
    kept_forecasts, kept_days = _still_valid(inputs, previous)
    kept = kept_forecasts.partition_by("model", as_dict=True)
    # Overflow and 0/0 end as null forecasts with a note.
    with np.errstate(all="ignore"):
        latent = KalmanFilter(inputs, settings)
        histories: dict[str, ForecastHistory] = {
            model: extend_history(
                inputs, model, kept.get((model,), FORECASTS.empty()), settings, latent
            )
            for model in settings.models_run
        }
        forecasts, scores = scored_forecasts(inputs, histories, settings, SESSION, flags)
        coefficients = [
            row
            for model, history in histories.items()
            if not history.reason
            for row in _latest_fit(inputs, model, settings, latent)
        ]
        new_days = _filtered_rows(inputs, len(kept_days), settings, latent)
    return {
        FORECASTS.name: forecasts,
        FORECAST_SCORES.name: FORECAST_SCORES.from_rows(scores),
        FORECAST_COEFFICIENTS.name: FORECAST_COEFFICIENTS.from_rows(coefficients),
        FILTERED_VOLATILITY.name: pl.concat([kept_days, new_days]),
    }


def tables_with_reason(reason: str, measure: str | None, settings: ForecastSettings) -> Frames:
    """No forecasts, and a scoreboard that says why."""
    shared: dict[str, Any] = {"measure": measure, "n_obs": 0, "flags": [], "note": reason}
    rows = [
        {"model": model, "horizon": horizon, **shared}
        for model in settings.models_run
        for horizon in settings.horizons
    ]
    empty = {table.name: table.empty() for table in TABLES}
    return empty | {FORECAST_SCORES.name: FORECAST_SCORES.from_rows(rows)}


def _still_valid(
    inputs: ForecastInputs, previous: Mapping[str, pl.DataFrame] | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The earlier forecasts and filtered days that come before any change in the inputs."""
    nothing = FORECASTS.empty(), FILTERED_VOLATILITY.empty()
    if not previous or not {FORECASTS.name, FILTERED_VOLATILITY.name} <= previous.keys():
        return nothing
    days = FILTERED_VOLATILITY.conform(previous[FILTERED_VOLATILITY.name]).sort("date")
    days = days.filter(measure=inputs.measure).head(len(inputs))
    same = days["input_digest"].to_numpy() == inputs.digests()[: len(days)]
    n_kept = len(days) if same.all() else int(same.argmin())
    if n_kept == 0:
        return nothing
    forecasts = FORECASTS.conform(previous[FORECASTS.name])
    forecasts = forecasts.filter(pl.col("origin_date") <= days["date"][n_kept - 1])
    return forecasts.sort("model", "origin_date", "horizon"), days.head(n_kept)


def _latest_fit(
    inputs: ForecastInputs, model: str, settings: ForecastSettings, latent: KalmanFilter
) -> list[dict[str, Any]]:
    """Rows of ``forecast_coefficients``. A failed fit has none: its forecast holds the reason."""
    last_day = len(inputs) - 1
    sample = next(refits(np.array([last_day]), settings)).sample
    try:
        if model in HAR_MODELS:
            fit_day, coefficients = last_day, har_coefficients(inputs, model, settings)
        elif model == "heavy":
            fit_day, coefficients = sample.stop - 1, heavy_coefficients(inputs, sample, settings)
        elif model == "kalman":
            fit_day, coefficients = sample.stop - 1, latent.coefficients()
        else:
            return []
    except CannotFit:
        return []
    shared = {"model": model, "measure": inputs.measure, "fit_date": inputs.dates[fit_day].item()}
    return [shared | asdict(coefficient) for coefficient in coefficients]


def _filtered_rows(
    inputs: ForecastInputs, start: int, settings: ForecastSettings, latent: KalmanFilter
) -> pl.DataFrame:
    """A row for every day from ``start``, filtered or not, as it also holds the day's digest."""
    filtered = latent.filtered(np.arange(start, len(inputs)))
    frame = pl.DataFrame(
        {
            "date": inputs.dates[start:],
            "observed_variance": inputs.variance[start:],
            "variance": filtered.variance,
            "volatility": np.sqrt(filtered.variance),
            "lower": filtered.lower,
            "upper": filtered.upper,
            "n_components": pl.Series(filtered.n_components, nan_to_null=True),
            "persistence": filtered.persistence,
            "input_digest": inputs.digests()[start:],
            "note": pl.Series(filtered.notes.tolist(), dtype=pl.String),
        }
    )
    return FILTERED_VOLATILITY.conform(
        frame.with_columns(measure=pl.lit(inputs.measure), level=pl.lit(settings.level))
    )
