import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from support.forecast_data import as_asset, daily_measures
from voltick.analysis.forecasts import forecast_tables
from voltick.analysis.settings import AssetSettings
from voltick.errors import UsageError
from voltick.forecast.api import fit_har, forecast_variance

DAILY = daily_measures(9, 310)


@pytest.fixture(scope="module")
def result():
    return forecast_variance(DAILY)


def test_a_frame_of_any_kind_and_order_gives_the_lakes_tables(result):
    stored = forecast_tables(as_asset(DAILY), AssetSettings())["forecasts"].drop("symbol")
    in_order = stored.sort("origin_date", "model", "horizon")
    assert_frame_equal(result.forecasts, in_order, check_exact=True)
    for frame in (DAILY.reverse().lazy(), DAILY.to_pandas(), DAILY.to_pandas().set_index("date")):
        assert_frame_equal(forecast_variance(frame).forecasts, result.forecasts, check_exact=True)


def test_a_series_without_dates_is_numbered_by_row(result):
    values = [None, 0.0, *DAILY["rv_5m"]]
    latest = forecast_variance(values, models=()).latest.filter(model="har")
    assert set(latest["origin_date"]) == {311}
    assert latest["variance"].equals(result.latest.filter(model="har")["variance"])


def test_percent_and_decimal_units_agree(result):
    percent = DAILY.with_columns(
        pl.col("rv_5m", "bv_5m", "rsv_neg_5m") * 1e4, pl.col("ret_cc") * 100, pl.col("rq_5m") * 1e8
    )
    values = pl.col("variance", "lower", "upper", "return_variance")
    rescaled = forecast_variance(percent).forecasts.select(values / 1e4)
    assert_allclose(rescaled, result.forecasts.select(values), rtol=1e-9)


def test_results_print_the_latest_forecasts_the_scoreboard_and_reasons(result):
    text = repr(result)
    assert f"made on {DAILY['date'][-1]}" in text
    assert f"{result.latest.filter(model='kalman')['variance'][0]:.4g}" in text
    assert f"{result.scores.filter(model='harq')['qlike_ratio_har'][0]:.3f}" in text
    assert "needs 250 days" in repr(forecast_variance(DAILY.head(100)))
    assert "needs 250 days" in repr(forecast_variance([]))
    assert "scores need 30" in repr(forecast_variance(DAILY.head(250)))
    assert "mean_22" in repr(fit_har(DAILY))
    assert "0 days have a quarticity" in repr(fit_har(DAILY["rv_5m"], model="harq"))
    assert "needs 30" in fit_har(DAILY.head(40)).to_frame()["note"].item()


@pytest.mark.parametrize(
    ("function", "data", "options", "message"),
    [
        (forecast_variance, DAILY, {"measure": "rk"}, "no column 'rk'"),
        (forecast_variance, DAILY.select(rv_a="rv_5m", rv_b="bv_5m"), {}, "measure="),
        (forecast_variance, pl.concat([DAILY, DAILY.tail(1)]), {}, "more than once"),
        (forecast_variance, DAILY["ret_cc"], {}, "not returns or logs"),
        (forecast_variance, ["a", "b"], {}, "real numbers"),
        (forecast_variance, DAILY, {"models": "garch"}, "models=\\['garch'"),
        (forecast_variance, DAILY, {"horizons": 0}, r"horizons=\[0"),
        (forecast_variance, DAILY, {"horizons": 250}, "min_days of at least 302"),
        (forecast_variance, DAILY, {"windw": 500}, "Did you mean 'window'"),
        (fit_har, DAILY, {"model": "heavy"}, "no HAR model"),
        (fit_har, DAILY, {"lags": (1, 2.5)}, "whole number"),
        (fit_har, DAILY, {"lags": ()}, "at least one lag"),
    ],
)
def test_wrong_arguments_are_named(function, data, options, message):
    with pytest.raises(UsageError, match=message):
        function(data, **options)
