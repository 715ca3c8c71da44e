import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from support.daily_series import as_printed, asset_of, noisy_log_variance, wandering_variance
from voltick.analysis.asset import AssetData
from voltick.analysis.diagnostics import diagnostic_tables
from voltick.analysis.settings import AssetSettings
from voltick.tables.diagnostics import DIAGNOSTIC_FLAGS, TABLES

VARIANCE = np.exp(noisy_log_variance())
ASSET = asset_of(
    {"rv_5m": VARIANCE, "rv_30m": VARIANCE, "rv_1m": VARIANCE, "ret_cc": wandering_variance()}
)


def test_default_tables():
    tables = diagnostic_tables(ASSET, AssetSettings())
    for table in TABLES:
        frame = tables[table.name]
        assert frame.schema == pl.Schema(table.schema)
        assert not frame.select(table.key).is_duplicated().any()
        assert not frame["value"].has_nulls()
        assert set(frame["flags"].explode().drop_nulls()) <= set(DIAGNOSTIC_FLAGS)
    assert set(tables["arch_with_error"]["series"]) == {"rv_5m", "rv_30m"}

    def row(series, statistic):
        return tables["diagnostics"].filter(series=series, statistic=statistic).row(0, named=True)

    assert row("rv_5m", "long_run_variance")["value"] == as_printed("62.4992")
    highest, average = row("rv_5m_residual", "max_chow"), row("rv_5m_residual", "mean_chow")
    assert [highest["value"], average["value"]] == as_printed("9.1376", "4.5866")
    assert (highest["rejects_at"], average["rejects_at"]) == (0.05, 0.025)
    assert highest["flags"] == ["residual_variance_changes"]
    # The first residual is that of day 12, and the first break falls after 299 of them.
    assert row("rv_5m_residual", "sequence")["date"] == ASSET.daily["date"][11 + 298]
    assert row("ret_cc", "max_chow")["date"] == ASSET.daily["date"][1626]
    assert row("ret_cc", "ljung_box")["flags"] == ["rejects_under_clustering"]
    assert row("ret_cc", "slope")["std_error"] == as_printed("0.042139")


def test_settings_reach_the_methods():
    chosen = {"kernel": "boxcar", "bandwidth": 10, "prewhiten": False, "max_lag": 5000}
    chosen |= {"store_chow_sequence": False, "ar_order": 2}
    tables = diagnostic_tables(ASSET, AssetSettings(diagnostics=chosen))
    frame = tables["diagnostics"]
    variance = frame.filter(series="rv_5m", statistic="long_run_variance")["value"].item()
    assert variance == as_printed("9.353356")
    assert frame["lag"].max() == 1999
    assert "sequence" not in frame["statistic"]
    assert tables["arch_with_error"].filter(statistic="alpha")["lag"].max() == 2


@pytest.mark.parametrize("values", [[], VARIANCE[:1], VARIANCE[:45], np.ones(300), np.zeros(300)])
def test_unusable_assets_get_reasons(values):
    for frame in diagnostic_tables(asset_of({"rv_5m": values}), AssetSettings()).values():
        assert frame["value"].null_count() == frame.height > 0
        assert not frame["note"].has_nulls()


def test_an_asset_without_data():
    tables = diagnostic_tables(AssetData("X", pl.DataFrame(), {}), AssetSettings())
    assert set(tables["diagnostics"]["note"]) == {"The asset has no daily returns."}
    assert tables["arch_with_error"].is_empty()


@pytest.mark.parametrize(
    "wrong", [{"kernel": "daniell"}, {"bandwidth": -1}, {"ar_order": 6}, {"estimator": "iv"}]
)
def test_wrong_settings(wrong):
    with pytest.raises(ValidationError):
        AssetSettings(diagnostics=wrong)
