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
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import polars as pl

from voltick.forecast.history import ForecastHistory, forecast_rows
from voltick.forecast.inputs import Floats, ForecastInputs, collect_inputs, is_usable
from voltick.forecast.predictions import Predictions
from voltick.forecast.scoreboard import CLOSE_TO_CLOSE, scored_forecasts
from voltick.forecast.variance_equations import Window, fit_windows
from voltick.forecast.windows import Refit, refits
from voltick.numerics.banded import recursion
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


def fit_variance_equations(
    squares: Floats, terms: Mapping[str, Floats], samples: Sequence[slice]
) -> list[dict[str, float] | str]:
    """On each sample ``omega``, ``beta`` and a coefficient for each term, or why there are none."""
    stacked = np.array(list(terms.values()))

    def window(sample: slice) -> Window | str:
        own = stacked[:, sample]
        if not (squares[sample].max() > _LEAST_SQUARE and np.isfinite(own.sum())):
            return "the price does not move in the window"
        return Window(squares[sample], own, _start(squares[sample]))

    upper = [*[10.0] * (1 + len(terms)), _MOST_PERSISTENT]
    return [
        fit
        if isinstance(fit, str)
        else {
            "omega": fit.omega,
            "beta": fit.beta,
            **dict(zip(terms, fit.coefficients, strict=True)),
        }
        for fit in fit_windows(list(map(window, samples)), upper)
    ]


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
    schedule = list(refits(days, settings))
    fitted: Sequence[dict[str, float] | str]
    if model == "ewma":
        fixed = {"omega": 0.0, "rise": 1 - decay, "fall": 1 - decay, "beta": decay}
        fitted = [fixed] * len(schedule)
    else:
        fitted = _fitted(inputs, model, terms, schedule, known, fits)
    tomorrow, (omegas, persistences) = np.full(len(days), np.nan), np.ones((2, len(schedule)))
    for place, (refit, fit) in enumerate(zip(schedule, fitted, strict=True)):
        if isinstance(fit, str):
            predictions.notes[days[refit.rows]] = fit
            continue
        squares, omegas[place] = inputs.variance[refit.sample], fit["omega"]
        if model != "ewma":
            shares = sum(fit[name] * values[refit.sample].sum() for name, values in terms.items())
            persistences[place] = min(fit["beta"] + shares / squares.sum(), _MOST_PERSISTENT)
        parts = (fit[name] * values[refit.span] for name, values in terms.items())
        drivers = fit["omega"] + reduce(np.add, parts)
        path = _after_shocks(
            fit["beta"], _start(squares), drivers, inputs.variance[refit.span], decay
        )
        tomorrow[refit.rows] = path[refit.offsets + 1]
    served = [len(refit.offsets) for refit in schedule]
    carried, added = (
        each.repeat(served, axis=0) for each in _ahead(omegas, persistences, horizons)
    )
    predictions.variance[days] = tomorrow[:, None] * carried + added
    return ForecastHistory(
        forecast_rows(inputs, model, predictions.variance, predictions, first, settings)
    )


def _fitted(
    inputs: ForecastInputs,
    model: str,
    terms: Mapping[str, Floats],
    schedule: Sequence[Refit],
    known: Mapping[str, dict[str, float]],
    rows: list[dict[str, Any]],
) -> list[dict[str, float] | str]:
    """Each refit's parameters, which are also added to the ``rows`` of ``return_forecast_fits``."""
    series = np.array([inputs.variance, *terms.values()])
    samples = [each.sample for each in schedule]
    digests = [hashlib.sha256(series[:, sample].tobytes()).hexdigest()[:16] for sample in samples]
    new = {
        digest: sample
        for digest, sample in zip(digests, samples, strict=True)
        if digest not in known
    }
    made = fit_variance_equations(inputs.variance, terms, list(new.values()))
    by_digest = {**known, **dict(zip(new, made, strict=True))}
    for digest, sample in zip(digests, samples, strict=True):
        if not isinstance(fit := by_digest[digest], str):
            labels = {
                "model": model,
                "fit_date": inputs.dates[sample.stop - 1].item(),
                "n_obs": sample.stop - sample.start,
                "input_digest": digest,
            }
            rows += [labels | {"term": term, "estimate": fit[term]} for term in sorted(fit)]
    return [by_digest[digest] for digest in digests]


def _after_shocks(
    beta: float, start: float, drivers: Floats, squares: Floats, decay: float
) -> Floats:
    """The recursion, in which a shock weighs at least what it does in ``ewma``.

    A fit to years without a crash can give returns, or those of one sign, no weight at all. Its β
    is then often near 1, so what is added fades at least as fast as in ``ewma``.
    """
    path = recursion(beta, np.append(start, drivers))
    if not (is_shock := squares > _SHOCK**2 * path[:-1]).any():
        return path
    lacking = np.where(is_shock, (1 - decay) * squares - drivers, 0.0).clip(0.0)
    return path + recursion(min(beta, decay), np.append(0.0, lacking))


def _start(squares: Floats) -> float:
    """The first day's h."""
    return float(squares[:_START_DAYS].sum()) / min(len(squares), _START_DAYS)


def _ahead(omegas: Floats, persistences: Floats, horizons: np.ndarray) -> tuple[Floats, Floats]:
    """For each fit, the factor and the term that take a first day's variance to each horizon's."""
    powers = persistences[:, None] ** np.arange(horizons[-1])
    totals = powers.cumsum(axis=1)
    carried, added = (
        path[:, horizons - 1] / horizons for path in (totals, (totals - powers).cumsum(axis=1))
    )
    return carried, omegas[:, None] * added
