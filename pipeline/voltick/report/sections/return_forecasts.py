"""The latest forecasts from close to close, and how each model has fared."""

from typing import Any

import polars as pl

from voltick.report.charts.forecasts import require_forecasts
from voltick.report.forecast_boards import describe_forecasts
from voltick.report.labels import Row
from voltick.report.results import AssetResults
from voltick.settings.forecasts import RETURN_BENCHMARKS

TITLE = "Close to close"


def describe(asset: AssetResults) -> dict[str, Any]:
    boards = describe_forecasts(asset, "return_forecasts", RETURN_BENCHMARKS)
    return boards | {"lower": _why_lower(asset)}


def _why_lower(asset: AssetResults) -> Row | None:
    """If a forecast lies below the session's: how squared returns compare with its measure."""
    session = asset.table("forecasts").filter("is_recommended")
    whole = require_forecasts(asset, "return_forecasts").filter("is_recommended")
    lower = session.join(whole, on=["origin_date", "horizon"], suffix="_whole").filter(
        pl.col("variance_whole") < pl.col("variance")
    )
    if lower.is_empty() or asset.scale(measure := lower["measure"][0]).days_a_year is None:
        return None
    days = (
        asset.daily.filter("is_used")
        .join(asset.measures(measure).filter(pl.col("value") > 0), on="date")
        .drop_nulls("ret_cc")
        .top_k(asset.settings.forecasts.window, by="date")
    )
    if days.is_empty():
        return None
    ratio = days.select(pl.col("ret_cc").pow(2).sum() / pl.sum("value")).item()
    return {"ratio": ratio, "days": days.height, "measure": measure}
