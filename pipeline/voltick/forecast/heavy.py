"""The HEAVY model of Shephard and Sheppard (2010), J. Applied Econometrics 25(2).

    E(RM_t | past)  = μ_t = ω_m + α_m RM_{t−1} + β_m μ_{t−1},    α_m + β_m < 1
    E(r_t² | past)  = h_t = ω_r + α_r RM_{t−1} + β_r h_{t−1},    β_r < 1

Each equation minimizes Σ (ln m_t + y_t/m_t) by itself, with m its mean and y its outcome.
Returns are not demeaned. The first equation needs the realized measure RM alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voltick.forecast.inputs import Days, Floats, ForecastInputs
from voltick.forecast.predictions import CannotFit, Coefficient, Predictions
from voltick.forecast.regression import lag_count
from voltick.forecast.variance_equations import Window, fit_windows
from voltick.forecast.windows import refits
from voltick.numerics.banded import recursion
from voltick.numerics.hac import variance_of_sum
from voltick.settings.forecasts import ForecastSettings

_MOST_PERSISTENT = 0.9999


@dataclass(frozen=True)
class Equation:
    omega: float
    alpha: float
    beta: float
    initial: float
    """The mean on the sample's first day."""
    at_bound: bool = False

    def means(self, measure: Floats) -> Floats:
        """The conditional mean of each day, and last of the day after them."""
        return recursion(self.beta, np.append(self.initial, self.omega + self.alpha * measure))

    def log_slopes(self, measure: Floats) -> tuple[Floats, Floats]:
        """Each day's mean, and the derivatives of its log by omega, alpha and beta."""
        means = self.means(measure[:-1])
        drivers = np.zeros((len(measure), 3), order="F")
        drivers[1:, 0], drivers[1:, 1], drivers[1:, 2] = 1.0, measure[:-1], means[:-1]
        return means, recursion(self.beta, drivers) / means[:, None]


def fit_equations(
    measure: Floats, samples: Sequence[slice], squares: Floats | None = None, least_days: int = 0
) -> list[Equation | str]:
    """On each sample the measure's own equation, or that of these squared returns, or why none.

    The recursion starts at the mean of the measure's first √T days, rescaled to the outcome's
    level. Days whose square is NaN move the mean but are not scored; ``least_days`` must be.
    """
    windows = [
        _window((measure if squares is None else squares)[sample], measure[sample], least_days)
        for sample in samples
    ]
    upper = (10.0, _MOST_PERSISTENT, 1.0) if squares is None else (10.0, np.inf, _MOST_PERSISTENT)
    return [
        fit
        if isinstance(fit, str)
        else Equation(fit.omega, fit.coefficients[0], fit.beta, fit.initial, fit.at_bound)
        for fit in fit_windows(windows, upper, is_stationary=squares is None)
    ]


def _window(outcome: Floats, measure: Floats, least_days: int) -> Window | str:
    known = outcome[np.isfinite(outcome)]
    if len(known) < least_days:
        return f"fewer than {least_days} days in the window have ret_cc"
    level, measure_level = float(known.mean()), float(measure.mean())
    if not (0 < level < np.inf and measure_level < np.inf):
        return "the values in the window are all zero, or too large"
    initial = float(measure[: int(np.sqrt(len(measure)))].mean()) / measure_level * level
    return Window(outcome, [measure], initial)


def _both_equations(
    inputs: ForecastInputs, samples: Sequence[slice], settings: ForecastSettings
) -> list[tuple[Equation | str, Equation | str]]:
    of_returns = fit_equations(inputs.variance, samples, inputs.returns**2, settings.min_days // 2)
    return list(zip(fit_equations(inputs.variance, samples), of_returns, strict=True))


def predict_heavy(inputs: ForecastInputs, days: Days, settings: ForecastSettings) -> Predictions:
    """Both equations iterated ahead, with the expected measure in place of the unknown one."""
    predictions = Predictions(len(days), len(settings.horizons))
    horizons = np.array(settings.horizons)

    def averaged(path: list[Floats]) -> Floats:
        return np.cumsum(path, axis=0)[horizons - 1].T / horizons

    schedule = list(refits(days, settings))
    fits = _both_equations(inputs, [refit.sample for refit in schedule], settings)
    for refit, (own, returns) in zip(schedule, fits, strict=True):
        if isinstance(own, str):
            predictions.notes[refit.rows] = own
            continue
        seen = inputs.variance[refit.span]
        measures = [own.means(seen)[refit.offsets + 1]]
        while len(measures) < horizons[-1]:
            measures.append(own.omega + (own.alpha + own.beta) * measures[-1])
        predictions.variance[refit.rows] = averaged(measures)
        if isinstance(returns, str):
            predictions.notes[refit.rows] = f"no return_variance: {returns}"
            continue
        variances = [returns.means(seen)[refit.offsets + 1]]
        for expected in measures[:-1]:
            variances.append(
                returns.omega + returns.alpha * expected + returns.beta * variances[-1]
            )
        predictions.return_variance[refit.rows] = averaged(variances)
    return predictions


def heavy_coefficients(
    inputs: ForecastInputs, sample: slice, settings: ForecastSettings
) -> list[Coefficient]:
    """Both equations, with sandwich errors whose middle is Newey and West's."""
    measure = inputs.variance[sample]
    lags = lag_count(settings.newey_west_lags, 1)
    ((own, returns),) = _both_equations(inputs, [sample], settings)
    if isinstance(own, str):
        raise CannotFit(own)
    rows = _described("measure", own, measure, measure, lags)
    if isinstance(returns, str):
        terms = ("return_omega", "return_alpha", "return_beta")
        return rows + [Coefficient(term, None, 0, note=returns) for term in terms]
    return rows + _described("return", returns, inputs.returns[sample] ** 2, measure, lags)


def _described(
    name: str, equation: Equation, outcome: Floats, measure: Floats, lags: int
) -> list[Coefficient]:
    known = np.isfinite(outcome)
    n_obs = int(known.sum())
    terms = {f"{name}_{part}": getattr(equation, part) for part in ("omega", "alpha", "beta")}
    means, slopes = equation.log_slopes(measure)
    norms = np.linalg.norm(slopes[known], axis=0)
    unit_slopes = slopes[known] / norms
    if equation.at_bound or not np.isfinite(norms).all() or np.linalg.cond(unit_slopes) > 1e8:
        note = "no standard error: a parameter is at its limit or is not determined"
        return [Coefficient(term, value, n_obs, note=note) for term, value in terms.items()]
    influence = np.linalg.pinv(unit_slopes).T / norms * (outcome / means - 1)[known, None]
    errors = np.sqrt(variance_of_sum(influence.T, lags + 1, "bartlett")).tolist()
    return [
        Coefficient(term, value, n_obs, std_error=error, newey_west_lags=lags)
        for (term, value), error in zip(terms.items(), errors, strict=True)
    ]
