"""Persistence by estimator, measure and window."""

from typing import Any

import polars as pl

from voltick.report import details
from voltick.report.charts import persistence
from voltick.report.columns import FIT_COLUMNS, remarks, tabulate
from voltick.report.labels import Row, estimator_label
from voltick.report.markup import plot
from voltick.report.results import AssetResults

TITLE = "Persistence"


def describe(asset: AssetResults) -> dict[str, Any]:
    persistence.require_estimates(asset)
    fits, headline = asset.fits, asset.summary["estimator"]
    windows = asset.table("persistence_rolling").filter(measure=asset.headline, estimator=headline)
    return {
        "unit_root": details.unit_root(asset),
        "by_measure": plot(persistence.measures, asset),
        "over_time": plot(persistence.rolling_persistence, asset),
        "estimators": tabulate(
            fits,
            {"Estimator": _estimator, **FIT_COLUMNS},
            highlighted=[fit["estimator"] for fit in fits].index(headline),
            notes=remarks(fits, _estimator, "estimate", said=asset.summary["flags"]),
        ),
        "weak_windows": windows.filter(pl.col("flags").list.contains("weak_instruments")).height,
    }


def _estimator(fit: Row) -> str:
    return estimator_label(fit["estimator"])
