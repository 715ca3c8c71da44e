import numpy as np
import polars as pl
import pytest
from arch.univariate import GARCH, ZeroMean
from numpy.testing import assert_allclose

from voltick.forecast.api import forecast_variance
from voltick.forecast.heavy import fit_equations, heavy_coefficients
from voltick.forecast.inputs import collect_inputs
from voltick.settings.forecasts import ForecastSettings

TRUTH = {
    "measure_omega": 5e-6,
    "measure_alpha": 0.35,
    "measure_beta": 0.6,
    "return_omega": 8e-6,
    "return_alpha": 0.45,
    "return_beta": 0.65,
}


def heavy_days(seed, n_days):
    generator = np.random.default_rng(seed)
    omega, alpha, beta, return_omega, return_alpha, return_beta = TRUTH.values()
    mean, variance, days = 1e-4, 1.5e-4, []
    shocks = generator.gamma(6, 1 / 6, n_days), generator.standard_normal(n_days)
    for error, shock in zip(*shocks, strict=True):
        measure = mean * error
        days.append((measure, variance**0.5 * shock))
        mean = omega + alpha * measure + beta * mean
        variance = return_omega + return_alpha * measure + return_beta * variance
    return pl.DataFrame(days, ["rv_5m", "ret_cc"], orient="row")


def whole_sample(daily):
    return forecast_variance(daily, models="heavy", min_days=len(daily), window=len(daily))


def test_the_measure_equation_is_archs_garch_on_the_square_root():
    measure = heavy_days(0, 1500)["rv_5m"].to_numpy() * 1e4
    (ours,) = fit_equations(measure, [slice(None)])
    start = (ours.initial - ours.omega) / (ours.alpha + ours.beta)
    theirs = ZeroMean(np.sqrt(measure), volatility=GARCH(), rescale=False).fit(
        disp=False, backcast=start, tol=1e-12
    )
    assert_allclose([ours.omega, ours.alpha, ours.beta], theirs.params, atol=1e-3)
    assert_allclose(ours.means(measure)[:-1], theirs.conditional_volatility**2, rtol=2e-3)


def test_both_equations_centre_on_the_truth_with_errors_that_match_their_spread():
    def coefficients(daily):
        columns = {name: daily[name].to_numpy() for name in daily.columns}
        inputs = collect_inputs("rv_5m", np.arange(3000).astype("datetime64[D]"), columns)
        return heavy_coefficients(inputs, slice(0, 3000), ForecastSettings())

    fits = pl.DataFrame([row for seed in range(30) for row in coefficients(heavy_days(seed, 3000))])
    for term, truth in TRUTH.items():
        own = fits.filter(term=term)
        spread = own["estimate"].std()
        assert own["estimate"].mean() == pytest.approx(truth, abs=0.75 * spread)
        assert 0.6 < own["std_error"].mean() / spread < 1.5


def test_forecasts_follow_the_two_equations():
    daily = heavy_days(1, 600)
    result = whole_sample(daily)
    fit = result.coefficients.filter(model="heavy")["estimate"]
    omega, alpha, beta, return_omega, return_alpha, return_beta = fit
    mean = variance = 1e-4
    path = []
    for measure in [*daily["rv_5m"], *[None] * 21]:
        measure = mean if measure is None else measure
        mean = omega + alpha * measure + beta * mean
        variance = return_omega + return_alpha * measure + return_beta * variance
        path.append((mean, variance))
    expected = [np.mean(path[599 : 599 + horizon], axis=0) for horizon in (1, 5, 22)]
    latest = result.latest.filter(model="heavy").select("variance", "return_variance")
    assert_allclose(latest, expected, rtol=1e-10)


def test_without_returns_only_the_return_variance_is_missing():
    daily = heavy_days(2, 300)
    full, bare = (whole_sample(d).latest.filter(model="heavy") for d in (daily, daily["rv_5m"]))
    assert bare["variance"].equals(full["variance"])
    assert bare["return_variance"].is_null().all()
    assert "ret_cc" in bare["note"][0]


def test_a_fit_does_not_move_with_the_last_bits_of_the_data():
    measure = heavy_days(3, 1000)["rv_5m"].to_numpy()
    shaken = measure * (1 + 2e-16 * np.random.default_rng(0).integers(-2, 3, 1000))
    first, second = (fit_equations(each, [slice(None)])[0] for each in (measure, shaken))
    assert_allclose(first.means(measure), second.means(measure), rtol=1e-12)
