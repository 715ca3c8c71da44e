"""The HEAVY model of Shephard and Sheppard (2010), J. Applied Econometrics 25(2).

    E(RM_t | past)  = μ_t = ω_m + α_m RM_{t−1} + β_m μ_{t−1},    α_m + β_m < 1
    E(r_t² | past)  = h_t = ω_r + α_r RM_{t−1} + β_r h_{t−1},    β_r < 1

Each equation minimizes Σ (ln m_t + y_t/m_t) by itself, with m its mean and y its outcome.
Returns are not demeaned. The first equation needs the realized measure RM alone.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from voltick.forecast.inputs import Days, Floats, ForecastInputs
from voltick.forecast.optimize import minimize_in_box
from voltick.forecast.predictions import CannotFit, Coefficient, Predictions
from voltick.forecast.recursions import QuasiLikelihood, recursion
from voltick.forecast.regression import lag_count
from voltick.forecast.windows import refits
from voltick.numerics.hac import variance_of_sum
from voltick.settings.forecasts import ForecastSettings

_MOST_PERSISTENT = 0.9999
_LEAST_CONSTANT = 1e-6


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


def fit_equation(outcome: Floats, measure: Floats, *, stationary: bool) -> Equation:
    """Quasi-maximum likelihood; days whose outcome is NaN move the mean but are not scored.

    ``stationary`` imposes α + β < 1, for the measure's own equation. The recursion starts at the
    mean of the measure's first √T days, rescaled to the outcome's level.
    """
    return _fitted(*(np.asarray(each, float).tobytes() for each in (outcome, measure)), stationary)


@lru_cache(maxsize=4)
def _fitted(outcome_bytes: bytes, measure_bytes: bytes, stationary: bool) -> Equation:
    """Remembered, since the latest window gives both forecasts and coefficients."""
    outcome, measure = np.frombuffer(outcome_bytes), np.frombuffer(measure_bytes)
    known = np.isfinite(outcome)
    level, measure_level = float(outcome[known].mean()), float(measure.mean())
    if not (0 < level < np.inf and measure_level < np.inf):
        raise CannotFit("the values in the window are all zero, or too large")
    scaled, driver = np.where(known, outcome / level, 0.0), measure / measure_level
    initial = float(driver[: int(np.sqrt(len(driver)))].mean())
    terms = np.array([np.ones(len(driver)), driver])
    likelihood = QuasiLikelihood(scaled, known / known.sum(), terms, initial)

    def parameters(point: Floats) -> Floats:
        omega, second, third = point.tolist()
        # α + β and α's share of it, so that the constraints form a box
        return np.array([omega, second * third, second * (1 - third)]) if stationary else point

    def objective(point: Floats) -> tuple[float, Floats]:
        loss, gradient = likelihood(parameters(point))
        if stationary:
            (_, total, share), (_, by_alpha, by_beta) = point.tolist(), gradient.tolist()
            gradient[1:] = share * by_alpha + (1 - share) * by_beta, total * (by_alpha - by_beta)
        return loss, gradient

    if stationary:
        starts = [(0.05, 0.95, 0.4), (0.005, 0.99, 0.1), (0.5, 0.5, 0.5)]
        bounds = [(_LEAST_CONSTANT, 10.0), (0.0, _MOST_PERSISTENT), (0.0, 1.0)]
    else:
        starts = [(0.05, 0.35, 0.6), (0.005, 0.1, 0.9), (0.5, 0.25, 0.25)]
        bounds = [(_LEAST_CONSTANT, 10.0), (0.0, np.inf), (0.0, _MOST_PERSISTENT)]
    point = minimize_in_box(objective, starts, bounds)
    omega, alpha, beta = parameters(point).tolist()
    return Equation(
        omega * level,
        alpha * level / measure_level,
        beta,
        initial * level,
        at_bound=any(value in limits for value, limits in zip(point, bounds, strict=True)),
    )


def _fit_returns(inputs: ForecastInputs, sample: slice, settings: ForecastSettings) -> Equation:
    squares = inputs.returns[sample] ** 2
    if np.isfinite(squares).sum() < settings.min_days // 2:
        raise CannotFit(f"fewer than {settings.min_days // 2} days in the window have ret_cc")
    return fit_equation(squares, inputs.variance[sample], stationary=False)


def predict_heavy(inputs: ForecastInputs, days: Days, settings: ForecastSettings) -> Predictions:
    """Both equations iterated ahead, with the expected measure in place of the unknown one."""
    predictions = Predictions(len(days), len(settings.horizons))
    horizons = np.array(settings.horizons)

    def averaged(path: list[Floats]) -> Floats:
        return np.cumsum(path, axis=0)[horizons - 1].T / horizons

    for refit in refits(days, settings):
        sample, seen = inputs.variance[refit.sample], inputs.variance[refit.span]
        try:
            own = fit_equation(sample, sample, stationary=True)
        except CannotFit as reason:
            predictions.notes[refit.rows] = str(reason)
            continue
        measures = [own.means(seen)[refit.offsets + 1]]
        while len(measures) < horizons[-1]:
            measures.append(own.omega + (own.alpha + own.beta) * measures[-1])
        predictions.variance[refit.rows] = averaged(measures)
        try:
            returns = _fit_returns(inputs, refit.sample, settings)
        except CannotFit as reason:
            predictions.notes[refit.rows] = f"no return_variance: {reason}"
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
    own = fit_equation(measure, measure, stationary=True)
    rows = _described("measure", own, measure, measure, lags)
    try:
        returns = _fit_returns(inputs, sample, settings)
    except CannotFit as reason:
        terms = ("return_omega", "return_alpha", "return_beta")
        return rows + [Coefficient(term, None, 0, note=str(reason)) for term in terms]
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
