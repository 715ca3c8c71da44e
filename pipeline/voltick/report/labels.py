"""Names and numbers as a reader sees them."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from voltick.lake.tables import ALL_FLAGS, FLAG_MEANINGS
from voltick.tables.flags import Level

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
    "move_half_life": "Decay curve halves at",
    "remaining_22": "Left after 22 sessions",
    "remaining_66": "Left after 66 sessions",
    "remaining_252": "Left after 252 sessions",
    "slow_half_life": "Slow half-life",
    "slow_share": "Slow share of variance",
    "fast_half_life": "Fast half-life",
    "d": "Long memory d",
    "hurst": "Roughness H",
}
ASSUMPTIONS = dict.fromkeys(STATISTICS, "any mix of roots") | {
    "slow_half_life": "roots, not long memory",
    "slow_share": "two roots",
    "fast_half_life": "two roots",
    "d": "long memory",
    "hurst": "fractional motion",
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

_STEP_REASONS = {
    "P1": "The row is stamped before the open, after the close or in a break.",
    "P2": "A price is missing or not positive, or a quote is cancelled or not firm.",
    "P3": "Only the rows of one venue are kept{here}, because prices that hop between venues "
    "add noise. Trading is spread over many venues, so this often removes most rows, and none of "
    "them need be wrong. The setting cleaning.venue chooses another, or all.",
    "T1": "The trade was later corrected or cancelled.",
    "T2": "The trade is not a regular one: an auction, a late report or an average price.",
    "T3": "Trades with one stamp are merged at their median price.",
    "T4": "The price lies over a spread outside the quote or, without quotes, far from its "
    "neighbours.",
    "Q1": "Quotes with one stamp are merged at their median.",
    "Q2": "The ask is below the bid.",
    "Q3": "The spread is many times the day's median.",
    "Q4": "The mid-quote lies far from its neighbours.",
    "S1": "A flat bar without volume only fills a gap.",
    "S2": "A stretch of prices is at another scale than the rest.",
    "S3": "The price leapt away and straight back.",
}
_TAQ_VENUES = {
    "A": "NYSE American",
    "B": "Nasdaq BX",
    "C": "NYSE National",
    "D": "off-exchange",
    "H": "MIAX Pearl",
    "J": "Cboe EDGA",
    "K": "Cboe EDGX",
    "L": "LTSE",
    "M": "NYSE Chicago",
    "N": "NYSE",
    "P": "NYSE Arca",
    "Q": "Nasdaq",
    "T": "Nasdaq",
    "U": "MEMX",
    "V": "IEX",
    "X": "Nasdaq PSX",
    "Y": "Cboe BYX",
    "Z": "Cboe BZX",
}
_TAQ_CONDITIONS = {
    "@": "a regular trade",
    "4": "a price derived from another",
    "5": "a reopening auction",
    "6": "the closing auction",
    "7": "a contingent trade",
    "9": "a corrected close",
    "B": "an average price or bunched trade",
    "C": "a trade for cash",
    "E": "an automatic execution",
    "F": "an intermarket sweep",
    "I": "an odd lot",
    "M": "the official close",
    "N": "a trade for next-day delivery",
    "O": "the opening auction",
    "P": "an earlier reference price",
    "Q": "the official open",
    "R": "a seller's option",
    "T": "a trade in extended hours",
    "U": "a late report from extended hours",
    "V": "a contingent trade",
    "W": "an average price",
    "X": "a cross",
    "Z": "a late report",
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


def step_reasons(steps: Iterable[str], kept_venue: str | None = None) -> dict[str, str]:
    """What each of these steps of cleaning does, by its label."""
    here = f", here {venue(kept_venue)}" if kept_venue else ""
    return {
        step_label(step): _STEP_REASONS[step].format(here=here)
        for step in sorted(_STEP_REASONS.keys() & set(steps), key=list(STEPS).index)
    }


def conditions(codes: Iterable[str | None]) -> str:
    """What those letters of these sale conditions mean that TAQ defines."""
    letters = sorted(set("".join(filter(None, codes))) & _TAQ_CONDITIONS.keys())
    return "; ".join(f"{letter} is {_TAQ_CONDITIONS[letter]}" for letter in letters)


def venue(code: str) -> str:
    return f"{code} ({_TAQ_VENUES[code]})" if code in _TAQ_VENUES else code


def estimator_label(name: str) -> str:
    """``iv_4_10`` as IV 4:10."""
    kind, *lags = name.split("_")
    return f"{kind.upper()} {':'.join(lags)}".strip()


def number(value: Any, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return MISSING
    if value == math.inf:
        return "∞"
    return f"{round(value, digits):z,.{max(digits, 0)}f}".replace("-", "−")


def half_life_digits(value: float | None) -> int:
    """The decimals that leave two significant digits, since limits lie on a grid of 9% steps."""
    if not value or not math.isfinite(value):
        return 0
    return min(1 - math.floor(math.log10(float(f"{value:.2g}"))), 2)


def half_life(value: float | None) -> str:
    return number(value, half_life_digits(value))


def half_lives(lower: float | None, upper: float | None) -> str:
    return MISSING if lower is None else f"{half_life(lower)} to {half_life(upper)}"


def half_life_in(summary: Row) -> float | None:
    """None also for the one-root value that stands in a lake which 0.1.0 last refreshed."""
    return summary["half_life"] if summary["half_life_method"] else None


def is_outdated(summary: Row) -> bool:
    return summary["half_life"] is not None and half_life_in(summary) is None


def step(summary: Row) -> str:
    """What a half-life counts."""
    return "row" if "not_daily" in summary["flags"] else "session"


def what_fits(memory: str | None, rejects_one_root: bool) -> str:
    if memory == "undecided":
        return f"{'two roots' if rejects_one_root else 'one root'} or long memory"
    return "two roots" if memory == "two_components" else (memory or MISSING).replace("_", " ")


def shares(lower: float | None, upper: float | None) -> str:
    return MISSING if lower is None else f"{percent(lower, 0)} to {percent(upper, 0)}"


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


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sample(row: Row) -> str:
    if not row["n_days"]:
        return "No usable day"
    if row["first_date"] is None:
        return f"{counted(row['n_days'], 'row')} without dates"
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


def flag_level(flag: str) -> Level:
    return ALL_FLAGS[flag].level if flag in ALL_FLAGS else "know"


def shown_flags(flags: Iterable[str] | None) -> list[str]:
    return [flag for flag in dict.fromkeys(flags or ()) if flag_level(flag) != "detail"]


def meanings(flag_lists: Iterable[Sequence[str] | None]) -> list[str]:
    return list(map(meaning, shown_flags(flag for flags in flag_lists for flag in flags or ())))


def measure_label(entry: Row) -> str:
    """From its row of ``catalogue``: the user's label, or its kind and sampling in a few words."""
    name, sampling = entry["measure"], entry["sampling"]
    if entry["label"] or entry["family"].startswith("ext"):
        return entry["label"] or name.removeprefix("ext").strip("_") or "Imported series"
    kind = re.split(r"[,:]|\.$", entry["description"])[0]
    kind = {
        "pcf": "Principal component",
        "rv": "RV",
        "rk_parzen": "Parzen kernel",
        "rk_th2": "Tukey-Hanning kernel",
    }.get(entry["family"], kind)
    if not (step := re.fullmatch(r"(\d+)([smht])(_ss)?", sampling)):
        return kind if sampling == "1d" else f"{kind}, {sampling}"
    units = {"s": "sec", "m": "min", "h": "hour", "t": "tick" if step[1] == "1" else "ticks"}
    return f"{kind}, {step[1]} {units[step[2]]}{' subsampled' if step[3] else ''}"
