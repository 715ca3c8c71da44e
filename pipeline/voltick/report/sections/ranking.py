"""Both rankings of instruments."""

from typing import Any

import polars as pl

from voltick.report import details
from voltick.report.charts import ranking
from voltick.report.columns import INSTRUMENT_COLUMNS, TextTable, tabulate, value, word
from voltick.report.labels import Row
from voltick.report.results import AssetResults

TITLE = "Instruments"


def describe(asset: AssetResults) -> dict[str, Any]:
    chosen = ranking.require_ranking(asset).row(0, named=True)
    order = ("n_series", "lags", "regressors", "f_rank", "instrument")
    every = asset.table("instrument_ranking").sort(order, nulls_last=True)
    columns = dict(INSTRUMENT_COLUMNS)
    if every.n_unique(["lags", "regressors"]) > 1:
        columns["Instrument"] = _with_variant
    return {
        "by_class": _by_group(asset, "family", "Class", ranking.classes_of(asset)),
        "by_sampling": _by_group(asset, "sampling", "Sampling", ranking.samplings_of(asset)),
        "specification": details.specification(chosen),
        "robust_set": details.robust_set(asset),
        "strength": details.strength(asset),
        "has_regressors": chosen["regressors"] != "none",
        "leaders": tabulate(asset.best_instruments, INSTRUMENT_COLUMNS, text=["Remark"]),
        "instruments": tabulate(every.to_dicts(), columns, text=["Remark"]),
    }


def _by_group(asset: AssetResults, column: str, header: str, order: list[str]) -> TextTable:
    groups = asset.ranking.group_by(column).agg(
        pl.len(),
        best=pl.max("first_stage_f"),
        median=pl.median("first_stage_f"),
        strength=pl.median("mean_strength"),
    )
    rows = groups.rows_by_key(column, named=True, include_key=True, unique=True)
    columns = {
        header: word(column),
        "Instruments": value("len", 0),
        "Best F": value("best", 1),
        "Median F": value("median", 1),
        "Median strength": value("strength"),
    }
    return tabulate((rows[group] for group in order), columns)


def _with_variant(row: Row) -> str:
    return f"{row['instrument']} (lags {row['lags']}, regressors {row['regressors']})"
