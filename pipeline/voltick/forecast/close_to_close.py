"""Forecasts of the variance of close-to-close returns, which are not demeaned.

================  =============================================================================
``ewma``          h′ = λ h + (1 − λ) r². J.P. Morgan's RiskMetrics Technical Document (1996).
``gjr_garch``     h′ = ω + β h + α₊ r² [r ≥ 0] + α₋ r² [r < 0]. Glosten, Jagannathan and Runkle
                  (1993), J. Finance 48(5).
``realized_gjr``  Adds α RV + ν night², with the night's return where the open is known. So it is
                  the return equation of Shephard and Sheppard's (2010) HEAVY, which also sees a
                  gap.
================  =============================================================================

Parameters are not negative, and minimize Σ (ln h + r²/h). Further ahead, each term is expected at
its usual share of h.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import polars as pl

from voltick.forecast.history import ForecastHistory, forecast_rows
from voltick.forecast.inputs import Floats, ForecastInputs, collect_inputs, is_usable
from voltick.forecast.optimize import minimize_in_box
from voltick.forecast.predictions import CannotFit, Predictions
from voltick.forecast.recursions import QuasiLikelihood, recursion
from voltick.forecast.scoreboard import CLOSE_TO_CLOSE, scored_forecasts
from voltick.forecast.windows import refits
from voltick.settings.forecasts import RETURN_MODELS, ForecastSettings
from voltick.tables.forecasts import FORECASTS
from voltick.tables.return_forecasts import (
    RETURN_FORECAST_FITS,
    RETURN_FORECAST_SCORES,
    RETURN_FORECASTS,
)

# QLIKE needs a positive outcome. The floor shifts every model's loss alike.
_LEAST_SQUARE = 1e-10
_MOST_PERSISTENT, _START_DAYS = 0.999, 22
_SHOCK = 5
"""A return of this many forecast standard deviations."""


@dataclass(frozen=True)
class ReturnInputs:
    dates: np.ndarray
    returns: Floats
    realized: Floats
    """The session's variance; NaN where there is none."""
    nights: Floats


def return_tables(
    series: ReturnInputs,
    settings: ForecastSettings,
    decay: float,
    earlier_fits: pl.DataFrame | None = None,
) -> dict[str, pl.DataFrame]:
    """An earlier fit is used again if its sample is unchanged. Days without a return are closed
    up."""
    squares = np.maximum(series.returns**2, _LEAST_SQUARE)
    inputs, usable = collect_inputs("ret_cc", series.dates, {"ret_cc": squares}), is_usable(squares)
    own = ReturnInputs(*(values[usable] for values in vars(series).values()))
    known: dict[str, dict[str, float]] = {}
    for digest, term, estimate in (
        () if earlier_fits is None else earlier_fits["input_digest", "term", "estimate"].rows()
    ):
        known.setdefault(digest, {})[term] = estimate
    fits: list[dict[str, Any]] = []
    with np.errstate(all="ignore"):
        histories = {
            model: _history(inputs, own, model, settings, decay, known, fits)
            for model in RETURN_MODELS
        }
        has_gaps = usable.any() and not usable[usable.argmax() :].all()
        forecasts, scores = scored_forecasts(
            inputs, histories, settings, CLOSE_TO_CLOSE, ["forecast_gaps"] if has_gaps else []
        )
    return {
        RETURN_FORECASTS.name: RETURN_FORECASTS.conform(forecasts),
        RETURN_FORECAST_SCORES.name: RETURN_FORECAST_SCORES.from_rows(scores),
        RETURN_FORECAST_FITS.name: RETURN_FORECAST_FITS.from_rows(fits),
    }


def fit_variance_equation(squares: Floats, terms: Mapping[str, Floats]) -> dict[str, float]:
    """``omega``, ``beta`` and a coefficient for each term, by Gaussian quasi-likelihood."""
    level, drivers = squares.mean(), np.column_stack([np.ones(len(squares)), *terms.values()])
    scales = drivers.mean(axis=0)
    if not (level > _LEAST_SQUARE and np.isfinite(scales).all()):
        raise CannotFit("the price does not move in the window")
    is_free = scales > 0
    drivers, scaled = (drivers[:, is_free] / scales[is_free]).T, squares / level
    weights, count = np.full(len(scaled), 1 / len(scaled)), len(drivers) - 1
    objective = QuasiLikelihood(scaled, weights, drivers, scaled[:_START_DAYS].mean())
    starts = [(0.03, *[(0.97 - beta) / count] * count, beta) for beta in (0.85, 0.5, 0.95)]
    point = minimize_in_box(
        objective, starts, [(1e-6, 10.0), *[(0.0, 10.0)] * count, (0.0, _MOST_PERSISTENT)]
    )
    estimates = np.zeros(len(scales))
    estimates[is_free] = point[:-1] * level / scales[is_free]
    return dict(
        zip(["omega", *terms, "beta"], [*estimates.tolist(), float(point[-1])], strict=True)
    )


def _terms(series: ReturnInputs, model: str) -> dict[str, Floats]:
    squares, fell = series.returns**2, series.returns < 0
    terms = {"rise": squares * ~fell, "fall": squares * fell}
    if model == "realized_gjr":
        # On a day without a realized measure, the squared return stands in for it.
        terms["realized"] = np.where(is_usable(series.realized), series.realized, squares)
        terms["night"] = np.nan_to_num(series.nights) ** 2
    return terms


def _history(
    inputs: ForecastInputs,
    series: ReturnInputs,
    model: str,
    settings: ForecastSettings,
    decay: float,
    known: Mapping[str, dict[str, float]],
    fits: list[dict[str, Any]],
) -> ForecastHistory:
    has_inputs = (
        is_usable(series.realized) if model == "realized_gjr" else np.ones(len(inputs), bool)
    )
    if len(complete := np.flatnonzero(has_inputs)) < settings.min_days:
        needs = "a close-to-close return"
        if model == "realized_gjr":
            needs += " and a realized variance"
        return ForecastHistory(
            FORECASTS.empty(),
            f"it needs {settings.min_days} days with {needs}; there are {len(complete)}",
        )
    first, terms, horizons = (
        int(complete[settings.min_days - 1]),
        _terms(series, model),
        np.array(settings.horizons),
    )
    predictions = Predictions(len(inputs), len(horizons))
    # As for the session, the first fit's errors on its own sample help to set the first intervals.
    days = np.arange(max(first + 1 - settings.min_days, 0) + _START_DAYS, len(inputs))
    for refit in refits(days, settings):
        squares = inputs.variance[refit.sample]
        fit = {"omega": 0.0, "rise": 1 - decay, "fall": 1 - decay, "beta": decay}
        persistence = 1.0
        if model != "ewma":
            sample = {name: values[refit.sample] for name, values in terms.items()}
            digest = hashlib.sha256(np.array([squares, *sample.values()]).tobytes()).hexdigest()[
                :16
            ]
            try:
                fit = known.get(digest) or fit_variance_equation(squares, sample)
            except CannotFit as reason:
                predictions.notes[days[refit.rows]] = str(reason)
                continue
            labels = {
                "model": model,
                "fit_date": inputs.dates[refit.sample.stop - 1].item(),
                "n_obs": len(squares),
                "input_digest": digest,
            }
            fits += [labels | {"term": term, "estimate": fit[term]} for term in sorted(fit)]
            shares = sum(fit[name] * values.mean() for name, values in sample.items())
            persistence = min(fit["beta"] + shares / squares.mean(), _MOST_PERSISTENT)
        parts = (fit[name] * values[refit.span] for name, values in terms.items())
        drivers = fit["omega"] + reduce(np.add, parts)
        start = squares[:_START_DAYS].mean()
        path = _after_shocks(fit["beta"], start, drivers, inputs.variance[refit.span], decay)
        tomorrow = path[refit.offsets + 1]
        predictions.variance[days[refit.rows]] = _ahead(
            tomorrow, fit["omega"], persistence, horizons
        )
    return ForecastHistory(
        forecast_rows(inputs, model, predictions.variance, predictions, first, settings)
    )


def _after_shocks(
    beta: float, start: float, drivers: Floats, squares: Floats, decay: float
) -> Floats:
    """The recursion, in which a shock weighs at least what it does in ``ewma``.

    A fit to years without a crash can give returns, or those of one sign, no weight at all.
    """
    path = recursion(beta, np.append(start, drivers))
    least = np.where(squares > _SHOCK**2 * path[:-1], (1 - decay) * squares, 0.0)
    return recursion(beta, np.append(start, np.maximum(drivers, least)))


def _ahead(tomorrow: Floats, omega: float, persistence: float, horizons: np.ndarray) -> Floats:
    """The mean variance over each horizon, from that of its first day."""
    powers = persistence ** np.arange(horizons[-1])
    totals = powers.cumsum()
    carried, added = (
        path[horizons - 1] / horizons for path in (totals, (totals - powers).cumsum())
    )
    return tomorrow[:, None] * carried + omega * added
