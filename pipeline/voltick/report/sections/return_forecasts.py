"""The latest forecasts from close to close, and how each model has fared."""

from typing import Any

from voltick.lake.quoting import quoted_text
from voltick.report.forecast_boards import describe_forecasts
from voltick.report.labels import Row
from voltick.report.results import AssetResults, first_row
from voltick.settings.forecasts import RETURN_BENCHMARKS

TITLE = "Close to close"


def describe(asset: AssetResults) -> dict[str, Any]:
    boards = describe_forecasts(asset, "return_forecasts", RETURN_BENCHMARKS)
    return boards | {"lower": _why_lower(asset)}


def _why_lower(asset: AssetResults) -> Row | None:
    """If a forecast lies below the session's: how squared returns compare with its measure."""
    latest = f"{asset.own} AND is_recommended QUALIFY origin_date = max(origin_date) OVER ()"
    measures = asset.query(
        f"SELECT session.measure FROM (FROM forecasts WHERE {latest}) AS session "
        f"JOIN (FROM return_forecasts WHERE {latest}) AS whole USING (origin_date, horizon) "
        "WHERE whole.variance < session.variance"
    )["measure"]
    if measures.is_empty() or asset.scale(measures[0]).days_a_year is None:
        return None
    values = f"SELECT date, value FROM measures WHERE {asset.own} AND measure ="
    compared = asset.query(
        f"""
        SELECT sum(square) / sum(variance) AS ratio, count(*) AS days FROM (
            SELECT returns.value ** 2 AS square, realized.value AS variance
            FROM ({values} 'ret_cc') AS returns
            JOIN ({values} {quoted_text(measures[0])}) AS realized USING (date)
            JOIN (FROM days WHERE {asset.own} AND is_used) USING (date)
            WHERE square IS NOT NULL AND variance > 0
            ORDER BY date DESC LIMIT {asset.settings.forecasts.window:d}
        )
        """
    )
    row = first_row(compared.drop_nulls())
    return row and row | {"measure": measures[0]}
