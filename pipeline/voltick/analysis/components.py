"""One asset's slow and fast components."""

from typing import Any

from voltick.analysis.asset import Analysed, AssetData
from voltick.analysis.declare import SettingsRead
from voltick.analysis.persistence import measure_sample, measures_in_depth
from voltick.inference.components.result import ComponentsResult, components_of, why_unfit
from voltick.inference.series import is_daily
from voltick.tables.components import COMPONENTS, DECAY

# An open upper limit shows in the numbers, and the headline tells of a short sample itself.
_IN_SUMMARY = ("no_persistence", "more_components", "uneven_variance")


def analyse(asset: AssetData, settings: SettingsRead) -> Analysed:
    rows, decay, share = [], [], {}
    measures = [*measures_in_depth(asset, settings), *settings.components.more_measures]
    for measure in dict.fromkeys(measures):
        result = components_of(sample := measure_sample(asset, measure))
        labels = {"symbol": asset.symbol, "measure": measure}
        rows += [row | labels for row in result.rows()]
        decay += [
            labels
            | {
                "horizon": horizon,
                "remaining": left.value,
                "ci_lower": left.lower,
                "ci_upper": left.upper,
            }
            for horizon, left in result.decay.items()
        ]
        if measure == asset.headline:
            has_days = sample.raw_dates is None or is_daily(sample.raw_dates)
            share = summary_share(result, is_daily=has_days) | {"note": why_unfit(sample)}
    return {COMPONENTS.name: COMPONENTS.from_rows(rows), DECAY.name: DECAY.from_rows(decay)}, share


def summary_share(result: ComponentsResult, *, is_daily: bool) -> dict[str, Any]:
    share: dict[str, Any] = {
        "memory": result.memory,
        "rejects_one_root": result.fast_half_life is not None,
    }
    # 252 weeks or months are no year.
    if is_daily and (left := result.remaining_252):
        share |= {"left_after_year": left.value, "left_lower": left.lower, "left_upper": left.upper}
    for name, found in (("move", result.move_half_life), ("slow", result.slow_half_life)):
        if found:
            share[f"{name}_half_life"] = found.value
            share |= {f"{name}_lower": found.lower, f"{name}_upper": found.upper}
    return share | {"flags": [flag for flag in result.flags if flag in _IN_SUMMARY]}
