"""The latest forecasts of the session's variance, and how each model has fared."""

from typing import Any

from voltick.report.forecast_boards import describe_forecasts
from voltick.report.results import AssetResults
from voltick.settings.forecasts import BENCHMARKS

TITLE = "Forecasts"


def describe(asset: AssetResults) -> dict[str, Any]:
    return describe_forecasts(asset, "forecasts", BENCHMARKS)
