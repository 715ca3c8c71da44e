"""The latest forecasts from close to close, and how each model has fared."""

from typing import Any

from voltick.report.forecast_boards import describe_forecasts
from voltick.report.results import AssetResults
from voltick.settings.forecasts import RETURN_BENCHMARKS

TITLE = "Close to close"


def describe(asset: AssetResults) -> dict[str, Any]:
    return describe_forecasts(asset, "return_forecasts", RETURN_BENCHMARKS)
