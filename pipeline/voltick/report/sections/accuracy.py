"""The measures that come closest to the day's variance."""

from typing import Any

from voltick.forecast.accuracy import leaders
from voltick.report import details
from voltick.report.columns import ACCURACY_COLUMNS, tabulate
from voltick.report.results import AssetResults

TITLE = "Accuracy"

_SHOWN = 6


def describe(asset: AssetResults) -> dict[str, Any]:
    rows = asset.table("accuracy_ranking").sort("target", descending=True)
    if (best := leaders(rows, _SHOWN)).is_empty():
        raise asset.reason_in(rows, "There is no ranking by accuracy.")
    return {
        "winner": details.accuracy(asset),
        "targets": [
            own.row(0, named=True) | {"table": tabulate(own.to_dicts(), ACCURACY_COLUMNS)}
            for own in best.partition_by("target")
        ],
    }
