import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from support.forecast_data import daily_measures, noisy_variance
from voltick.forecast.api import forecast_variance
from voltick.forecast.intervals import calibrated, error_bands


def test_the_scoreboard_can_be_redone_from_the_forecasts_on_common_origins():
    daily = daily_measures(5, 600).with_columns(
        pl.when(pl.int_range(pl.len()) % 7 != 0).then("rq_5m")
    )
    result = forecast_variance(daily, models="harq", horizons=5)
    wide = result.forecasts.pivot("model", index="origin_date", values="variance")
    outcomes = daily.select(origin_date="date", outcome=pl.col("rv_5m").rolling_mean(5).shift(-5))
    common = wide.join(outcomes, on="origin_date").drop_nulls().sort("origin_date")
    score = result.scores.filter(model="harq").row(0, named=True)
    count = len(common)
    assert score["n_obs"] == count < result.scores.filter(model="har")["n_obs"].item()
    assert score["first_origin"] == common["origin_date"][0]

    outcome = common["outcome"].to_numpy()
    losses = {
        "qlike": lambda made: outcome / made + np.log(made / outcome) - 1,
        "mse": lambda made: (outcome - made) ** 2,
    }
    for name, loss in losses.items():
        own = loss(common["harq"].to_numpy())
        assert_allclose(score[name], own.mean())
        for rival in ("har", "random_walk"):
            other = loss(common[rival].to_numpy())
            mean = sm.OLS(own - other, np.ones(count)).fit(cov_type="HAC", cov_kwds={"maxlags": 10})
            statistic = mean.tvalues[0] * np.sqrt((count - 9 + 20 / count) / count)
            assert_allclose(score[f"{name}_ratio_{rival}"], own.sum() / other.sum())
            assert_allclose(score[f"{name}_dm_{rival}"], statistic)
            assert_allclose(score[f"{name}_p_{rival}"], 2 * stats.t.sf(abs(statistic), count - 1))

    bands = common.join(result.forecasts.filter(model="harq"), on="origin_date")
    inside = bands["outcome"].is_between(bands["lower"], bands["upper"])
    assert_allclose(score["coverage"], inside.mean())
    assert_allclose(score["share_above"], (bands["outcome"] > bands["upper"]).mean())


def test_a_score_that_one_faulty_day_decides_is_flagged():
    observed = noisy_variance(0, 600)[1]
    observed[400] /= 1e4
    scores = forecast_variance(observed, models=(), horizons=1).scores
    flags = dict(scores.select("model", "flags").iter_rows())
    assert flags == {"random_walk": ["score_outlier"], "har": []}


def test_one_day_bands_are_quantiles_of_the_known_errors():
    generator = np.random.default_rng(0)
    forecast, outcome = generator.lognormal(size=(2, 300))
    forecast[::11] = np.nan
    lower, upper, _ = error_bands(forecast, outcome, 60, horizon=1, level=0.9, window=100)
    for day in (60, 101, 102, 299):
        ratios = (outcome / forecast)[max(0, day - 100) : day]
        expected = forecast[day] * np.nanquantile(ratios, [0.05, 0.95], method="weibull")
        assert_allclose([lower[day - 60], upper[day - 60]], expected)


def test_intervals_cover_within_three_points_of_their_level():
    models = ("har_log", "kalman")
    scores = pl.concat(
        forecast_variance(noisy_variance(seed, 1258)[1], models=models).scores for seed in range(10)
    )
    means = scores.group_by("model", "horizon").agg(pl.col("coverage").mean())
    assert means["coverage"].to_list() == pytest.approx([0.95] * 12, abs=0.03)


def test_intervals_that_miss_are_widened_until_they_hold():
    outcome = np.random.default_rng(0).lognormal(0, 0.5, 2000)
    lower, upper = np.full(2000, np.exp(-0.7)), np.full(2000, np.exp(0.7))
    assert ((lower <= outcome) & (outcome <= upper)).mean() < 0.86
    low, high = calibrated(lower, upper, outcome, 0, horizon=1, level=0.95)
    assert ((low <= outcome) & (outcome <= high)).mean() == pytest.approx(0.95, abs=0.015)
    given = np.append(low[:900], lower[900:]), np.append(high[:900], upper[900:])
    assert_allclose(
        calibrated(*given, outcome, 900, horizon=1, level=0.95), (low[900:], high[900:])
    )


@pytest.mark.parametrize("horizon", [1, 5])
def test_bands_follow_errors_that_drift_and_have_holes(horizon):
    """Early windows then hold none of the history's highest errors, nor late ones its lowest."""
    generator = np.random.default_rng(1)
    outcome = np.exp(np.linspace(0, 9, 700) + generator.standard_normal(700))
    outcome[generator.random(700) < 0.05] = np.nan
    lower, upper, _ = error_bands(np.ones(700), outcome, 0, horizon=horizon, level=0.9, window=200)
    for day in range(210, 700):
        known = outcome[day - horizon - 199 : day - horizon + 1]
        ordered = np.sort(known[np.isfinite(known)])
        rank = 0.05 * len(ordered) + 0.5 - (horizon + 1) / 2 * 0.45
        expected = np.interp([rank - 1, len(ordered) - rank], range(len(ordered)), ordered)
        np.testing.assert_allclose([lower[day], upper[day]], expected, rtol=1e-12)
