"""The answer in words. Having no title, it stands above the page's list of sections."""

from typing import Any

from voltick.report.answer import answer_of
from voltick.report.needs import needs_of
from voltick.report.results import AssetResults

TITLE = ""


def describe(asset: AssetResults) -> dict[str, Any]:
    return {"answer": answer_of(asset), "needs": needs_of(asset)}
