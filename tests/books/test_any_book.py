"""Young, daily-only and short histories get a VaR that holds its level."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from validation.risk import OF_STOCKS, stocks_lake

from support.book_prices import factor_returns, panel_of, risk_of
from voltick import portfolio_risk
from voltick.book.correlations import Correlations
from voltick.book.prudence import is_riskier, volatilities_before
from voltick.forecast.risk import filled_up

AGES = (3000, 3000, 3000, 3000, 1200, 300, 40)
INTRADAY = np.full((7, 7), np.nan)
INTRADAY[:3, :3] = 0.4 + 0.6 * np.eye(3)


def aged(returns, ages):
    return np.where(np.arange(len(returns), 0, -1)[:, None] <= ages, returns, np.nan)


def matrix_of(returns, values, intraday=None):
    return Correlations(panel_of(returns)).next_matrix(np.array(values, float), intraday)


def test_volatilities_and_correlations_are_those_of_pandas():
    returns = factor_returns(600, 3)
    frame = pd.DataFrame(returns)
    volatilities = (frame**2).ewm(alpha=0.06).mean() ** 0.5
    assert panel_of(returns).volatilities[1:] == pytest.approx(volatilities.to_numpy())
    shocks = (frame / volatilities.shift()).clip(-5, 5)[-250:]
    moments = np.array(
        [shocks.mul(shocks[own], axis=0).ewm(alpha=0.02).mean()[-1:].sum() for own in frame]
    )
    roots = np.sqrt(np.diag(moments))
    assert matrix_of(returns, [1, 1, 1]) == pytest.approx(moments / np.outer(roots, roots))


def test_the_matrix_is_positive_semidefinite_and_keeps_the_intraday_block():
    chance = np.random.default_rng(0)
    for seed in range(10):
        returns = aged(factor_returns(120, 7, seed), [120, 120, 120, *chance.integers(0, 120, 4)])
        returns[chance.random(returns.shape) < 0.1] = np.nan
        intraday = INTRADAY.copy()
        intraday[:3, :3] = np.corrcoef(chance.standard_normal((3, 3)))  # Singular, and far off.
        matrix = matrix_of(returns, chance.standard_normal(7), intraday)
        assert np.linalg.eigvalsh(matrix).min() > -1e-12 and np.diag(matrix) == pytest.approx(1)
        assert matrix[:3, :3] == pytest.approx(intraday[:3, :3])


def test_a_young_positions_correlation_is_not_thinned_out():
    chance, truth = np.random.default_rng(0), 0.7 + 0.3 * np.eye(3)
    markets = 0.01 * chance.multivariate_normal(np.zeros(3), truth, (60, 150))
    found = np.mean([matrix_of(aged(each, [150, 30, 30]), [1, 1, 1]) for each in markets], axis=0)
    assert found == pytest.approx(truth, abs=0.05)


@pytest.mark.parametrize("side", [1, -1])
def test_a_position_of_a_few_days_hedges_nothing(side):
    returns = aged(factor_returns(300, 2), [300, 5])
    alone, (both, *_) = risk_of(returns[:, :1], [100])[0], risk_of(returns, [100, 10 * side])
    assert both["volatility"] == pytest.approx(alone["volatility"] + 10 * 0.05)


def test_a_doubt_never_makes_a_hedge_larger():
    returns = factor_returns(300, 2)
    returns[-1, 1] = np.log(0.75)
    panel, matrix = panel_of(returns), np.array([[1, 0.8], [0.8, 1]])
    before = volatilities_before(panel, [[], [panel.dates[-1].item()]])
    assert before[1] == panel.volatilities[-2, 1] < panel.next_volatilities[1] / 3
    for sizes in np.array([[10, -1], [10, 1], [1, -1]]):
        readings = sizes * panel.next_volatilities, sizes * before
        chosen = np.where(is_riskier(*readings, matrix), *readings[::-1])
        assert chosen @ matrix @ chosen == max(each @ matrix @ each for each in readings)
        assert (chosen[1] == readings[1][1]) == (sizes.tolist() == [10, -1])


def test_one_crash_does_not_set_the_var_of_a_short_history():
    quantiles = stats.t.ppf(np.arange(1, 251) / 251, 4) / 2**0.5
    assert filled_up(np.zeros(0)) == pytest.approx(quantiles)
    calm = factor_returns(170, 1)
    crashed = np.where(np.arange(170)[:, None] == 30, -0.5, calm)
    (before, *_), (after, *_) = risk_of(calm, [1]), risk_of(crashed, [1])
    assert after["var_99"] < 1.3 * before["var_99"] and after["es_99"] > 2 * before["es_99"]


@pytest.mark.parametrize("values", [[1] * 7, [1, -1, 1, -1, 1, -1, 1]])
def test_a_mixed_book_holds_its_level_and_no_later_day_changes_its_var(values):
    returns = aged(factor_returns(3000, 7), AGES)
    book, _, history = risk_of(returns, values, INTRADAY)
    assert book["n_tested"] > 2700 and 0.006 <= book["exceeded_99"] / book["n_tested"] <= 0.015
    earlier, *_ = risk_of(returns[:-10], values, INTRADAY)
    assert earlier["var_99"] == pytest.approx(history["var_99"][-10], rel=1e-12)


def test_nine_stocks_with_daily_prices_alone(reference_data, tmp_path):
    desk = stocks_lake(
        tmp_path, reference_data, "forecasts.refit_days=2000", "forecasts.horizons=1"
    )
    for positions in OF_STOCKS.values():
        book = portfolio_risk(positions, desk.root).book
        assert book["n_tested"] > 3900 and 0.006 <= book["exceeded_99"] / book["n_tested"] <= 0.015
