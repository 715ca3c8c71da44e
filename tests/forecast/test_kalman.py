import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.sarimax import SARIMAX

from support.forecast_data import noisy_variance
from voltick.forecast.api import forecast_variance
from voltick.forecast.kalman import fit_latent
from voltick.forecast.state_space import LatentModel, filter_states
from voltick.inference.persistence.api import estimate_persistence
from voltick.settings.forecasts import ForecastSettings

TWO_ROOTS = ((0.99, 0.12), (0.7, 0.3))


def peer(log_variance, model):
    space = MLEModel(log_variance, k_states=2, initialization="stationary", tolerance=0)
    space["design"], space["obs_intercept"] = [[1.0, 1.0]], [model.mean]
    space["obs_cov"], space["selection"] = [[model.noise_variance]], np.eye(2)
    space["transition"] = np.diag([model.persistence, model.fast_persistence])
    space["state_cov"] = np.diag([model.shock_variance, model.fast_shock_variance])
    return space.filter([])


def test_one_component_equals_statsmodels_autoregression_with_measurement_error():
    observed = np.log(noisy_variance(0, 400)[1])
    states = filter_states(observed, LatentModel(-9.0, 0.97, 0.04, 0.16))
    theirs = SARIMAX(observed + 9, order=(1, 0, 0), measurement_error=True, tolerance=0)
    filtered = theirs.filter([0.97, 0.16, 0.04])
    assert_allclose(states[:, 0], filtered.filtered_state[0], atol=1e-12)
    assert_allclose(states[:, 2], filtered.filtered_state_cov[0, 0], rtol=1e-12)


@pytest.mark.parametrize(("second_component", "count"), [("never", 1), ("always", 2)])
def test_stored_values_equal_statsmodels_at_the_stored_parameters(second_component, count):
    observed = noisy_variance(1, 900, TWO_ROOTS)[1]
    result = forecast_variance(observed, models="kalman", second_component=second_component)
    fit = result.coefficients.filter(model="kalman")
    terms = dict(fit.select("term", "estimate").iter_rows())
    names = ("log_mean", "persistence", "shock_variance", "noise_variance")
    names += ("fast_persistence", "fast_shock_variance")
    model = LatentModel(*(terms.get(name, 0.0) for name in names))
    theirs = peer(np.log(observed), model)

    ahead = theirs.get_forecast(22)
    expected = np.exp(ahead.predicted_mean + ahead.var_pred_mean / 2)
    means = [expected[:horizon].mean() for horizon in (1, 5, 22)]
    assert_allclose(result.latest.filter(model="kalman")["variance"], means, rtol=1e-10)

    since = fit["fit_date"][0]
    centre = (model.mean + theirs.filtered_state.sum(axis=0) + model.noise_variance / 2)[since:]
    spread = theirs.filtered_state_cov.sum(axis=(0, 1))[since:]
    days = result.filtered_volatility[since:]
    assert_allclose(days["variance"], np.exp(centre + spread / 2), rtol=1e-10)
    assert_allclose(days["upper"], np.exp(centre + 1.959963984540054 * spread**0.5), rtol=1e-10)
    assert set(days["n_components"]) == {count}


def test_one_component_is_the_iv_estimate_and_recovers_the_truth():
    observed = noisy_variance(2, 20_000)[1]
    model = fit_latent(np.log([observed]), ForecastSettings(second_component="never"))[0].model
    headline = estimate_persistence(observed)
    assert model.persistence == pytest.approx(headline.estimate, rel=1e-12)
    assert model.noise_variance / model.shock_variance == pytest.approx(headline.noise_ratio)
    assert_allclose([model.shock_variance, model.noise_variance], [0.04, 0.16], rtol=0.2)


def test_a_noise_ratio_beyond_measuring_is_refitted_near_the_truth():
    series = [np.log(noisy_variance(seed, 1000, [(0.98, 0.1)])[1]) for seed in range(60)]
    fits = fit_latent(np.array(series), ForecastSettings(second_component="never"))
    capped = [fit for fit in fits if fit.noise_ratio == 1000]
    assert len(capped) >= 5
    assert all("noise_ratio_refitted" in fit.flags for fit in capped)
    ratios = [fit.model.noise_variance / fit.model.shock_variance for fit in capped]
    assert np.median(ratios) == pytest.approx(16, rel=0.4)


def test_the_far_lag_check_brings_in_a_second_component_near_the_truth():
    (fit,) = fit_latent(np.log([noisy_variance(3, 40_000, TWO_ROOTS)[1]]), ForecastSettings())
    assert fit.flags == ("two_components",)
    assert fit.model.persistence == pytest.approx(0.99, abs=0.004)
    assert fit.model.fast_persistence == pytest.approx(0.7, abs=0.06)
    variances = [fit.model.shock_variance, fit.model.fast_shock_variance, fit.model.noise_variance]
    assert_allclose(variances, [0.0144, 0.09, 0.16], rtol=0.2)


def test_one_root_seldom_gets_a_second_component():
    series = [np.log(noisy_variance(seed, 1000)[1]) for seed in range(100)]
    fits = fit_latent(np.array(series), ForecastSettings())
    assert sum(fit.model.n_components == 2 for fit in fits) <= 12


def test_forecasts_from_logs_are_unbiased_and_the_filter_beats_the_measure():
    latent, observed = noisy_variance(4, 4000, [(0.9, 0.3)], noise=0.6)
    result = forecast_variance(observed, models=("har_log", "kalman"), horizons=1)
    for model in ("har_log", "kalman"):
        forecast = result.forecasts.filter(model=model)["variance"].to_numpy()[:-1]
        # Without the correction this mean is 1.3.
        assert np.mean(observed[250:] / forecast) == pytest.approx(1, abs=0.05)
    filtered = result.filtered_volatility["variance"].to_numpy()[249:]
    assert np.mean(latent[249:] / filtered) == pytest.approx(1, abs=0.05)
    assert np.log(filtered / latent[249:]).std() < 0.7 * np.log(observed / latent).std()
