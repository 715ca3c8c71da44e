"""Published daily series through the command line."""

import json

import pytest

from support.lakes import Desk, voltick

# OLS, IV_1, IV_4:10 with its interval, and the unit-root statistic, 2002-01-03 to 2009-07-31.
TABLE_1 = {
    "AXP": (0.924790, 0.988055, 0.993068, 0.989149, 1.001403, -13.151),
    "BA": (0.836176, 0.959387, 0.986897, 0.979510, 1.001277, -24.856),
    "CAT": (0.840456, 0.956167, 0.986232, 0.979255, 0.998332, -26.117),
}
WIDE = ("--layout", "assets", "--unit", "annual_volatility")
HEADLINE_ONLY = ("forecasts.enabled=false", "ranking.methods=ff")


def test_hansen_and_lunde_table_1(reference_data, tmp_path):
    file = reference_data / "daily/risklab/risklab_rv.csv"
    desk = Desk(tmp_path, "estimation.start=2002-01-03", "estimation.end=2009-07-31")
    desk.run(file, *WIDE)
    limits = ("--start", "2002-01-03", "--end", "2009-07-31", "--format", "json")
    for symbol, (ols, iv_1, iv, lower, upper, statistic) in TABLE_1.items():
        for rows in (
            desk.sql("FROM persistence WHERE symbol = ?", [symbol]).to_dicts(),
            json.loads(desk("estimate", "--symbol", symbol, *limits).out),
            json.loads(voltick("estimate", file, *WIDE, "--symbol", symbol, *limits).out),
        ):
            fits = {row["estimator"]: row for row in rows}
            best = fits["iv_4_10"]
            found = [fits[name]["estimate"] for name in ("ols", "iv_1", "iv_4_10")]
            found += [best["ci_lower"], best["ci_upper"]]
            assert found == pytest.approx([ols, iv_1, iv, lower, upper], abs=1e-6)
            assert best["unit_root_stat"] == pytest.approx(statistic, abs=1e-3)
    table = desk("sql", "hansen_lunde_table_1", "--format", "csv").out.splitlines()
    assert table[1].startswith("AXP,ext,0.925,0.988,") and table[1].endswith(",0.993")


def test_thirty_one_indices_in_one_command(reference_data, tmp_path):
    sparing = ("estimators=ols", "rolling_step=5000", "acf_max_lag=5")
    desk = Desk(
        tmp_path,
        *HEADLINE_ONLY,
        *(f"persistence.{setting}" for setting in sparing),
        "diagnostics.max_lag=20",
        "diagnostics.store_chow_sequence=false",
    )
    desk.run(reference_data / "daily/oxford-man")
    summary = desk.sql("FROM summary WHERE symbol LIKE '.%' AND measure = 'ext_rk'")
    assert summary.height == summary["estimate"].count() == 31
    assert summary["note"].str.contains("no daily returns").all()
    assert summary["flags"].list.contains("slower_component").sum() == 27
    zeros = desk.value("SELECT count(*) FROM imported WHERE measure = 'ext_rk' AND value <= 0")
    reported = (
        "SELECT sum(n_nonpositive) FROM persistence WHERE measure = 'ext_rk' AND estimator = 'ols'"
    )
    assert desk.value(reported) == zeros > 0

    dow = desk.sql("FROM summary WHERE measure = 'rk_parzen_1t'").row(0, named=True)
    assert dow["estimate"] and (dow["robust_lower"], dow["robust_upper"]) == (0.972, 0.986)
    first_stage = "SELECT first_stage_f FROM instrument_ranking WHERE instrument = 'rv_5m'"
    assert desk.value(first_stage) == pytest.approx(723.674, abs=1e-3)


def test_vix_is_an_instrument_and_no_asset(reference_data, tmp_path):
    desk = Desk(tmp_path, *HEADLINE_ONLY)
    desk.run(reference_data / "daily/highfrequency/SPYRM.csv", "--as-symbol", "SPY")
    desk.run(reference_data / "daily/vix/vix-daily.csv", "--attach-to", "SPY")
    assert desk.sql("SELECT symbol, measure, n_days FROM summary").rows() == [
        ("SPY", "rv_5m", 1495)
    ]
    vix = desk.sql("FROM instrument_ranking WHERE instrument LIKE 'ext_vix%close'")
    assert vix.height == 1 and vix["first_stage_f"].item() > 100
    assert not desk.value("SELECT count(*) FROM persistence WHERE measure LIKE '%vix%'")


def test_imported_prices_give_the_returns(reference_data, tmp_path):
    limits = ("estimation.start=2009-01-01", "estimation.end=2013-12-31")
    desk = Desk(tmp_path, *HEADLINE_ONLY, *limits)
    desk.run(reference_data / "daily/yahoo/IBM.csv")
    assert desk.sql("SELECT measure, returns_source FROM summary").row(0) == ("log_sq_ret", "daily")
    assert str(desk.sql("ahsan_table_12")["lags_1"].item()) == "9.21"


@pytest.mark.parametrize(
    ("name", "measure"),
    [
        ("vix/vix-daily.csv", "log_sq_ret"),
        ("ibm-realized/realized_quantities_IBM_cts.csv", "ext_rv"),
    ],
)
def test_levels_and_kurtosis_are_no_headline(name, measure, reference_data, tmp_path):
    desk = Desk(tmp_path, *HEADLINE_ONLY)
    desk.run(reference_data / "daily" / name, "--as-symbol", "X")
    assert desk.value("SELECT measure FROM summary") == measure
