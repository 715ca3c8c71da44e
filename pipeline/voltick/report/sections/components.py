"""What remains of a move, the slow and fast roots, long memory and roughness."""

from typing import Any

from voltick.report import details
from voltick.report.columns import COMPONENT_COLUMNS, remarks, tabulate, word
from voltick.report.results import AssetResults

TITLE = "Slow and fast"


def describe(asset: AssetResults) -> dict[str, Any]:
    if not (rows := asset.components):
        raise asset.reason_in(asset.table("components"), "There are no components.")
    notes = remarks(rows, word("measure"), "value", said=asset.summary["flags"])
    return {
        "roots": details.roots(asset),
        "components": tabulate(rows, COMPONENT_COLUMNS, text=["Measure", "Assumes"], notes=notes),
    }
