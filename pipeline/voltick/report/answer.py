"""An asset's answer in plain words. Every output takes its numbers from ``summary``."""

import math
from dataclasses import dataclass

from voltick.report import labels
from voltick.report.labels import Row, interval, number

_TOO_SHORT = "The sample is too short to tell"
OPEN_LIMITS = (
    "Where an upper limit is ∞ or 100%, the sample is too short to tell how long a move may last."
)
IN_ROWS = "Where rows are a week or more apart, the half-life counts rows."


@dataclass(frozen=True)
class Answer:
    lead: str
    findings: list[tuple[str, str]]
    """A topic and what was found about it."""


def answer_of(
    summary: Row, *, is_volatility: bool = True, is_ranked: bool = True, is_best_weak: bool = False
) -> Answer:
    findings = {
        "Persistence": persistence_in_words(summary),
        "Half-life": _half_life(summary),
        "Left after a year": left_in_words(summary),
        "Best instrument": _best_instrument(summary, is_best_weak) if is_ranked else "",
    }
    return Answer(
        lead_of(summary, "volatility" if is_volatility else "this series"),
        [(topic, text) for topic, text in findings.items() if text],
    )


def has_open_limit(summary: Row) -> bool:
    return summary["half_life_upper"] == math.inf or summary["left_upper"] == 1


def lead_of(summary: Row, subject: str) -> str:
    half_life, method = labels.half_life_in(summary), summary["half_life_method"]
    if method != "decay" and "weak_instruments" in summary["flags"]:
        verdict = "cannot tell" if "cannot_tell" in summary["flags"] else "say little about"
        return f"These data {verdict} how persistent {subject} is: the instruments are too weak."
    if half_life is None and summary["estimate"] is None:
        return "There is no estimate of persistence."
    if half_life is None:
        return "An earlier release computed these results. `voltick run` adds the half-life."
    if half_life == math.inf:
        return f"A move in {subject} shows no sign of halving in this sample."
    text = f"Half of a move in {subject} is gone in about {_steps(half_life, summary)}"
    if half_life < 1:
        text = f"Most of a move in {subject} is gone by the next {labels.step(summary)}"
    if method == "one_root" and summary["estimator"] == "ols":
        return f"{text}, by OLS, which understates it."
    if summary["half_life_upper"] == math.inf:
        return f"{text}, but the sample is too short to rule out far longer."
    return f"{text}."


def _steps(half_life: float, summary: Row) -> str:
    return f"{labels.half_life(half_life)} {labels.step(summary)}s"


def persistence_in_words(summary: Row) -> str:
    if summary["estimate"] is None:
        return ""
    text = (
        f"{number(summary['estimate'])} from one {labels.step(summary)} to the next, with a "
        f"{labels.level(summary['level'])} interval of "
        f"{interval(summary['ci_lower'], summary['ci_upper'])}."
    )
    if summary["estimate"] >= 1:
        text += " A value of 1 or more says only that no fading was seen."
    if summary["ols_estimate"] is None or summary["estimator"] == "ols":
        return text
    ols = number(summary["ols_estimate"])
    return f"{text} OLS, which measurement error pulls down, gives {ols}."


def half_life_in_words(summary: Row) -> str:
    """The value and its interval, without the method."""
    if (value := labels.half_life_in(summary)) is None:
        return ""
    lower, upper = summary["half_life_lower"], summary["half_life_upper"]
    by_decay = summary["half_life_method"] == "decay"
    level = "95%" if by_decay else labels.level(summary["level"])
    text = "No halving is in sight" if value == math.inf else _steps(value, summary)
    if lower is None or lower == math.inf:
        return f"{text}."
    if upper == math.inf:
        return (
            f"{text}, with a {level} interval from {_steps(lower, summary)} upwards. {_TOO_SHORT} "
            "how long it may be."
        )
    return f"{text}, with a {level} interval of {labels.half_lives(lower, upper)}."


def _half_life(summary: Row) -> str:
    if not (text := half_life_in_words(summary)):
        return ""
    if summary["half_life_method"] == "decay":
        return (
            f"{text} Part of a move fades fast and part slowly, so this is read from the decay "
            "curve and does not follow from the persistence."
        )
    if summary["memory"] is None:
        return f"{text} It assumes that every part of a move fades at one rate."
    return f"{text} It assumes one rate of fading, which these data do not reject."


def left_in_words(summary: Row) -> str:
    if summary["left_after_year"] is None:
        return ""
    text = (
        f"{labels.percent(summary['left_after_year'], 0)} of a move after 252 sessions, with a 95% "
        f"interval of {labels.shares(summary['left_lower'], summary['left_upper'])}."
    )
    return f"{text} {_TOO_SHORT} how much may last." if summary["left_upper"] == 1 else text


def _best_instrument(summary: Row, is_weak: bool) -> str:
    if (best := summary["top_by_f"]) is None:
        return "None could be ranked; the notes say why." if summary["estimate"] is not None else ""
    text = f"{best} tells most about persistence, by its first-stage F."
    if is_weak:
        text = f"{best} has the highest first-stage F, but is weak, so it tells little."
    if ties := summary["n_tied_with_top"]:
        text += f" {labels.counted(ties, 'other')} cannot be told from it."
    return text
