"""An asset's answer in plain words, with whatever should temper it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from voltick.report import labels
from voltick.report.labels import Row, interval, number
from voltick.tables import ranking

if TYPE_CHECKING:
    from voltick.report.results import AssetResults

_TEST_LEVEL = 0.05
_MOST_NAMES = 8
# A sentence that opens with "It", "To" or the like leans on the one before, and stays with it.
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])(?!(?:It|To|If|Add|Run|The settings)\b)")
_GRAVE = (
    "failed",
    "hours_mismatch",
    "cannot_tell",
    "influential_day",
    "weak_instruments",
    "conflict",
    "clock_suspect",
    "not_daily",
)


@dataclass(frozen=True)
class Answer:
    lead: str
    findings: list[tuple[str, str]]
    """A topic and what was found about it."""
    caveats: Row
    """The row of ``summary``, with what else bears on the headline."""

    @property
    def warnings(self) -> list[str]:
        return list(_caveats(self.caveats).values())


def answer_of(asset: AssetResults) -> Answer:
    summary, fit = asset.summary, asset.headline_fit
    findings = []
    subject = "this series" if fit and not fit["is_logged"] else "volatility"
    if "cannot_tell" in summary["flags"]:
        lead = "These data cannot tell how persistent volatility is: the instruments are too weak."
    elif fit is None or fit["estimate"] is None:
        lead = "There is no estimate of persistence."
    else:
        lead = _lead(fit, subject)
        findings += [
            ("Persistence", _persistence(fit, summary["ols_estimate"])),
            ("Half-life", _half_life(fit)),
            ("Unit root", _unit_root(fit)),
        ]
    parts = {
        row["statistic"]: row for row in asset.components if row["measure"] == summary["measure"]
    }
    if parts:
        moves = [("A month's move", _move(parts)), ("Components", _roots(parts))]
        findings = moves + findings if "fast_half_life" in parts else findings + moves
        if "fast_half_life" in parts:
            lead = _lead_of_components(summary, subject)
    findings += [
        ("Most accurate measure", _accuracy(asset)),
        ("Strongest instruments", _instruments(asset)),
        ("Check from daily returns", _robust_set(asset)),
    ]
    residual = asset.table("diagnostics").filter(series=f"{summary['measure']}_residual")
    flags = [*summary["flags"], *residual["flags"].explode().drop_nulls()]
    caveats = summary | {"flags": flags, "far_lag_estimate": fit and fit["far_lag_estimate"]}
    return Answer(lead, [(topic, text) for topic, text in findings if text], caveats)


def notes_on(rows: Sequence[Row]) -> list[str]:
    """Each flag, and each sentence of the notes, once, after the symbols that it concerns."""
    concerned: dict[tuple[str, str], dict[str, None]] = {}
    for row in rows:
        for flag, text in _caveats(row).items():
            for part in [f"{text} [{flag}]"] if flag else _SENTENCE_END.split(text):
                concerned.setdefault((flag, part), {})[row["symbol"]] = None
    paragraphs: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for (flag, part), who in concerned.items():
        paragraphs.setdefault((flag, tuple(who)), []).append(part)
    notes = []
    for (_, symbols), parts in paragraphs.items():
        more = f" and {len(symbols) - _MOST_NAMES} more" if len(symbols) > _MOST_NAMES else ""
        notes.append(f"{', '.join(symbols[:_MOST_NAMES])}{more}: {' '.join(parts)}")
    return notes


def specification(ranked: Row) -> str:
    regressors = "no" if ranked["regressors"] == "none" else ranked["regressors"]
    return f"{labels.counted(ranked['lags'], 'lag')} and {regressors} regressors"


def _lead(fit: Row, subject: str) -> str:
    if "weak_instruments" in fit["flags"]:
        return f"These data do not tell how persistent {subject} is: the instruments are weak."
    if fit["estimate"] >= 1:
        return f"Shocks to {subject} show no sign of dying out."
    if fit["half_life"] < 1:
        return f"Most of a shock to {subject} is gone by the next session."
    sessions = labels.counted(round(fit["half_life"]), "session")
    caveat = ""
    if fit["estimator"] == "ols":
        caveat = " by OLS, which understates it"
    elif (fit["unit_root_p"] or 0) >= _TEST_LEVEL:
        caveat = ", but could also be permanent"
    elif fit["half_life_upper"] == math.inf:
        caveat = ", but the data set no upper limit on that"
    elif "slower_component" in fit["flags"]:
        caveat = ", though part of it lasts longer"
    return f"A shock to {subject} halves in about {sessions}{caveat}."


def _lead_of_components(summary: Row, subject: str) -> str:
    move = f"A month's move in {subject} shows no sign of halving"
    if summary["move_half_life"] < math.inf:
        sessions = labels.counted(round(summary["move_half_life"]), "session")
        move = f"Half of a month's move in {subject} is gone in about {sessions}"
        move += ", or possibly far longer" * (summary["move_upper"] == math.inf)
    if not (least := math.floor(summary["slow_lower"])):
        return f"{move}. One root does not describe it."
    return (
        f"{move}, and its slowest part has a half-life of at least "
        f"{labels.counted(least, 'session')}."
    )


def _with_interval(row: Row, digits: int) -> str:
    return f"{number(row['value'], digits)} ({interval(row['ci_lower'], row['ci_upper'], digits)})"


def _move(parts: dict[str, Row]) -> str:
    left = parts["remaining_66"]
    value, lower, upper = (
        labels.percent(left[key], 0) for key in ("value", "ci_lower", "ci_upper")
    )
    return (
        f"Its half-life in sessions is {_with_interval(parts['move_half_life'], 1)}, and after 66 "
        f"sessions {value} ({lower} to {upper}) remains. These are 95% intervals."
    )


def _roots(parts: dict[str, Row]) -> str:
    slow = parts["slow_half_life"]
    text = f"One root is not rejected, and has a half-life of {_with_interval(slow, 1)}."
    if fast := parts.get("fast_half_life"):
        text = (
            f"One root is rejected. The slow half-life is at least {number(slow['ci_lower'], 1)} "
            f"sessions (estimate {number(slow['value'], 1)}, upper limit "
            f"{number(slow['ci_upper'], 1)}), and the fast one is {_with_interval(fast, 1)}."
        )
    return f"{text} {labels.MEMORIES[slow['memory']]}"


def _accuracy(asset: AssetResults) -> str:
    rows = asset.table("accuracy_ranking").filter(target="total").drop_nulls("rank")
    if rows.is_empty():
        return ""
    best = rows.filter(rank=1).row(0, named=True)
    text = f"{best['measure']} has the least loss of {labels.counted(rows.height, 'measure')}"
    if best["gap_p"] is None:
        return f"{text}."
    verdict = "beats" if best["gap_p"] < _TEST_LEVEL else "cannot be told apart from"
    return f"{text}, and {verdict} {best['benchmark']} ({labels.p_equals(best['gap_p'])})."


def _persistence(fit: Row, ols: float | None) -> str:
    text = (
        f"{number(fit['estimate'])} from one session to the next, with a "
        f"{labels.level(fit['level'])} interval of {interval(fit['ci_lower'], fit['ci_upper'])}."
    )
    if ols is None or fit["estimator"] == "ols":
        return text
    return f"{text} OLS, which measurement error pulls down, gives {number(ols)}."


def _half_life(fit: Row) -> str:
    lower, upper = fit["half_life_lower"], fit["half_life_upper"]
    text = "Infinite." if fit["estimate"] >= 1 else f"{number(fit['half_life'], 1)} sessions."
    if lower is None or lower == math.inf:
        return text
    if upper == math.inf:
        return f"{text} The interval starts at {number(lower, 1)} sessions and has no upper end."
    return f"{text} The interval runs from {interval(lower, upper, 1)}."


def _unit_root(fit: Row) -> str:
    """The test's outcome, weighed against the interval's upper limit."""
    if (chance := fit["unit_root_p"]) is None:
        return "Not tested."
    evidence, reaches_one = f"at 5% ({labels.p_equals(chance)})", (fit["ci_upper"] or 0) >= 1
    if chance >= _TEST_LEVEL:
        if reaches_one:
            return f"Not rejected {evidence}: shocks may be permanent."
        return f"Not rejected {evidence}, although the interval lies below 1."
    if reaches_one:
        return (
            f"Rejected {evidence}, yet the interval includes 1. The test is one-sided and assumes "
            "constant variance, and the interval does neither, so the matter is not settled."
        )
    return f"Rejected {evidence}: shocks die out."


def _instruments(asset: AssetResults) -> str:
    by_f, by_strength = asset.summary["top_by_f"], asset.summary["top_by_strength"]
    rows = asset.ranking
    if by_f is None or by_f not in rows["instrument"]:
        return ""
    leader = rows.filter(instrument=by_f).row(0, named=True)
    text = (
        f"{by_f} leads {labels.counted(rows.height, 'instrument')} by first-stage F "
        f"({number(leader['first_stage_f'], 1)}), the better guide to choosing a measure"
    )
    if tied := rows.filter("tied_with_leader").remove(instrument=by_f).height:
        text += f"; {labels.counted(tied, 'other')} cannot be told apart from it"
    text += ". Even that is a weak instrument." if leader["is_weak"] else "."
    if by_strength is None:
        return text
    is_weak = by_strength != by_f and rows.filter(instrument=by_strength)["is_weak"].any()
    return f"{text} {by_strength} leads by strength{', though its F is weak' * is_weak}."


def _robust_set(asset: AssetResults) -> str:
    rows = asset.table("confidence_sets").filter("is_headline").drop_nulls("intervals")
    if rows.is_empty():
        return ""
    row = rows.row(0, named=True)
    extent = interval(row["ci_lower"], row["ci_upper"]) if row["intervals"] else "empty"
    gaps = ", with gaps" if len(row["intervals"]) > 1 else ""
    return (
        f"The {labels.level(row['level'])} set that stays valid with weak instruments is "
        f"{extent}{gaps}. Its instrument, {row['instrument']}, was fixed in advance."
    )


def _caveats(row: Row) -> dict[str, str]:
    """What each flag means, the gravest first, and under no name the note."""
    texts = {
        flag: "Check from daily returns: " * (flag in ranking.RANKING_FLAGS) + labels.meaning(flag)
        for flag in sorted(row["flags"], key=lambda flag: flag not in _GRAVE)
    }
    if "slower_component" in texts and row.get("far_lag_estimate"):
        texts["slower_component"] += f" Distant lags give {number(row['far_lag_estimate'])}."
    return texts | ({"": labels.sentence(row["note"])} if row["note"] else {})
