"""The latest forecasts of the session's variance, and how each model has fared."""

from typing import Any

from voltick.report.charts import forecasts
from voltick.report.forecast_boards import describe_forecasts
from voltick.report.markup import plot
from voltick.report.results import AssetResults
from voltick.settings.forecasts import BENCHMARKS

TITLE = "Forecasts"


def describe(asset: AssetResults) -> dict[str, Any]:
    boards = describe_forecasts(asset, "forecasts", BENCHMARKS)
    return boards | {"chart": plot(forecasts.latest, asset, is_wide=True)}
