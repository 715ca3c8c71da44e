"""Both rankings of instruments."""

from typing import Any

from voltick.report import details
from voltick.report.charts import ranking
from voltick.report.columns import INSTRUMENT_COLUMNS, tabulate
from voltick.report.labels import Row
from voltick.report.markup import plot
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
        "sets_by_f": plot(ranking.sets_by_f, asset),
        "sets_by_strength": plot(ranking.sets_by_strength, asset),
        "by_class": plot(ranking.strength_by_class, asset),
        "by_sampling": plot(ranking.strength_by_sampling, asset),
        "specification": details.specification(chosen),
        "robust_set": details.robust_set(asset),
        "strength": details.strength(asset),
        "has_regressors": chosen["regressors"] != "none",
        "leaders": tabulate(asset.best_instruments, INSTRUMENT_COLUMNS, text=["Remark"]),
        "instruments": tabulate(every.to_dicts(), columns, text=["Remark"]),
    }


def _with_variant(row: Row) -> str:
    return f"{row['instrument']} (lags {row['lags']}, regressors {row['regressors']})"
