"""Forecasts from a notebook."""

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from voltick.errors import UsageError
from voltick.forecast.arguments import read_inputs, read_settings
from voltick.forecast.har import HAR_MODELS, fit_regression
from voltick.forecast.history import complete_days
from voltick.forecast.predictions import CannotFit
from voltick.forecast.refresh import refresh_tables
from voltick.forecast.result import ForecastResult, HarFit
from voltick.inputs.options import whole_number
from voltick.inputs.panels import daily_function
from voltick.settings.forecasts import MODELS


@daily_function("data", series="data", horizon="horizons", model="models")
def forecast_variance(
    data: Any,
    *,
    measure: str | None = None,
    horizons: int | Sequence[int] = (1, 5, 22),
    models: str | Sequence[str] = MODELS,
    dates: Any = None,
    **options: Any,
) -> ForecastResult:
    """Forecast daily variance from every day of a history, and score the forecasts.

    Parameters
    ----------
    data
        Daily variances (not volatilities or logs) in any unit, or a Polars or pandas frame of
        one asset's daily measures. In a frame, ``rq_5m`` adds ``harq``; ``bv_5m`` or ``jump_5m``
        adds ``har_jumps``; ``rsv_neg_5m`` or ``rsv_pos_5m`` adds ``har_semivariance``; and
        ``ret_cc`` adds HEAVY's return equation. Days whose variance is missing or not positive
        are left out. A panel, wide or long, gives a ``PanelResult``.
        Its second name is ``series``.
    measure
        The column to forecast. By default ``rv_5m``, ``rk_parzen_1t``, ``rk_th2_1t`` or the only
        numeric one.
    horizons
        The numbers of days ahead over which variance is averaged. Its second name is ``horizon``.
    models
        The models to run beside ``har`` and ``random_walk``. Its second name is ``model``.
    dates
        The days, if ``data`` has no date column or index.
    **options
        Any other key of the ``[forecasts]`` settings, such as ``lags``, ``window``, ``min_days``
        or ``level``. ``regressors`` names further columns for ``har_x``, which takes the log of
        one that is positive on its first 100 days.

    Returns
    -------
    ForecastResult
        A model that lacks its inputs or enough days has the reason in ``scores``.
    """
    settings = read_settings({"horizons": horizons, "models": models, **options})
    inputs, is_dated, has_gaps = read_inputs(data, measure, settings.regressors)
    # BLAS threads would spin between the fits' tiny calls. Only a loaded library can be limited.
    import_module("scipy.linalg")
    with threadpool_limits(1):
        tables = refresh_tables(inputs, settings, flags=["forecast_gaps"] if has_gaps else [])
    frames = {name: frame.drop("symbol") for name, frame in tables.items()}
    if not is_dated:
        frames = {name: frame.cast({pl.Date: pl.Int64}) for name, frame in frames.items()}
    return ForecastResult(
        inputs.measure,
        forecasts=frames["forecasts"].sort("origin_date", maintain_order=True),
        scores=frames["forecast_scores"],
        coefficients=frames["forecast_coefficients"],
        filtered_volatility=frames["filtered_volatility"],
    )


@daily_function("data", series="data")
def fit_har(
    data: Any,
    *,
    measure: str | None = None,
    model: str = "har",
    horizon: int = 1,
    lags: Sequence[int] = (1, 5, 22),
    newey_west_lags: int | None = None,
    dates: Any = None,
) -> HarFit:
    """One HAR regression on the whole sample, with Newey-West standard errors.

    Parameters
    ----------
    data, measure, dates
        As for `forecast_variance`. The second name of ``data`` is ``series``.
    model
        ``har``, ``har_log``, ``harq``, ``har_jumps`` or ``har_semivariance``.
    horizon
        The number of days ahead whose mean is explained.
    lags
        The lengths of the past means that explain it.
    newey_west_lags
        By default max(5, 2 · horizon).

    Returns
    -------
    HarFit
        The coefficients and the next forecast, or in ``note`` the reason why there are none.

    Notes
    -----
    mean(RV_{t+1}..RV_{t+h}) = c + Σ_l β_l · mean(RV_{t−l+1}..RV_t) + u_t, by least squares.

    References
    ----------
    Corsi (2009), J. Financial Econometrics 7(2).
    """
    if model not in (known := HAR_MODELS[:-1]):
        raise UsageError(f"There is no HAR model {model!r}. Use one of {', '.join(known)}.")
    horizon = whole_number("horizon", horizon, 1)
    lengths = sorted({whole_number("Each lag", lag, 1) for lag in np.atleast_1d(lags).tolist()})
    if not lengths:
        raise UsageError("Give at least one lag, such as lags=(1, 5, 22).")
    if newey_west_lags is not None:
        newey_west_lags = whole_number("newey_west_lags", newey_west_lags, 0)
    inputs, _, has_gaps = read_inputs(data, measure)
    try:
        with np.errstate(all="ignore"):
            fit = fit_regression(
                inputs,
                model,
                horizon=horizon,
                lags=lengths,
                newey_west_lags="auto" if newey_west_lags is None else newey_west_lags,
            )
    except CannotFit as reason:
        complete, needs = complete_days(inputs, model)
        note = f"{reason}; {len(complete)} days have {needs}"
        return HarFit(model, inputs.measure, horizon, note=note)
    has_forecast = 0 < fit.forecast < math.inf
    notes = [
        "days that are absent or have no positive value were closed up" if has_gaps else None,
        None if has_forecast else "no forecast: it is not positive, or the last day lacks an input",
    ]
    return HarFit(
        model,
        inputs.measure,
        horizon,
        n_obs=fit.n_obs,
        coefficients=fit.coefficients,
        r_squared=fit.r_squared,
        residual_variance=fit.residual_variance,
        newey_west_lags=fit.newey_west_lags,
        forecast=fit.forecast if has_forecast else None,
        note="; ".join(filter(None, notes)) or None,
    )
