"""The answer for a sample that has no row of ``summary``, by the rules that fill that table."""

from typing import Any

from voltick.analysis import components, persistence
from voltick.analysis.asset import AssetData
from voltick.analysis.summary import merge_summaries
from voltick.inference.components.result import ComponentsResult, components_of

_MAY_LACK = ("half_life_method", "left_after_year", "left_lower", "left_upper")


def answer_from(fit: dict[str, Any], parts: ComponentsResult) -> dict[str, Any]:
    """From a row of ``persistence`` and the components of the same sample."""
    is_daily = "not_daily" not in fit["flags"]
    shares = persistence.summary_share(fit), components.summary_share(parts, is_daily=is_daily)
    return dict.fromkeys(_MAY_LACK) | merge_summaries(shares)


def answer_for(asset: AssetData, fit: dict[str, Any]) -> dict[str, Any]:
    """What ``summary`` would hold with the fit's measure as the headline."""
    return answer_from(fit, components_of(persistence.measure_sample(asset, fit["measure"])))
