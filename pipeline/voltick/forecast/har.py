"""Heterogeneous autoregressions of the mean variance of the next days on past means.

========================  ==================================================================
``har``                   y = c + Σ_l β_l · mean_l. Corsi (2009), J. Financial Econometrics 7.
``har_log``               The same in the logs of y and of the means.
``har_x``                 ``har_log`` with the day's value of further columns, such as VIX.
``harq``                  Adds √RQ · RV of the day. Bollerslev, Patton and Quaedvlieg (2016),
                          J. Econometrics 192.
``har_jumps``             Adds the day's jump. Andersen, Bollerslev and Diebold (2007), Review
                          of Economics and Statistics 89.
``har_semivariance``      Splits the day's RV into its two semivariances. Patton and Sheppard
                          (2015), Review of Economics and Statistics 97.
========================  ==================================================================
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.forecast.inputs import Days, Floats, ForecastInputs
from voltick.forecast.predictions import CannotFit, Coefficient, Predictions
from voltick.forecast.regression import lag_count, solve_moments
from voltick.forecast.windows import outcomes, over_windows, past_mean
from voltick.numerics.hac import variance_of_sum
from voltick.settings.forecasts import LEAST_ROWS, ForecastSettings

HAR_MODELS = ("har", "har_log", "harq", "har_jumps", "har_semivariance", "har_x")
_IN_LOGS = ("har_log", "har_x")
_SMALLEST_SQUARE = 1e-250
_RECENT_DAYS, _LEAST_SHARE_OF_RECENT = 5, 0.2


@dataclass(frozen=True)
class Regression:
    coefficients: tuple[Coefficient, ...]
    n_obs: int
    r_squared: float | None
    residual_variance: float
    newey_west_lags: int
    forecast: float
    """From the last day, before any range check; NaN if that day lacks an input."""


def _regressors(inputs: ForecastInputs, model: str, lags: Sequence[int]) -> dict[str, Floats]:
    terms = {f"mean_{lag}": past_mean(inputs.variance, lag) for lag in lags}
    if model in _IN_LOGS:
        terms = {f"log_{name}": np.log(values) for name, values in terms.items()}
        terms |= inputs.regressors if model == "har_x" else {}
    elif model == "harq":
        terms["quarticity"] = np.sqrt(inputs.quarticity) * inputs.variance
    elif model == "har_jumps":
        terms["jump"] = inputs.jump
    elif model == "har_semivariance":
        terms.pop("mean_1", None)
        terms = {"negative": inputs.negative, "positive": inputs.positive, **terms}
    return {"constant": np.ones(len(inputs)), **terms}


def _explained(inputs: ForecastInputs, model: str, horizon: int) -> Floats:
    outcome = outcomes(inputs.variance, horizon)
    return np.log(outcome) if model in _IN_LOGS else outcome


def fit_regression(
    inputs: ForecastInputs,
    model: str,
    *,
    horizon: int,
    lags: Sequence[int],
    newey_west_lags: int | str,
    window: int | None = None,
) -> Regression:
    """Least squares on the last ``window`` days whose outcome is known, with Newey-West errors."""
    terms = _regressors(inputs, model, lags)
    explained = _explained(inputs, model, horizon)
    rows = np.isfinite(explained) & np.isfinite(list(terms.values())).all(axis=0)
    if window is not None:
        rows[: max(0, len(inputs) - horizon - window)] = False
    n_obs, least = int(rows.sum()), max(LEAST_ROWS, len(terms) + 1)
    if n_obs < least:
        raise CannotFit(f"the regression has {n_obs} complete days and needs {least}")
    if model == "harq" and (typical := np.sqrt(inputs.quarticity[rows]).mean()) > 0:
        # The same fit, with coefficients that do not depend on the quarticity's unit.
        terms["quarticity"] = terms["quarticity"] / typical - terms.get("mean_1", 0.0)

    design, explained = np.column_stack(list(terms.values())), explained[rows]
    sample = np.column_stack([design[rows], explained])
    moments = sample.T @ sample
    if not (np.isfinite(moments).all() and moments[-1, -1] > _SMALLEST_SQUARE):
        raise CannotFit("the values are too large or too small to be variances")
    kept = solve_moments(moments[:, :, None])[2][:, 0]
    regressors = design[rows][:, kept]
    norms = np.linalg.norm(regressors, axis=0)
    weights = np.linalg.pinv(regressors / norms).T / norms
    estimates = explained @ weights
    residuals = explained - regressors @ estimates
    n_lags = lag_count(newey_west_lags, horizon)
    errors = np.sqrt(variance_of_sum(weights.T * residuals, n_lags + 1, "bartlett"))

    varies = np.ptp(explained) > 1e-12 * np.abs(explained).max()
    squares = float(residuals @ residuals)
    r_squared = 1 - squares / (n_obs * float(explained.var())) if varies else None
    residual_variance = squares / (n_obs - len(estimates))
    forecast = float(design[-1, kept] @ estimates)
    if model in _IN_LOGS:
        forecast = float(np.exp(forecast + residual_variance / 2))

    def coefficient(term: str, place: int | None) -> Coefficient:
        if place is None:
            note = "left out: it does not vary, or repeats the other regressors"
            return Coefficient(term, None, n_obs, horizon, note=note)
        estimate, error = float(estimates[place]), float(errors[place])
        if not (varies and error > 0):
            return Coefficient(term, estimate, n_obs, horizon, note="the fit has no residuals")
        p_value = math.erfc(abs(estimate) / error / math.sqrt(2))
        return Coefficient(term, estimate, n_obs, horizon, error, p_value, n_lags, r_squared)

    places = {column: place for place, column in enumerate(np.flatnonzero(kept).tolist())}
    coefficients = tuple(coefficient(term, places.get(at)) for at, term in enumerate(terms))
    return Regression(coefficients, n_obs, r_squared, residual_variance, n_lags, forecast)


def predict_har(
    inputs: ForecastInputs, model: str, days: Days, first_origin: int, settings: ForecastSettings
) -> Predictions:
    """Forecasts from a new fit on each day; days before ``first_origin`` use the fit on it.

    A forecast m of the log is turned back as exp(m + s²/2), with s² the residual variance.
    """
    design = np.array(list(_regressors(inputs, model, settings.lags).values()))
    on_days = design.take(days, axis=1)
    fit_days = np.maximum(days, first_origin)
    recent_lows = pl.Series(inputs.variance).rolling_min(_RECENT_DAYS).to_numpy()
    predictions = Predictions(len(days), len(settings.horizons))
    for column, horizon in enumerate(settings.horizons):
        sample = np.vstack([design, _explained(inputs, model, horizon)])
        moments = _moments(sample, fit_days - horizon, settings.window)
        estimates, squares, kept = solve_moments(moments)
        n_obs = moments[0, 0]
        enough = n_obs >= max(LEAST_ROWS, len(design) + 1)
        forecast = np.where(enough, sum(on_days * estimates), np.nan)
        if model in _IN_LOGS:
            forecast = np.exp(forecast + squares / (n_obs - kept.sum(axis=0)) / 2)
        else:
            replaced = _out_of_range(forecast, inputs.variance, fit_days, horizon, settings.window)
            # After a burst, one large negative slope can cancel the rest, well inside that range.
            replaced |= forecast < _LEAST_SHARE_OF_RECENT * recent_lows[days]
            if settings.out_of_range == "recent_mean":
                substitute = past_mean(inputs.variance, settings.lags[-1])[days]
            else:
                substitute = moments[0, -1] / n_obs
            forecast = np.where(replaced, substitute, forecast)
            predictions.flags["forecast_replaced"][:, column] = replaced
        predictions.variance[:, column] = forecast
        predictions.flags["regressor_dropped"][:, column] = ~kept.all(axis=0) & (forecast > 0)
        predictions.notes[~enough, column] = "too few days in the window have this model's inputs"
    predictions.notes[np.isnan(on_days).any(axis=0)] = "the day lacks this model's inputs"
    return predictions


def _moments(sample: Floats, ends: Days, window: int) -> Floats:
    """The cross products of the series (rows) over each window's complete days."""
    sample = np.where(np.isfinite(sample).all(axis=0), sample, 0.0)
    moments = np.empty((len(sample), len(sample), len(ends)))
    for row, series in enumerate(sample):
        sums = over_windows(np.add, series * sample[row:], ends, window)
        moments[row, row:] = moments[row:, row] = sums
    return moments


def _out_of_range(
    forecast: Floats, variance: Floats, days: Days, horizon: int, window: int
) -> np.ndarray:
    """Below the window's calmest stretch of ``horizon`` days, or above its wildest day."""
    lowest = over_windows(np.fmin, past_mean(variance, horizon), days, window)
    highest = over_windows(np.maximum, variance, days, window)
    return (forecast < lowest * (1 - 1e-9)) | (forecast > highest * (1 + 1e-9))


def har_coefficients(
    inputs: ForecastInputs, model: str, settings: ForecastSettings
) -> list[Coefficient]:
    """The fits behind the last day's forecasts."""
    return [
        coefficient
        for horizon in settings.horizons
        for coefficient in fit_regression(
            inputs,
            model,
            horizon=horizon,
            lags=settings.lags,
            newey_west_lags=settings.newey_west_lags,
            window=settings.window,
        ).coefficients
    ]
