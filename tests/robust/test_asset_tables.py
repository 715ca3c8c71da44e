"""The stored tables of one asset."""

import numpy as np
import polars as pl
import pytest
from statsmodels.multivariate.pca import PCA

from support.robust_cases import asset_of, tick_columns, volatility_path
from voltick.analysis.ranking import ranking_summary, ranking_tables
from voltick.analysis.settings import AssetSettings
from voltick.inference.robust.instruments import DailyColumn, principal_factors
from voltick.measures.catalogue import CATALOGUE, INSTRUMENTS
from voltick.tables.ranking import RANKING_FLAGS, TABLES

PATH = volatility_path(400, shock=0.4)
BASE = {"ret_cc": PATH.returns, "rv_5m": np.exp(PATH.strong), "rk_parzen_1t": np.exp(PATH.weak)}


def analysed(asset, **ranking):
    settings = AssetSettings(ranking={"methods": ["ff"]} | ranking)
    tables = ranking_tables(asset, settings)
    for table in TABLES:
        assert dict(tables[table.name].schema) == table.schema
        assert not tables[table.name].select(table.key).is_duplicated().any()
    return *tables.values(), ranking_summary(tables, settings)


def test_ticks_and_options_give_the_175():
    columns = tick_columns(600)
    del columns["rk_parzen_50t"]  # too few trades on every day
    ranking, sets, summary = analysed(asset_of(columns), methods=AssetSettings().ranking.methods)
    assert sorted(ranking["instrument"]) == sorted(INSTRUMENTS)
    assert sets.height == 5 * 175
    assert ranking.filter(pl.col("f_rank").is_null())["instrument"].to_list() == ["rk_parzen_50t"]
    assert ranking.filter(family="sjv")["is_weak"].all()
    assert all("uses_full_sample" in flags for flags in ranking.filter(family="pcf")["flags"])
    assert set(sets["flags"].explode().drop_nulls()) <= set(RANKING_FLAGS)

    headline = sets.filter("is_headline").row(0, named=True)
    assert (sets["is_headline"].sum(), headline["instrument"]) == (1, "rv_5m")
    assert (summary["robust_lower"], summary["robust_upper"]) == (
        headline["ci_lower"],
        headline["ci_upper"],
    )
    for key, column in (("top_by_f", "first_stage_f"), ("top_by_strength", "mean_strength")):
        assert ranking.filter(instrument=summary[key])[column].item() == ranking[column].max()
    means = sets.filter(pl.col("method") != "ff").group_by("instrument").agg(pl.mean("strength"))
    joined = ranking.drop_nulls("mean_strength").join(means, on="instrument")
    np.testing.assert_allclose(joined["mean_strength"], joined["strength"])


@pytest.mark.parametrize(
    ("count", "longest", "left_out"),
    [(40, 600, {"rv_1m", "bv_5m"}), (79, 300, {"rv_1m"}), (40, 2400, set()), (391, 60, set())],
)
def test_no_measure_finer_than_steady_snapshots_is_ranked(count, longest, left_out):
    measures = dict.fromkeys(("rv_1m", "bv_5m", "rv_10m", "bv_1t"), BASE["rv_5m"])
    facts = {"span": 23_400.0, "n_trades": float(count), "max_gap": float(longest)}
    columns = BASE | measures | {name: np.full(400, value) for name, value in facts.items()}
    ranked = set(analysed(asset_of(columns))[0]["instrument"])
    assert measures.keys() - ranked == left_out


def test_imported_variances_and_own_columns_are_ranked():
    columns = BASE | {"tsrv_1t": BASE["rv_5m"], "ext_vix": PATH.strong, "close": BASE["rv_5m"]}
    expected = {"rv_5m", "rk_parzen_1t", "ext_vix", "log_sq_ret"}
    assert set(analysed(asset_of(columns))[0]["instrument"]) == expected | {"tsrv_1t"}
    measured = asset_of(columns | {"max_gap": BASE["rv_5m"]})
    assert set(analysed(measured)[0]["instrument"]) == expected
    assert "tsrv_1t" in analysed(measured, extra_instruments=["tsrv_1t"])[0]["instrument"]


@pytest.mark.parametrize(
    ("headline", "used"),
    [("rk_parzen_1t", "rk_parzen_1t"), ("rv_5m", "log_sq_ret"), (None, "log_sq_ret")],
)
def test_the_headline_falls_back_in_a_fixed_order(headline, used):
    sparse = np.where(np.arange(400) % 2, BASE["rv_5m"], np.nan)
    summary = analysed(asset_of(BASE | {"rv_5m": sparse}, headline))[2]
    assert summary["robust_instrument"] == used
    assert "headline_fallback" in summary["flags"]
    assert "200 of 400 days" in summary["note"]


def test_the_headline_keeps_one_lag_and_no_regressors():
    plain = analysed(asset_of(BASE))[2]
    ranking, sets, summary = analysed(
        asset_of(BASE),
        lags=[3, 2],
        regressors=["sign", "ext_absent"],
        combine=[["rv_5m", "rk_parzen_1t"], ["rv_5m", "typo"]],
    )
    # The ties belong to the ranking, which follows the first lags and regressors.
    assert summary | {"n_tied_with_top": None} == plain | {"n_tied_with_top": None}
    assert sets.filter("is_headline").select("lags", "regressors").rows() == [(1, "none")]
    assert ranking.height == 2 * 2 * 5
    assert ranking.filter(regressors="ext_absent")["note"].str.contains("ext_absent").all()
    assert "typo" in ranking.filter(instrument="rv_5m+typo")["note"][0]


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({}, "no daily returns"),
        ({"rk_th2_1t": BASE["rv_5m"]}, "no daily returns"),
        (tick_columns(1), "there are 1."),
        (tick_columns(60), "there are 60."),
    ],
)
def test_an_asset_without_enough_returns_says_why(columns, reason):
    ranking, sets, summary = analysed(asset_of(columns))
    assert "log_sq_ret" in ranking["instrument"]
    assert all(reason in note for note in [*ranking["note"], *sets["note"], summary["note"]])
    assert {summary[key] for key in summary if key not in ("flags", "note")} == {None}


def test_switched_off():
    ranking, sets, summary = analysed(asset_of(BASE), enabled=False)
    assert (ranking.height, sets.height, summary["robust_lower"]) == (0, 0, None)
    assert "ranking.enabled" in summary["note"]


def test_dates_and_gaps_of_the_sample():
    returns = np.concatenate([[np.nan], PATH.returns[1:-1], [np.nan]])
    asset = asset_of(BASE | {"ret_cc": returns}, sessions_missed=np.arange(400) % 10 == 0)
    row = analysed(asset)[0].row(0, named=True)
    assert [row["first_date"], row["last_date"]] == asset.daily["date"][[1, -2]].to_list()
    assert (row["n_obs"], row["days_dropped"]) == (398, 2)
    assert "many_days_closed_up" in row["flags"]
    assert "many_days_closed_up" not in analysed(asset_of(BASE))[2]["flags"]


def test_principal_factors_match_statsmodels():
    raw = tick_columns(200)
    raw["rv_1s"][:21], raw["rv_5s"][7], raw["rv_30s"][:] = np.nan, -1, 2
    columns = {name: DailyColumn(CATALOGUE[name], values) for name, values in raw.items()}
    factors = principal_factors(columns)
    kept = [name for name in INSTRUMENTS[:109] if name not in ("rv_1s", "rv_30s")]
    logs = np.log(np.delete(np.column_stack([raw[name] for name in kept]), 7, axis=0))
    expected = PCA(logs, ncomp=3, normalize=False)
    for factor, scores, loading in zip(
        factors.values(), expected.factors.T, expected.loadings.T, strict=True
    ):
        signed = scores * np.sign(loading[np.abs(loading).argmax()]) * np.sqrt(198 / 199)
        np.testing.assert_allclose(factor.values, np.insert(signed, 7, np.nan), atol=1e-8)
    assert principal_factors({name: columns[name] for name in ("rv_5m", "bv_5m")}) == {}
