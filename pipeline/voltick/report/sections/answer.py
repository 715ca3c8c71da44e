"""The answer in words. Having no title, it stands above the page's list of sections."""

from typing import Any

from voltick.report.charts import components
from voltick.report.markup import plot
from voltick.report.needs import needs_of
from voltick.report.results import AssetResults

TITLE = ""


def describe(asset: AssetResults) -> dict[str, Any]:
    has_curve = asset.summary["memory"] is not None
    return {
        "answer": asset.answer,
        "decay": plot(components.decay, asset) if has_curve else None,
        "needs": needs_of(asset),
    }
