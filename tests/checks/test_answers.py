"""No number without meaning, and flags on whatever a faulty day touches."""

import numpy as np
import polars as pl
import pytest

import voltick
from support.daily_series import noisy_log_variance, weekdays

DATES = weekdays(600)
VALUES = np.exp(noisy_log_variance()[:600])


def load(desk, *flags, name="QRS.csv", **columns):
    length = len(next(iter(columns.values())))
    pl.DataFrame({"date": DATES[:length], **columns}).write_csv(desk.incoming / name)
    return desk.run(desk.incoming / name, *flags)


def test_a_faulty_day_marks_what_rests_on_it(desk):
    values = VALUES.copy()
    values[300] *= 1e8
    desk("config", "forecasts.min_days=100", "forecasts.window=100", "forecasts.models=har")
    load(desk, rv_5m=values)
    marked = desk.sql(
        "SELECT min(origin_date), max(origin_date) FROM forecasts WHERE 'wrong_scale' IN flags"
    )
    assert marked.row(0) == (DATES[301], DATES[301 + 100 + 63 - 1])
    assert desk.value("SELECT bool_and('impossible_variance' IN flags) FROM persistence")
    (desk.root / "inclusions.csv").write_text(f"symbol,start,end\nQRS,{DATES[-1]},{DATES[-1]}\n")
    load(desk, rv_5m=[*VALUES[:-1], 1e8 * VALUES[-1]])
    assert f"Without {DATES[-1]} the estimate is" in desk.value("SELECT note FROM summary")
    assert "influential day" in desk("status", expect=1).out
    load(desk, rv_5m=VALUES)
    assert desk.value("SELECT count(*) FROM forecasts WHERE 'wrong_scale' IN flags") == 0
    desk("status")


def test_a_meaningless_estimate_stays_out_of_the_answer(desk):
    noise = np.exp(np.random.default_rng(3).normal(-9, 0.5, 61))
    assert "cannot tell" in load(desk, rv_5m=noise).out
    assert desk.sql("SELECT estimate, half_life FROM summary").row(0) == (None, None)
    kept = desk.value("SELECT estimate FROM persistence WHERE estimator = 'iv_4_10'")
    assert kept == pytest.approx(voltick.estimate_persistence(noise).estimate)


def test_the_answer_counts_the_days_of_its_own_measure(desk):
    load(desk, rk_parzen_1t=[*VALUES[:400], *[None] * 200], rv_10m=VALUES)
    assert desk.sql("SELECT n_days, last_date FROM summary").row(0) == (400, DATES[399])


def test_no_flag_is_ignored_in_silence(desk):
    load(desk, "--unit", "annual_percent", name="VIX.csv", CLOSE=100 * np.sqrt(252 * VALUES))
    assert desk.sql("SELECT ext_close FROM daily ORDER BY date")[
        "ext_close"
    ].to_numpy() == pytest.approx(VALUES)
    assert "`bar_stamp` setting is not used" in load(desk, "--bar-stamp", "end", rv_5m=VALUES).err
    both = desk(
        "estimate",
        "--symbol",
        "VIX",
        "--symbol",
        "QRS",
        "--end",
        "2016-01-01",
        "--end",
        "2017-01-01",
    )
    assert "VIX, log" in both.out and "QRS, log" in both.out and "--end takes one value" in both.err


def test_one_assets_returns_leave_the_others_logged(desk):
    returns = np.random.default_rng(0).normal(0, 0.01, 600)
    assert (
        "'A_OC' is often negative"
        in load(desk, "--layout", "assets", "--unit", "variance", A_OC=returns, A_RK=VALUES).err
    )
    found = desk.value("SELECT ols_estimate FROM summary WHERE symbol = 'A_RK'")
    assert found == pytest.approx(voltick.estimate_persistence(VALUES, estimator="ols").estimate)


def test_holidays_need_no_person_and_an_old_doubt_does(desk):
    closes = 50 * np.exp(np.random.default_rng(0).normal(0, 0.01, 600).cumsum())
    closes[200:] *= 0.75
    rows = pl.DataFrame({"date": DATES, "close": closes})
    pl.concat([rows[:300], rows[307:]]).write_csv(desk.incoming / "JPM.csv")
    desk.run()
    needed, _, told = desk("status", expect=1).out.partition("For information")
    assert "possible_split" in needed and "missing sessions" in told
    (desk.root / "splits.csv").write_text(f"symbol,date,factor\nJPM,{DATES[200]},1\n")
    desk.run()
    desk("status")


def test_har_forecasts_no_calm_in_the_midst_of_a_crash(reference_data):
    table = pl.read_csv(reference_data / "daily/oxford-man/oxford_man_rk_31_indices.csv.gz")
    series = table.filter(symbol=".SPX").select("date", rv="rk")
    made = voltick.forecast_variance(series, models=(), horizon=1).forecasts
    row = made.filter(model="har", origin_date=np.datetime64("2020-04-01").item()).row(
        0, named=True
    )
    assert np.sqrt(252 * row["variance"]) > 0.2 and "forecast_replaced" in row["flags"]
