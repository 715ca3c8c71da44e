"""Large moves that can be no split, by the asset's kind, its habits or their size."""

import numpy as np
import polars as pl
import pytest

from support.daily_series import weekdays
from voltick.analysis.settings import AssetSettings
from voltick.analysis.shares import has_shares
from voltick.measures.returns import daily_returns
from voltick.settings.returns import ReturnSettings
from voltick.settings.source import ReadOptions
from voltick.stages.estimate.unstored import estimate_file

DATES = weekdays(300)
STEPS = np.random.default_rng(0).normal(0, 0.012, len(DATES))


def returns_of(**columns):
    rows = pl.DataFrame({"date": DATES[: len(columns["close"])], **columns})
    return daily_returns(rows, None, pl.DataFrame(), ReturnSettings())


def closes_with(move, steps=STEPS):
    return 50 * np.exp(np.where(np.arange(len(steps)) == 200, move, steps).cumsum())


def test_a_name_shows_that_there_are_no_shares():
    without = ["^N225", "VIX1D", "CL=F", "PEPE-USD", "USDTRY", "brent_crude", "BTC_daily", ".SPX"]
    without += ["USD_TRY Historical Data", "10 Yr", "DGS10"]
    assert not any(has_shares(name, None) for name in without)
    stocks = ["VIXY", "GOLD", "NIFTY_TCS", "AAPL_USD", "BRK.B", "T", "000001", "prices"]
    assert all(has_shares(name, None) for name in stocks)


@pytest.mark.parametrize(("days", "may_split"), [(120, True), (4, False)])
def test_a_series_that_leaps_every_night_keeps_every_leap(days, may_split):
    chance = np.random.default_rng(1)
    nights = np.log(chance.uniform(0.5, 0.8, days))
    nights[1:3] = np.log([1 / 2, 2 / 3])
    closes = 15 * np.exp(chance.normal(0, 0.2, days))
    opens = np.roll(closes, 1) * np.exp(nights)
    found = returns_of(open=opens, close=closes, variance=0.02, has_shares=may_split)[1:]
    assert found["ret_co"].to_numpy() == pytest.approx(nights[1:])
    assert found["ret_cc"].to_numpy() == pytest.approx(np.diff(np.log(closes)))


@pytest.mark.parametrize(
    ("name", "ratio", "is_kept"),
    [("brent", 2 / 3, True), ("QRS", 2 / 3, False), ("brent", 0.1, False)],
)
def test_a_commodity_has_no_splits_but_may_change_its_scale(tmp_path, name, ratio, is_kept):
    rows = pl.DataFrame({"date": DATES, "close": closes_with(np.log(ratio))})
    rows.write_csv(path := tmp_path / f"{name}.csv")
    daily = estimate_file(path, ReadOptions(), None, None, AssetSettings())[0].asset.daily
    assert daily["ret_cc"][200] == (pytest.approx(np.log(ratio)) if is_kept else None)


@pytest.mark.parametrize(
    ("move", "decimals", "is_kept"),
    [(0.22, 2, True), (-0.21, 8, True), (-0.21, 2, False), (-0.29, 8, False), (-0.43, 8, False)],
)
def test_closes_alone_keep_a_move_that_no_change_of_shares_explains(move, decimals, is_kept):
    found = returns_of(close=closes_with(move).round(decimals))["ret_cc"][200]
    assert found == (pytest.approx(move, abs=1e-3) if is_kept else None)


@pytest.mark.parametrize("has_limit", [False, True])
def test_no_volume_confirms_a_fall_beyond_the_exchanges_limit(has_limit):
    steps = STEPS.copy()
    steps[[20, 60, 90]] = np.log([1.1, 0.9, 1.1]) * has_limit
    volumes = np.where(np.arange(len(DATES)) == 200, 4.0, 1)
    found = returns_of(close=closes_with(-np.log(1.8), steps), volume=volumes)
    assert found["verdict"][200] == ("possible_split" if has_limit else "confirmed_move")


def test_the_next_open_bears_out_a_crash_that_the_next_close_undoes():
    steps = STEPS.copy()
    steps[200:202] = -0.23, 0.23
    closes = 50 * np.exp(steps.cumsum())
    found = returns_of(close=closes, vendor_open=1.002 * np.roll(closes, 1), volume=1000.0)
    assert found["ret_cc"][1:].to_numpy() == pytest.approx(steps[1:])


def test_many_false_closes_are_no_habit_of_leaping():
    closes, false = 50 * np.exp(STEPS.cumsum()), np.arange(30, 290, 22)
    closes[false] *= np.linspace(1.4, 2.6, len(false))
    assert set(returns_of(close=closes)["verdict"][false]) == {"false_close"}
