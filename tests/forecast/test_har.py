import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from support.forecast_data import daily_measures
from voltick.forecast.api import fit_har, forecast_variance
from voltick.forecast.windows import over_windows

HAR_MODELS = ("har", "har_log", "harq", "har_jumps", "har_semivariance")
DAILY = daily_measures(3, 420)


@pytest.fixture(scope="module")
def spy(reference_data):
    frame = pl.read_csv(reference_data / "daily/highfrequency/SPYRM.csv", try_parse_dates=True)
    return frame.select(date="DT", rv_5m="RV5", bv_5m="BPV5", rq_5m="RQ5")


def peer(daily, model, horizon, lags, newey_west_lags, window=None):
    """The regression by pandas and statsmodels, and its forecast from the last day."""
    frame = daily.to_pandas()
    variance = frame["rv_5m"]
    outcome = variance.rolling(horizon).mean().shift(-horizon)
    regressors = pd.DataFrame({lag: variance.rolling(lag).mean() for lag in lags})
    rows = regressors.dropna().index.intersection(outcome.dropna().index)[-(window or 10**6) :]
    if model == "har_log":
        outcome, regressors = np.log(outcome), np.log(regressors)
    elif model == "harq":
        root = np.sqrt(frame["rq_5m"])
        regressors["q"] = (root / root[rows].mean() - 1) * variance
    elif model == "har_jumps":
        regressors["j"] = (variance - frame["bv_5m"]).clip(lower=0)
    elif model == "har_semivariance":
        regressors[1] = variance - frame["rsv_neg_5m"]
        regressors.insert(0, "down", frame["rsv_neg_5m"])
    regressors = sm.add_constant(regressors)
    fit = sm.OLS(outcome[rows], regressors.loc[rows]).fit(
        cov_type="HAC", cov_kwds={"maxlags": newey_west_lags}
    )
    forecast = fit.predict(regressors.tail(1)).item()
    return fit, np.exp(forecast + fit.scale / 2) if model == "har_log" else forecast


def assert_same_fit(ours, fit, forecast):
    frame = ours.to_frame()
    assert_allclose(frame["estimate"], fit.params, rtol=1e-9)
    assert_allclose(frame["std_error"], fit.bse, rtol=1e-9)
    assert_allclose(frame["p_value"], fit.pvalues, rtol=1e-6)
    assert_allclose([ours.r_squared, ours.forecast], [fit.rsquared, forecast], rtol=1e-9)
    assert ours.n_obs == fit.nobs


@pytest.mark.parametrize("model", ["har", "har_log", "harq", "har_jumps"])
@pytest.mark.parametrize("lags", [(1, 5, 22), (1, 2, 10, 66)])
@pytest.mark.parametrize(("horizon", "newey_west_lags"), [(1, 5), (5, 10), (22, 44)])
def test_fits_on_spy_equal_statsmodels(spy, model, lags, horizon, newey_west_lags):
    ours = fit_har(spy, model=model, horizon=horizon, lags=lags)
    assert_same_fit(ours, *peer(spy, model, horizon, lags, newey_west_lags))


@pytest.mark.parametrize("model", HAR_MODELS)
def test_fits_on_simulated_measures_equal_statsmodels(model):
    ours = fit_har(DAILY, model=model, horizon=3, lags=(1, 7), newey_west_lags=2)
    assert_same_fit(ours, *peer(DAILY, model, 3, (1, 7), 2))


def test_rolling_forecasts_and_stored_fits_equal_statsmodels_on_their_windows():
    result = forecast_variance(DAILY, models=HAR_MODELS, horizons=(1, 22), min_days=120, window=150)
    for model in HAR_MODELS:
        for horizon in (1, 22):
            for n_days in (120, 172, 301, 420):
                origin = DAILY["date"][n_days - 1]
                row = result.forecasts.filter(model=model, horizon=horizon, origin_date=origin)
                lags = max(5, 2 * horizon)
                fit, forecast = peer(DAILY.head(n_days), model, horizon, (1, 5, 22), lags, 150)
                if "forecast_replaced" in row["flags"][0]:
                    forecast = DAILY["rv_5m"][n_days - 22 : n_days].mean()
                assert_allclose(row["variance"], forecast, rtol=1e-9)
            stored = result.coefficients.filter(model=model, horizon=horizon)
            assert_allclose(stored["estimate"], fit.params, rtol=1e-9)
            assert_allclose(stored["std_error"], fit.bse, rtol=1e-9)


def test_harq_does_not_depend_on_the_quarticitys_unit():
    plain, scaled = (
        forecast_variance(DAILY.with_columns(pl.col("rq_5m") * factor), models="harq")
        for factor in (1, 1e8)
    )
    assert_allclose(scaled.forecasts["variance"], plain.forecasts["variance"], rtol=1e-10)
    assert_allclose(scaled.coefficients["estimate"], plain.coefficients["estimate"], rtol=1e-9)


def test_without_any_jump_the_jump_model_is_har_and_says_so():
    result = forecast_variance(DAILY.select("rv_5m", jump_5m=0.0), models="har_jumps")
    jumps, har = (result.forecasts.filter(model=model) for model in ("har_jumps", "har"))
    assert_allclose(jumps["variance"], har["variance"], rtol=1e-12)
    assert jumps["flags"].list.contains("regressor_dropped").all()
    assert result.coefficients.filter(term="jump")["estimate"].is_null().all()
    score = result.scores.filter(model="har_jumps", horizon=1).row(0, named=True)
    assert score["qlike_dm_har"] is None
    assert "do not differ" in score["note"]


@pytest.mark.parametrize("rule", ["recent_mean", "window_mean"])
def test_a_negative_forecast_is_replaced_and_flagged(rule):
    wild = DAILY.with_columns(DAILY["rq_5m"].clone().scatter(419, 1.0))
    assert fit_har(wild, model="harq").forecast is None
    result = forecast_variance(wild, models="harq", horizons=1, out_of_range=rule)
    latest = result.latest.filter(model="harq")
    expected = DAILY["rv_5m"][-22:] if rule == "recent_mean" else DAILY["rv_5m"][22:]
    assert_allclose(latest["variance"], expected.mean())
    assert latest["flags"].to_list() == [["forecast_replaced"]]


@pytest.mark.parametrize("length", [1, 2, 7, 50])
def test_window_sums_keep_nothing_of_an_outlier_that_has_left(length):
    values = np.random.default_rng(0).random(40)
    values[3] = 1e30
    ends = np.arange(40)
    expected = [values[max(0, end + 1 - length) : end + 1].sum() for end in ends]
    assert_allclose(over_windows(np.add, values, ends, length), expected, rtol=1e-14)
