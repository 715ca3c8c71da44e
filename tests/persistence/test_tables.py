import inspect
import shlex
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from support.daily_series import as_printed, asset_of, noisy_log_variance
from voltick import estimate_persistence
from voltick.analysis.asset import AssetData
from voltick.analysis.diagnostics import diagnostic_tables
from voltick.analysis.persistence import persistence_rows, persistence_tables
from voltick.analysis.settings import AssetSettings
from voltick.settings.persistence import PersistenceSettings
from voltick.tables.persistence import PERSISTENCE_FLAGS, TABLES

LOGS = noisy_log_variance()
NAMES = ("rv_5m", "rv_30m", "rq_5m", "ext_own", "ext_signed", "ext_vix", "log_sq_ret", "ret_cc")
ASSET = asset_of(
    {name: LOGS if name in ("ext_signed", "log_sq_ret") else np.exp(LOGS) for name in NAMES},
    attached=["ext_vix"],
    unlogged=["ext_signed"],
)


def tables_with(asset=ASSET, **sections):
    return persistence_tables(asset, AssetSettings(**sections))


def test_default_tables():
    tables = tables_with()
    for table in TABLES:
        assert tables[table.name].schema == pl.Schema(table.schema)
        assert not tables[table.name].select(table.key).is_duplicated().any()
    frame = tables["persistence"]
    assert set(frame["measure"]) == {"rv_5m", "rv_30m", "ext_own", "ext_signed", "log_sq_ret"}
    assert frame.height == 50
    headline = frame.filter(estimator="iv_4_10")
    assert headline["estimate"].to_list() == [as_printed("0.975730")] * 5
    assert headline.filter(pl.col("flags").list.len() > 0)["measure"].to_list() == ["log_sq_ret"]
    assert set(frame["flags"].explode().drop_nulls()) <= set(PERSISTENCE_FLAGS)
    assert tables["persistence_rolling"].height == 2 * 2 * 61
    assert tables["acf"].filter(lag=50)["acf_latent"].to_list() == [as_printed("0.275671")] * 2
    alone = persistence_rows(ASSET, "rv_30m", AssetSettings())
    assert_frame_equal(alone, frame.filter(measure="rv_30m"), rel_tol=1e-12)


def test_settings_choose_measures_and_estimators_but_keep_the_headline():
    chosen = {"measures": ["rq_*", "ext_vix", "rv_5min"], "estimators": ["iv_3_12"], "level": 0.9}
    frame = tables_with(persistence=chosen)["persistence"]
    assert set(frame["measure"]) == {"rv_5m", "rq_5m", "ext_vix", "rv_5min"}
    assert (set(frame["estimator"]), set(frame["level"])) == ({"iv_3_12", "iv_4_10"}, {0.9})
    assert "no value of rv_5min" in frame.filter(measure="rv_5min")["note"][0]


def test_squared_returns_get_windows_only_when_named():
    asset = replace(ASSET, headline="log_sq_ret")
    unasked, asked = (
        tables_with(asset, estimation={"measure": name})["persistence_rolling"].filter(
            measure="log_sq_ret"
        )
        for name in ("auto", "log_sq_ret")
    )
    assert unasked["estimate"].to_list() == [None, None]
    command = shlex.split(unasked["note"][0].split("`")[1])
    assert command == ["voltick", "config", f"symbols.{asset.symbol}.estimation.measure=log_sq_ret"]
    assert asked["estimate"].count() == 2 * 61


def test_squared_returns_get_an_ar_arch_fit_only_when_named():
    asset = replace(ASSET, headline="log_sq_ret")
    unasked, asked = (
        diagnostic_tables(asset, AssetSettings(estimation={"measure": name}))[
            "arch_with_error"
        ].filter(series="log_sq_ret", statistic="alpha")
        for name in ("auto", "log_sq_ret")
    )
    assert unasked["value"].to_list() == [None] * 3 and "too noisy" in unasked["note"][0]
    assert asked["value"].count() == 3


def test_the_notebook_and_the_lake_have_the_same_defaults():
    parameters, section = inspect.signature(estimate_persistence).parameters, PersistenceSettings()
    for name in ("level", "bandwidth", "near_lags", "far_lags"):
        assert parameters[name].default == getattr(section, name)


def test_later_days_change_no_earlier_window():
    changed = np.exp(LOGS) * np.where(np.arange(2000) >= 1200, 10, 1)
    last_same = ASSET.daily["date"][1199]
    before, after = (
        tables_with(asset_of({"rv_5m": values}))["persistence_rolling"]
        for values in (np.exp(LOGS), changed)
    )
    earlier = pl.col("end_date") <= last_same
    assert before.filter(earlier).height == 44
    assert_frame_equal(before.filter(earlier), after.filter(earlier), rel_tol=1e-12)
    assert not before.equals(after)


def test_what_is_left_out_is_counted_within_the_measures_own_span():
    values, missed = np.exp(LOGS[:1000]), np.zeros(1000, int)
    values[:100], values[900:906], values[906] = np.nan, np.nan, 0
    missed[[50, 903, 950]] = 30, 4, 1
    asset = asset_of({"rv_5m": values}, missed=missed)
    tables = tables_with(asset)
    row = tables["persistence"].row(-1, named=True)
    counts = ("n_days", "n_dropped", "n_nonpositive", "sessions_missed", "longest_gap")
    assert [row[name] for name in counts] == [893, 7, 1, 5, 11]
    assert row["first_date"] == asset.daily["date"][100]
    assert "long_gap" in row["flags"]
    windows = tables["persistence_rolling"].filter(estimator="ols")
    assert windows["n_dropped"].gather([0, -1]).to_list() == [0, 7]


@pytest.mark.parametrize("length", [0, 1, 20])
def test_too_few_days_give_rows_with_reasons(length):
    for frame in tables_with(asset_of({"rv_5m": np.exp(LOGS[:length])})).values():
        assert frame.height
        assert not frame["note"].has_nulls()


def test_no_data_give_empty_tables():
    tables = tables_with(AssetData("X", pl.DataFrame(), {}))
    assert all(tables[table.name].equals(table.empty()) for table in TABLES)


@pytest.mark.parametrize(
    "wrong",
    [{"level": 0.8}, {"estimators": ["gmm"]}, {"near_lags": [10, 4]}, {"far_lags": [2, 30]}],
)
def test_wrong_settings(wrong):
    with pytest.raises(ValidationError):
        AssetSettings(persistence=wrong)
