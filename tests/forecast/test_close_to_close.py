"""Close-to-close forecasts, the choice among models, and value at risk."""

import numpy as np
import polars as pl
import pytest
from arch import arch_model
from arch.bootstrap import MCS
from scipy.stats import chi2_contingency, power_divergence
from statsmodels.api import OLS, add_constant
from validation.baskets import real_lake

from support.daily_series import noisy_log_variance
from voltick import forecast_variance, portfolio_risk
from voltick.forecast.choice import confidence_set_p_values, recommended_models
from voltick.forecast.close_to_close import ReturnInputs, return_tables
from voltick.forecast.risk import backtest, tail_multiples
from voltick.settings.forecasts import ForecastSettings


def tables_of(returns, realized=np.nan, nights=np.nan, **settings):
    series = (
        np.broadcast_to(values, returns.shape).copy() for values in (returns, realized, nights)
    )
    return return_tables(
        ReturnInputs(np.arange(len(returns)).astype("M8[D]"), *series),
        ForecastSettings(**settings),
        0.94,
    )


def latest(tables, model):
    return tables["return_forecasts"].filter(model=model).tail(3)["variance"].to_numpy()


def test_the_benchmarks_are_those_of_arch_and_need_no_realized_measure():
    chance, returns, variance = np.random.default_rng(0), [], 1.0
    for shock in chance.standard_normal(1000):
        returns.append(variance**0.5 * shock)
        variance = 0.05 + (0.03 + 0.12 * (shock < 0)) * returns[-1] ** 2 + 0.86 * variance
    returns = np.array(returns)
    tables = tables_of(returns / 100, min_days=1000)
    fit = arch_model(returns, "Zero", p=1, o=1, q=1).fit(
        disp="off", backcast=np.mean(returns[:22] ** 2)
    )
    ahead = fit.forecast(horizon=22).variance.to_numpy()[-1]
    assert 1e4 * latest(tables, "gjr_garch") == pytest.approx(
        [ahead[:days].mean() for days in (1, 5, 22)], rel=0.02
    )
    assert 1e4 * latest(tables, "ewma") == pytest.approx(
        pl.Series(returns**2).ewm_mean(alpha=0.06, adjust=False)[-1]
    )
    assert "a realized variance; there are 0" in tables["return_forecast_scores"]["note"][0]


def test_a_gap_just_seen_raises_the_forecast():
    chance, variance, days = np.random.default_rng(0), 1e-4, []
    for night, session, error in chance.standard_normal((600, 3)):
        days.append(
            (
                night * (variance / 2) ** 0.5,
                session * (variance / 2) ** 0.5,
                variance / 2 * np.exp(0.3 * error),
            )
        )
        variance = 1e-5 + 0.5 * variance + 0.4 * (days[-1][0] ** 2 + days[-1][2])
    nights, sessions, realized = np.array(days).T
    calm = latest(tables_of(nights + sessions, realized, nights), "realized_gjr")[0]
    nights[-1] = 0.05
    assert latest(tables_of(nights + sessions, realized, nights), "realized_gjr")[0] > 3 * calm


def test_a_crash_fades_though_the_fit_before_it_would_forget_nothing():
    returns = 0.01 * (-1.0) ** np.arange(560) * np.linspace(1, 1.3, 560)
    returns[::7] *= 1.5
    returns[500] = -0.3
    tables = tables_of(returns, min_days=500, horizons=(1,))
    fit = dict(tables["return_forecast_fits"]["term", "estimate"].rows())
    assert fit["beta"] > 0.99
    fitted = [np.mean(returns[:22] ** 2)]
    for move in returns:
        weight = fit["fall" if move < 0 else "rise"]
        fitted.append(fit["omega"] + weight * move**2 + fit["beta"] * fitted[-1])
    added = ((0.06 - fit["fall"]) * 0.3**2 - fit["omega"]) * 0.94 ** np.arange(60)
    ours = tables["return_forecasts"].filter(model="gjr_garch")["variance"].to_numpy()
    assert ours[1:] == pytest.approx(fitted[501:] + added)


def test_a_price_that_never_moves_has_no_fit():
    tables = tables_of(np.zeros(800))
    assert tables["return_forecast_fits"].is_empty()
    notes = tables["return_forecasts"].filter(model="gjr_garch")["note"]
    assert set(notes) == {"the price does not move in the window"}


@pytest.mark.parametrize("n_days", [400, 433])
def test_the_confidence_set_is_that_of_arch(n_days):
    losses = np.random.default_rng(0).exponential(size=(n_days, 5)) + np.array(
        [0.0, 0.05, 0.1, 0.15, 0.5]
    )
    theirs = MCS(losses, 0.1, bootstrap="circular", seed=0)
    theirs.compute()
    ours = confidence_set_p_values(losses)
    assert ours == pytest.approx(theirs.pvalues.sort_index()["Pvalue"].to_numpy(), abs=1e-12)
    assert 0 < (ours > 0.1).sum() < 5


def test_a_recommendation_waits_for_the_outcomes():
    losses = np.tile([1.0, 0.9], (300, 1))
    losses[200, 1] = 100
    chosen = recommended_models(losses, np.ones((300, 2), bool), horizon=5, window=1000)
    assert np.flatnonzero(chosen == 1).tolist() == list(range(64, 205))


def test_har_takes_a_further_column():
    logs = noisy_log_variance()[:300]
    vix = np.exp(np.roll(logs, -1) / 2 + 0.1 * np.random.default_rng(0).standard_normal(300))
    frame = pl.DataFrame({"rv_5m": np.exp(logs), "vix": vix})
    result = forecast_variance(frame, regressors="vix", models="har_log", horizons=1, min_days=100)
    design = np.log(
        np.column_stack([*(frame["rv_5m"].rolling_mean(lag).to_numpy() for lag in (1, 5, 22)), vix])
    )
    expected = OLS(logs[22:], add_constant(design[21:-1])).fit().params
    assert result.coefficients.filter(model="har_x")["estimate"].to_numpy() == pytest.approx(
        expected
    )
    assert result.scores.filter("in_mcs", "is_recommended")["model"].to_list() == ["har_x"]


def test_the_tail_and_its_tests_against_scipy():
    at_risk, beyond = tail_multiples(np.arange(1.0, 200), 0.99)
    assert (at_risk, beyond.mean()) == pytest.approx((198, 198.5))
    hits = np.zeros(500, bool)
    hits[[10, 11, 50, 200, 201, 202, 320, 400, 480]] = True
    found = backtest(hits, 0.99)
    assert found.kupiec_p == pytest.approx(power_divergence([9, 491], [5, 495], lambda_=0).pvalue)
    moves = np.histogram2d(hits[:-1], hits[1:], 2)[0]
    assert found.independence_p == pytest.approx(
        chi2_contingency(moves, correction=False, lambda_=0).pvalue
    )


def test_value_at_risk_holds_its_level_on_the_dow_and_spy(reference_data, tmp_path):
    desk = real_lake(tmp_path, reference_data)
    for symbol in ("DJI", "SPY"):
        book = portfolio_risk({symbol: 1e6}, desk.root).book
        assert book["n_tested"] > 900 and 0.006 <= book["exceeded_99"] / book["n_tested"] <= 0.015
