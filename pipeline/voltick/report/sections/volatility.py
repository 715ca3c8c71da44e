"""The headline measure over time."""

from typing import Any

from voltick.report.charts import series
from voltick.report.markup import plot
from voltick.report.results import JUMP_PART, AssetResults

TITLE = "Volatility"


def describe(asset: AssetResults) -> dict[str, Any]:
    measure, daily = asset.summary["measure"], asset.daily
    cautions = asset.measures(JUMP_PART).drop_nulls(["value", "note"])["note"]
    return {
        "day_by_day": plot(series.volatility, asset, is_wide=True),
        "scale": asset.scale(measure) if measure else None,
        "description": asset.catalogue.get(measure, {}).get("description"),
        "jump_tests": daily[JUMP_PART].drop_nulls().to_numpy() > 0 if JUMP_PART in daily else None,
        "jump_cautions": cautions.to_list(),
    }
