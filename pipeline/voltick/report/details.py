"""The estimates behind the answer, in words. Each says what it assumes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from voltick.report import labels
from voltick.report.labels import Row, interval
from voltick.results import p_equals

if TYPE_CHECKING:
    from voltick.report.results import AssetResults

_TEST_LEVEL = 0.05


def details_of(asset: AssetResults) -> list[tuple[str, str]]:
    """A topic and what was found about it."""
    found = {
        "Unit root": unit_root(asset),
        "Components": roots(asset),
        "Most accurate measure": accuracy(asset),
        "Best by strength": strength(asset),
        "Robust set": robust_set(asset),
    }
    return [(topic, text) for topic, text in found.items() if text]


def specification(ranked: Row) -> str:
    regressors = "no" if ranked["regressors"] == "none" else ranked["regressors"]
    return f"{labels.counted(ranked['lags'], 'lag')} and {regressors} regressors"


def unit_root(asset: AssetResults) -> str:
    """The test's outcome, weighed against the interval's upper limit."""
    summary = asset.summary
    if summary["half_life_method"] == "decay":
        return (
            "These data reject one root, which each estimator's own half-life and unit-root test "
            "assume. So the test cannot say whether part of a move is permanent."
        )
    if (chance := summary["unit_root_p"]) is None or labels.is_outdated(summary):
        return ""
    evidence, reaches_one = f"at 5% ({p_equals(chance)})", (summary["ci_upper"] or 0) >= 1
    text = "If there is one root, a unit root is"
    if chance >= _TEST_LEVEL:
        if reaches_one:
            return f"{text} not rejected {evidence}: a move may be permanent."
        return f"{text} not rejected {evidence}, although the interval lies below 1."
    if reaches_one:
        return (
            f"{text} rejected {evidence}, yet the interval includes 1. The test is one-sided and "
            "assumes constant variance, and the interval does neither, so the matter is open."
        )
    return f"{text} rejected {evidence}."


def roots(asset: AssetResults) -> str:
    own = (row for row in asset.components if row["measure"] == asset.summary["measure"])
    if not (parts := {row["statistic"]: row for row in own}):
        return ""
    slow = parts["slow_half_life"]
    fitting = labels.MEMORIES[slow["memory"]]
    if "fast_half_life" not in parts:
        return f"One root is not rejected. {fitting}"
    text = f"One root is rejected. {fitting}"
    if slow["ci_lower"]:
        least = labels.half_life(slow["ci_lower"])
        steps = f"{labels.step(asset.summary)}s"
        text += f" If there are roots, the slowest has a half-life of at least {least} {steps}."
    if slow["ci_upper"] == math.inf:
        text += " The sample is too short to tell how slow the slowest part may be."
    return text


def accuracy(asset: AssetResults) -> str:
    rows = asset.table("accuracy_ranking").filter(target="total").drop_nulls("rank")
    if rows.is_empty():
        return ""
    best = rows.filter(rank=1).row(0, named=True)
    text = f"{best['measure']} has the least loss of {labels.counted(rows.height, 'measure')}"
    if best["gap_p"] is not None:
        verdict = "beats" if best["gap_p"] < _TEST_LEVEL else "cannot be told apart from"
        text += f", and {verdict} {best['benchmark']} ({p_equals(best['gap_p'])})"
    return f"{text}. This assumes that the next session's value is unbiased for the day's variance."


def strength(asset: AssetResults) -> str:
    best = asset.summary["top_by_strength"]
    if best is None or (rows := asset.ranking.filter(instrument=best)).is_empty():
        return ""
    text = f"{best} has the narrowest of Ahsan's sets, which assume one root"
    return f"{text}, though its F is weak." if rows["is_weak"].any() else f"{text}."


def robust_set(asset: AssetResults) -> str:
    rows = asset.table("confidence_sets").filter("is_headline").drop_nulls("intervals")
    if rows.is_empty():
        return ""
    row = rows.row(0, named=True)
    extent = interval(row["ci_lower"], row["ci_upper"]) if row["intervals"] else "empty"
    gaps = ", with gaps" if len(row["intervals"]) > 1 else ""
    return (
        f"From daily returns, the {labels.level(row['level'])} set for persistence that stays "
        f"valid with weak instruments is {extent}{gaps}. It assumes one root, and its instrument, "
        f"{row['instrument']}, was fixed in advance."
    )
