"""Names and numbers as a reader sees them."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from voltick.lake.tables import FLAG_MEANINGS

Row = dict[str, Any]

MISSING = "–"

MODELS = {
    "random_walk": "Random walk",
    "har": "HAR",
    "har_log": "HAR in logs",
    "harq": "HARQ",
    "har_jumps": "HAR, jumps",
    "har_semivariance": "HAR, semivariances",
    "har_x": "HAR, further columns",
    "heavy": "HEAVY",
    "kalman": "Kalman filter",
    "realized_gjr": "Realized GJR",
    "gjr_garch": "GJR-GARCH",
    "ewma": "EWMA",
}

METHODS = {"ff": "FF", "ar": "AR", "ar_star": "AR*", "ss": "SS", "ss_star": "SS*"}

STATISTICS = {
    "move_half_life": "Half-life of a move",
    "remaining_22": "Left after 22 sessions",
    "remaining_66": "Left after 66 sessions",
    "remaining_252": "Left after 252 sessions",
    "slow_half_life": "Slow half-life",
    "slow_share": "Slow share of variance",
    "fast_half_life": "Fast half-life",
    "d": "Long memory d",
    "hurst": "Roughness H",
}
MEMORIES = {
    "one_root": "One root fits, and long memory does not.",
    "two_components": "Two components fit, and long memory does not.",
    "long_memory": "Long memory fits, and two components do not.",
    "neither": "Neither two components nor long memory fit.",
    "undecided": "These data cannot tell roots from long memory.",
}

STEPS = {
    "P1": "outside session",
    "P2": "invalid",
    "P3": "other venue",
    "T1": "corrected",
    "T2": "sale condition",
    "T3": "same stamp",
    "T4": "outlier",
    "Q1": "same stamp",
    "Q2": "crossed",
    "Q3": "wide spread",
    "Q4": "outlier",
    "S1": "filler",
    "S2": "wrong scale",
    "S3": "spike",
}

PRICE_SOURCES = {
    "trades": "trades",
    "quotes": "mid-quotes",
    "trade_bars": "bars of trades",
    "quote_bars": "bars of quotes",
    "daily": "a daily table",
}


def step_label(step: str) -> str:
    return f"{step} {STEPS.get(step, '')}".strip()


def estimator_label(name: str) -> str:
    """``iv_4_10`` as IV 4:10."""
    kind, *lags = name.split("_")
    return f"{kind.upper()} {':'.join(lags)}".strip()


def number(value: Any, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return MISSING
    return ("∞" if value == math.inf else f"{value:z,.{digits}f}").replace("-", "−")


def significant(value: float | None, digits: int = 4) -> str:
    """For a column whose values differ by orders of magnitude."""
    if value is not None and abs(value) >= 10 ** (digits - 1):
        return number(value, 0)
    return MISSING if value is None else f"{value:z#.{digits}g}".rstrip(".").replace("-", "−")


def interval(lower: float | None, upper: float | None, digits: int = 3) -> str:
    return MISSING if lower is None else f"{number(lower, digits)} to {number(upper, digits)}"


def percent(share: float | None, digits: int = 1) -> str:
    if share is not None and 0 < 100 * share < 10**-digits:
        return f"<{10**-digits:.{digits}f}%"
    return MISSING if share is None else f"{number(100 * share, digits)}%"


def level(share: float) -> str:
    return f"{100 * share:g}%"


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else number(value)


def p_equals(chance: float) -> str:
    return "p < 0.001" if chance < 0.001 else f"p = {number(chance)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sample(row: Row) -> str:
    if not row["n_days"]:
        return "No usable day"
    end = f" to {row['last_date']}" if row["n_days"] > 1 else ""
    return f"{counted(row['n_days'], 'day')}, {row['first_date']}{end}"


def sentence(note: str) -> str:
    """A stored note as a sentence. One that opens with a name, such as rv_5m, keeps its case."""
    note = note.strip().rstrip(".")
    is_word = (first := note.partition(" ")[0]).isalpha() and first != "ext"
    return f"{note[0].upper() + note[1:] if is_word else note}."


def meaning(flag: str) -> str:
    """A lake that another release wrote may hold a flag that this one does not know."""
    return FLAG_MEANINGS.get(flag, flag)


def meanings(flag_lists: Iterable[Sequence[str] | None]) -> list[str]:
    return [meaning(flag) for flag in dict.fromkeys(f for flags in flag_lists for f in flags or ())]
