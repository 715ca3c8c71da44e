"""Daily tables without volumes or realized measures."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from voltick.analysis.settings import AssetSettings
from voltick.settings.source import ReadOptions
from voltick.stages.estimate.unstored import estimate_file

DAYS = np.busday_offset(date(2019, 1, 1), np.arange(300))
RETURNS = np.random.default_rng(0).normal(0, 0.02, len(DAYS))


def estimated(tmp_path, **columns):
    pl.DataFrame({"date": DAYS, **columns}).write_csv(path := tmp_path / "QRS.csv")
    return estimate_file(path, ReadOptions(), None, None, AssetSettings())[0]


@pytest.mark.filterwarnings("ignore:.*open to open")
@pytest.mark.parametrize("name", ["open", "adj_close"])
def test_any_price_gives_the_returns_of_a_table_without_closes(tmp_path, name):
    found = estimated(tmp_path, **{name: 50 * np.exp(RETURNS.cumsum())})
    assert found.measure == "log_sq_ret"
    assert found.asset.daily["ret_cc"][1:].to_list() == pytest.approx(RETURNS[1:])


@pytest.mark.parametrize(
    ("moves", "is_kept"),
    [((-0.1, -0.8, 0.12), True), ((0.01, -0.8, 0.0), False), ((-0.1, -np.log(2), 0.12), False)],
)
def test_a_crash_stirs_the_days_around_it_and_misses_a_splits_ratio(tmp_path, moves, is_kept):
    returns = RETURNS.copy()
    returns[199:202] = moves
    daily = estimated(tmp_path, close=50 * np.exp(returns.cumsum())).asset.daily
    assert daily["ret_cc"][200] == (pytest.approx(moves[1]) if is_kept else None)


def test_squared_returns_come_near_zero_without_being_faulty(tmp_path):
    squares = RETURNS**2
    assert squares[50:].min() < 1e-3 * np.median(squares)
    ols = np.polyfit(np.log(squares[:-1]), np.log(squares[1:]), 1)[0]
    assert estimated(tmp_path, rv=squares).answer()["ols_estimate"] == pytest.approx(ols)


def test_an_empty_row_of_prices_interrupts_no_return(tmp_path):
    closes = pl.Series(50 * np.exp(RETURNS.cumsum())).scatter(100, None)
    daily = estimated(tmp_path, close=closes, volume=closes * 0 + 1000).asset.daily
    assert daily.filter(date=DAYS[101].item())["ret_cc"].item() == pytest.approx(
        RETURNS[100:102].sum()
    )


@pytest.mark.parametrize("is_habit", [False, True])
def test_a_series_that_leaps_every_few_weeks_has_no_splits(tmp_path, is_habit):
    returns = RETURNS.copy()
    returns[10:200:15] += 0.17 * is_habit
    returns[250] = -np.log(4 / 3)
    daily = estimated(tmp_path, close=50 * np.exp(returns.cumsum())).asset.daily
    assert daily["ret_cc"][250] == (pytest.approx(returns[250]) if is_habit else None)


def test_a_short_instrument_does_not_cut_the_prices_short(tmp_path):
    recent = pl.Series(20 + RETURNS).scatter(range(200), None)
    found = estimated(tmp_path, close=50 * np.exp(RETURNS.cumsum()), vix=recent)
    assert found.asset.daily["ret_cc"].count() == len(DAYS) - 1


def test_a_lone_series_with_a_sign_is_not_offered_as_the_headline(desk):
    pl.DataFrame({"date": DAYS, "Gain": RETURNS}).write_csv(path := desk.incoming / "QRS.csv")
    assert "--column gain=ret_cc" in " ".join(desk.run(path).out.split())
    desk.run(path, "--column", "gain=ret_cc")
    assert desk.value("SELECT measure FROM summary") == "log_sq_ret"


def test_a_table_of_one_series_is_laid_wide(tmp_path):
    variances = 1e-4 * np.exp(20 * RETURNS)
    assert estimated(tmp_path, rv_5m=variances).asset.daily["rv_5m"].to_list() == list(variances)
