"""Forecasts from a Kalman filter of latent log variance, built on the IV persistence."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from voltick.forecast.inputs import Days, Floats, ForecastInputs
from voltick.forecast.predictions import CannotFit, Coefficient, Predictions
from voltick.forecast.state_space import LatentModel, filter_states, latent_moments
from voltick.forecast.whittle import checked_noise_ratio, two_components
from voltick.forecast.windows import refits
from voltick.inference.persistence import far_lag
from voltick.inference.persistence.estimators import fit_stack
from voltick.inference.persistence.model import NOISE_RATIO_CAP
from voltick.inference.persistence.stack import Stack
from voltick.settings.estimators import Estimator
from voltick.settings.forecasts import ForecastSettings

_MOST_PERSISTENT = 0.999
_WEAK_F = 10.0


@dataclass(frozen=True)
class LatentFit:
    model: LatentModel
    iv_estimate: float
    iv_std_error: float
    noise_ratio: float
    far_lag_stat: float
    flags: tuple[str, ...]


@dataclass(frozen=True)
class FilteredVariance:
    """A value for each day asked for; NaN where there is a note."""

    variance: Floats
    lower: Floats
    upper: Floats
    n_components: Floats
    persistence: Floats
    notes: NDArray[np.object_]


def fit_latent(log_variance: Floats, settings: ForecastSettings) -> LatentFit:
    """The filter's parameters on one window.

    With one component they follow from the IV persistence π and noise ratio λ, since
    var(Δx) = var(ε) · (2/(1 + π) + 2λ) and var(η) = λ var(ε); a λ that the likelihood rejects
    is refitted. With two, the slow root is the larger of π and the far-lag estimate, and the
    rest is fitted around it.
    """
    estimator = Estimator.parse("iv_{}_{}".format(*settings.instrument_lags))
    stack = Stack([log_variance])
    fits = fit_stack(stack, estimator)
    if reason := fits.reasons[0]:
        raise CannotFit(f"no persistence estimate: {reason[0].lower()}{reason[1:-1]}")
    estimate, noise_ratio = float(fits.estimate[0]), float(fits.noise_ratio[0])
    check = far_lag.far_lag_check(stack)
    statistic = float(check.statistic[0])

    model, root, ratio = None, estimate, noise_ratio
    called_for = settings.second_component == "auto" and statistic > far_lag.CRITICAL_VALUE
    if called_for or settings.second_component == "always":
        slow_root = float(np.fmax(check.far[0], estimate))
        if model := two_components(log_variance, _clipped(slow_root)):
            root = slow_root
    if model is None:
        ratio = checked_noise_ratio(log_variance, _clipped(root), noise_ratio)
        shocks = float(np.diff(log_variance).var()) / (2 / (1 + _clipped(root)) + 2 * ratio)
        if not shocks > 0:
            raise CannotFit("the series changes by the same factor every day")
        mean = float(log_variance.mean())
        model = LatentModel(mean, _clipped(root), shocks, ratio * shocks)
    raised = {
        "filter_weak_instruments": fits.first_stage_f[0] < _WEAK_F,
        "noise_ratio_refitted": ratio != noise_ratio,
        "persistence_clipped": root != model.persistence,
        "two_components": model.n_components == 2,
    }
    flags = tuple(flag for flag, is_raised in raised.items() if is_raised)
    return LatentFit(model, estimate, float(fits.std_error[0]), noise_ratio, statistic, flags)


def _clipped(root: float) -> float:
    return min(max(root, 0.0), _MOST_PERSISTENT)


def predict_kalman(inputs: ForecastInputs, days: Days, settings: ForecastSettings) -> Predictions:
    """The mean over the horizon of exp(m + (P + var η)/2), the expected measure on a day whose
    latent log variance has mean m and variance P."""
    predictions = Predictions(len(days), len(settings.horizons))
    horizons, log_variance = np.array(settings.horizons), np.log(inputs.variance)
    for refit in refits(days, settings):
        try:
            fit = fit_latent(log_variance[refit.sample], settings)
        except CannotFit as reason:
            predictions.notes[refit.rows] = str(reason)
            continue
        states = filter_states(log_variance[refit.span], fit.model)[refit.offsets]
        mean, variance = latent_moments(states, fit.model, horizons[-1])
        expected = np.exp(mean + (variance + fit.model.noise_variance) / 2)[:, 1:]
        predictions.variance[refit.rows] = expected.cumsum(axis=1)[:, horizons - 1] / horizons
        for flag in fit.flags:
            predictions.flags[flag][refit.rows] = True
    return predictions


def filter_variance(
    inputs: ForecastInputs, days: Days, settings: ForecastSettings
) -> FilteredVariance:
    """Each day's latent variance, on the scale at which the measure is unbiased for it."""
    values = np.full((5, len(days)), np.nan)
    notes = np.full(len(days), None, dtype=object)
    if "kalman" not in settings.models:
        notes[:] = "kalman is not among the models"
    else:
        notes[days < settings.min_days - 1] = f"the filter starts on day {settings.min_days}"
    ready = np.flatnonzero(notes == np.array(None))
    quantile = NormalDist().inv_cdf((1 + settings.level) / 2)
    log_variance = np.log(inputs.variance)
    for refit in refits(days[ready], settings):
        rows = ready[refit.rows]
        try:
            model = fit_latent(log_variance[refit.sample], settings).model
        except CannotFit as reason:
            notes[rows] = str(reason)
            continue
        states = filter_states(log_variance[refit.span], model)[refit.offsets]
        mean, variance = (moment[:, 0] for moment in latent_moments(states, model, 0))
        centre, reach = mean + model.noise_variance / 2, quantile * np.sqrt(variance)
        values[:3, rows] = np.exp([centre + variance / 2, centre - reach, centre + reach])
        values[3, rows], values[4, rows] = model.n_components, model.persistence
    overflowed = np.isinf(values).any(axis=0)
    values[:, overflowed], notes[overflowed] = np.nan, "the filtered variance is too large to hold"
    expected, lower, upper, n_components, persistence = values
    return FilteredVariance(expected, lower, upper, n_components, persistence, notes)


def kalman_coefficients(
    inputs: ForecastInputs, sample: slice, settings: ForecastSettings
) -> list[Coefficient]:
    """The estimates that the filter rests on, then its own parameters."""
    log_variance = np.log(inputs.variance[sample])
    fit, n_obs = fit_latent(log_variance, settings), len(log_variance)
    model = fit.model
    terms = {
        "far_lag_stat": fit.far_lag_stat,
        "log_mean": model.mean,
        "persistence": model.persistence,
        "shock_variance": model.shock_variance,
        "noise_variance": model.noise_variance,
    }
    if model.n_components == 2:
        terms["fast_persistence"] = model.fast_persistence
        terms["fast_shock_variance"] = model.fast_shock_variance
    note = "only iv_persistence has a standard error"
    noise_ratio = Coefficient("iv_noise_ratio", fit.noise_ratio, n_obs, note=note)
    if fit.noise_ratio >= NOISE_RATIO_CAP:
        noise_ratio = replace(noise_ratio, estimate=None, note="too large to measure")
    return [
        Coefficient("iv_persistence", fit.iv_estimate, n_obs, std_error=fit.iv_std_error),
        noise_ratio,
        *(Coefficient(term, value, n_obs, note=note) for term, value in terms.items()),
    ]
