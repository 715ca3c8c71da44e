"""Forecasts from a Kalman filter of latent log variance, built on the IV persistence."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from voltick.forecast.inputs import Days, Floats, ForecastInputs
from voltick.forecast.predictions import CannotFit, Coefficient, Predictions
from voltick.forecast.state_space import LatentModel, filter_states, latent_moments
from voltick.forecast.whittle import checked_noise_ratio, two_components
from voltick.forecast.windows import Refit, refits
from voltick.inference.persistence import far_lag
from voltick.inference.persistence.estimators import Fits, fit_stack
from voltick.inference.persistence.model import NOISE_RATIO_CAP
from voltick.inference.persistence.stack import Stack
from voltick.numerics.packing import packed
from voltick.settings.estimators import Estimator
from voltick.settings.forecasts import ForecastSettings

_MOST_PERSISTENT = 0.999
_WEAK_F = 10.0
_WINDOWS_AT_ONCE = 100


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


def fit_latent(windows: Floats, settings: ForecastSettings) -> list[LatentFit | str]:
    """The filter's parameters on each window (rows) of log variance, or why it has none.

    With one component they follow from the IV persistence π and noise ratio λ, since
    var(Δx) = var(ε) · (2/(1 + π) + 2λ) and var(η) = λ var(ε); a λ that the likelihood rejects
    is refitted. With two, the slow root is the larger of π and the far-lag estimate, and the
    rest is fitted around it.
    """
    estimator = Estimator.parse("iv_{}_{}".format(*settings.instrument_lags))
    stack = Stack(windows)
    fits, check = fit_stack(stack, estimator), far_lag.far_lag_check(stack)
    return [_fit_window(window, row, fits, check, settings) for row, window in enumerate(windows)]


def _fit_window(
    log_variance: Floats,
    row: int,
    fits: Fits,
    check: far_lag.FarLagCheck,
    settings: ForecastSettings,
) -> LatentFit | str:
    if reason := fits.reasons[row]:
        return f"no persistence estimate: {reason[0].lower()}{reason[1:-1]}"
    estimate, noise_ratio = float(fits.estimate[row]), float(fits.noise_ratio[row])
    statistic = float(check.statistic[row])

    model, root, ratio = None, estimate, noise_ratio
    called_for = settings.second_component == "auto" and statistic > far_lag.CRITICAL_VALUE
    if called_for or settings.second_component == "always":
        slow_root = float(np.fmax(check.far[row], estimate))
        if model := two_components(log_variance, _clipped(slow_root)):
            root = slow_root
    if model is None:
        ratio = checked_noise_ratio(log_variance, _clipped(root), noise_ratio)
        shocks = float(np.diff(log_variance).var()) / (2 / (1 + _clipped(root)) + 2 * ratio)
        if not shocks > 0:
            return "the series changes by the same factor every day"
        mean = float(log_variance.mean())
        model = LatentModel(mean, _clipped(root), shocks, ratio * shocks)
    raised = {
        "filter_weak_instruments": fits.first_stage_f[row] < _WEAK_F,
        "noise_ratio_refitted": ratio != noise_ratio,
        "persistence_clipped": root != model.persistence,
        "two_components": model.n_components == 2,
    }
    flags = tuple(flag for flag, is_raised in raised.items() if is_raised)
    return LatentFit(model, estimate, float(fits.std_error[row]), noise_ratio, statistic, flags)


def _clipped(root: float) -> float:
    return min(max(root, 0.0), _MOST_PERSISTENT)


class KalmanFilter:
    """One series' filter. Forecasts, filtered days and coefficients share its fits and states."""

    def __init__(self, inputs: ForecastInputs, settings: ForecastSettings) -> None:
        self._log_variance, self._settings = np.log(inputs.variance), settings
        self._fits: dict[int, LatentFit | str] = {}
        self._states: dict[int, Floats] = {}

    def predict(self, days: Days) -> Predictions:
        """The mean over the horizon of exp(m + (P + var η)/2), the expected measure on a day whose
        latent log variance has mean m and variance P."""
        horizons = np.array(self._settings.horizons)
        predictions = Predictions(len(days), len(horizons))
        for refit, fit in self._fitted(days):
            if isinstance(fit, str):
                predictions.notes[refit.rows] = fit
                continue
            mean, variance = self._moments(refit, fit.model, horizons[-1])
            expected = np.exp(mean + (variance + fit.model.noise_variance) / 2)[:, 1:]
            predictions.variance[refit.rows] = expected.cumsum(axis=1)[:, horizons - 1] / horizons
            for flag in fit.flags:
                predictions.flags[flag][refit.rows] = True
        return predictions

    def filtered(self, days: Days) -> FilteredVariance:
        """Each day's latent variance, on the scale at which the measure is unbiased for it."""
        settings, values = self._settings, np.full((5, len(days)), np.nan)
        notes = np.full(len(days), None, dtype=object)
        if "kalman" not in settings.models:
            notes[:] = "kalman is not among the models"
        else:
            notes[days < settings.min_days - 1] = f"the filter starts on day {settings.min_days}"
        ready = np.flatnonzero(notes == np.array(None))
        quantile = NormalDist().inv_cdf((1 + settings.level) / 2)
        for refit, fit in self._fitted(days[ready]):
            rows = ready[refit.rows]
            if isinstance(fit, str):
                notes[rows] = fit
                continue
            model = fit.model
            mean, variance = (moment[:, 0] for moment in self._moments(refit, model, 0))
            centre, reach = mean + model.noise_variance / 2, quantile * np.sqrt(variance)
            values[:3, rows] = np.exp([centre + variance / 2, centre - reach, centre + reach])
            values[3, rows], values[4, rows] = model.n_components, model.persistence
        overflowed = np.isinf(values).any(axis=0)
        values[:, overflowed] = np.nan
        notes[overflowed] = "the filtered variance is too large to hold"
        expected, lower, upper, n_components, persistence = values
        return FilteredVariance(expected, lower, upper, n_components, persistence, notes)

    def coefficients(self) -> list[Coefficient]:
        """The estimates that the latest fit rests on, then its own parameters."""
        ((refit, fit),) = self._fitted(np.array([len(self._log_variance) - 1]))
        if isinstance(fit, str):
            raise CannotFit(fit)
        return _described(fit, refit.sample.stop - refit.sample.start)

    def _fitted(self, days: Days) -> Iterator[tuple[Refit, LatentFit | str]]:
        wanted = list(refits(days, self._settings))
        new = [refit.sample for refit in wanted if refit.sample.stop not in self._fits]
        # Windows of one length need no padding, so no bit of a fit depends on those beside it.
        for _, alike in groupby(new, lambda sample: sample.stop - sample.start):
            for samples in packed(alike, lambda _: 1, _WINDOWS_AT_ONCE, _WINDOWS_AT_ONCE):
                windows = np.array([self._log_variance[sample] for sample in samples])
                fits = fit_latent(windows, self._settings)
                self._fits |= {one.stop: fit for one, fit in zip(samples, fits, strict=True)}
        return ((refit, self._fits[refit.sample.stop]) for refit in wanted)

    def _moments(self, refit: Refit, model: LatentModel, steps: int) -> tuple[Floats, Floats]:
        """The states are kept for every day that the fit may serve."""
        sample, settings = refit.sample, self._settings
        skipped = 0 if sample.stop == settings.min_days else sample.stop - 1 - sample.start
        if sample.stop not in self._states:
            seen = self._log_variance[sample.start : sample.stop - 1 + settings.refit_days]
            self._states[sample.stop] = filter_states(seen, model, skipped)
        return latent_moments(self._states[sample.stop][refit.offsets - skipped], model, steps)


def _described(fit: LatentFit, n_obs: int) -> list[Coefficient]:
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
