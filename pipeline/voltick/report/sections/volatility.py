"""The headline measure over time."""

from typing import Any

from voltick.report.charts import series
from voltick.report.markup import plot
from voltick.report.results import JUMP_PART, AssetResults

TITLE = "Volatility"


def describe(asset: AssetResults) -> dict[str, Any]:
    measure, daily = asset.summary["measure"], asset.daily
    return {
        "day_by_day": plot(series.volatility, asset, is_wide=True),
        "filtered": plot(series.filtered_volatility, asset),
        "error_bands": plot(series.error_bands, asset),
        "scale": asset.scale(measure) if measure else None,
        "description": asset.catalogue.get(measure, {}).get("description"),
        "jump_tests": daily[JUMP_PART].drop_nulls().to_numpy() > 0 if JUMP_PART in daily else None,
        "jump_caution": asset.query(
            "SELECT count(*) AS days, arg_max(note, date) AS note FROM measures "
            f"WHERE {asset.own} AND measure = '{JUMP_PART}' "
            "AND value IS NOT NULL AND note IS NOT NULL"
        ).row(0, named=True),
    }
