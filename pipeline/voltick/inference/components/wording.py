"""A test of equal persistence in words, for every output that shows one."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np

from voltick.inference.components.equality import LEVEL
from voltick.inputs.daily import Days

Numbers = Mapping[str, Any]
"""``gap``, ``gap_lower``, ``gap_upper``, ``p_value`` and ``p_adjusted``, or None for each."""
Names = tuple[str, str] | None
"""Those of A and B, or None for two periods."""

GAP_MEANING = (
    "The gap is the difference in the memory parameter d, which weighs slow moves of volatility "
    "against fast ones. It need not rank as half-lives do, which tell only how a move fades at "
    "first. For scale, under long memory a d of 0.6 has a half-life of 15 sessions, and 0.7 of 25."
)
UNKNOWN_DATE = (
    "The date is the best of thirteen, from 20% to 80% of the sample, and may be far from that of "
    "a true change. The p-value and the interval allow for the search."
)
AGAINST_THE_REST = (
    "Each gap is measured from that of the median member, since a mean of many has lost their own "
    "moves."
)
_NOTHING_FOUND = ("no change found", "no difference found")
_LONG_HOLE, _YEAR = 90, 365.25


def verdict(test: Numbers, *, of_periods: bool) -> str:
    """A few words on B, or on the later period."""
    if test["p_value"] is None:
        return "no test"
    if test["p_value"] >= LEVEL:
        return _NOTHING_FOUND[0 if of_periods else 1]
    if test["p_adjusted"] >= LEVEL:
        return "may be chance"
    if of_periods:
        return "rose" if test["gap"] > 0 else "fell"
    return "more persistent" if test["gap"] > 0 else "less persistent"


def conclusion(test: Numbers, names: Names) -> str | None:
    """The verdict in whole sentences, with what the interval excludes."""
    if test["p_value"] is None:
        return None
    lower, upper = test["gap_lower"], test["gap_upper"]
    if test["p_value"] >= LEVEL:
        if names is None:
            excluded = _changes(lower, upper)
            return f"No change is found. That excludes {excluded}, but no smaller change."
        return (
            f"No difference is found. That excludes a d of {names[1]} more than {abs(lower):.3f} "
            f"below that of {names[0]} or more than {upper:.3f} above it, but no smaller gap."
        )
    least, most = sorted(map(abs, (lower, upper)))
    size = f"by {least:.3f} to {most:.3f} in d"
    found = verdict({**test, "p_adjusted": test["p_value"]}, of_periods=names is None)
    said = f"Persistence {found}" if names is None else f"{names[1]} is {found} than {names[0]}"
    if test["p_adjusted"] >= LEVEL:
        return f"{said}, {size}, if this were the only test. Among so many, that may be chance."
    return f"{said}, {size}."


def exclusions(rows: Sequence[Numbers]) -> str | None:
    """How to read many tests at once. Each row also has its ``verdict``."""
    said = []
    if quiet := [row for row in rows if row["verdict"] in _NOTHING_FOUND]:
        lower, upper = (median(row[end] for row in quiet) for end in ("gap_lower", "gap_upper"))
        excluded = _changes(lower, upper)
        if quiet[0]["verdict"] != _NOTHING_FOUND[0]:
            excluded = f"a gap below {lower:.3f} or above {upper:.3f}"
        said.append(
            f'"{quiet[0]["verdict"].capitalize()}" excludes only what lies outside the interval: '
            f"at the median, {excluded}."
        )
    if any(row["verdict"] == "may be chance" for row in rows):
        said.append(
            '"May be chance" marks an interval that excludes zero, as one in twenty does by '
            "chance, where the p-value adjusted for the number of tests does not."
        )
    return " ".join(said) or None


def holes(dates: Days, count: int | None) -> str | None:
    """A hole of months at a split after ``count`` values, and the longest of years elsewhere."""
    lengths, said = np.diff(dates).astype(int), []

    def hole(place: int) -> str:
        years = lengths[place] / _YEAR
        length = f"{years:.1f} years" if years >= 1 else f"{12 * years:.0f} months"
        return f"hole of {length}, from {dates[place]} to {dates[place + 1]}"

    if count and count < len(dates):
        if lengths[count - 1] > _LONG_HOLE:
            said.append(f"The split falls in a {hole(count - 1)}, so the periods lie far apart.")
        lengths[count - 1] = 0
    if lengths.max(initial=0) > _YEAR:
        said.append(f"A {hole(int(lengths.argmax()))}, is closed up.")
    return " ".join(said) or None


def _changes(lower: float, upper: float) -> str:
    return f"a fall in d of more than {abs(lower):.3f} and a rise of more than {upper:.3f}"
