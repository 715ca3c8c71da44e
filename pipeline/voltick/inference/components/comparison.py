"""Two periods or two assets side by side, with the test of equal persistence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

import numpy as np
import polars as pl

from voltick.inference.components import wording
from voltick.inference.components.equality import Equality, equality_test, holm
from voltick.inference.components.result import FEWEST_VALUES, width_flags
from voltick.inference.components.sides import SeriesSide, Side
from voltick.inference.components.unknown_date import (
    FEWEST_FOR_SEARCH,
    chance_of_largest,
    critical_size,
    cuts,
)
from voltick.inference.persistence.result import PersistenceResult
from voltick.results import Result, block, distinct_flags, p_equals, raised_flags, sentences

Split = date | int | Literal["unknown"]
"""The first day of the second period, the count of values before it, or a search for it."""

_TEST = ("z", "gap", "gap_lower", "gap_upper", "p_value", "p_adjusted")
_SPAN = {"n_obs": pl.Int32, "first_date": pl.Date, "last_date": pl.Date}
_ESTIMATES = ("estimate", "ci_lower", "ci_upper", "move_half_life", "move_lower", "move_upper", "d")
_OUTCOME: dict[str, Any] = {
    "paired": pl.Boolean,
    **dict.fromkeys(_TEST, pl.Float64),
    **dict.fromkeys(["verdict", "conclusion"], pl.String),
    "flags": pl.List(pl.String),
    "note": pl.String,
}
_PERIODS = ("Before", "After")


@dataclass(frozen=True, repr=False)
class ComparisonResult(Result):
    """What ``compare_persistence`` returns. With a split, A is before and B after."""

    sides: tuple[Side, Side]
    paired: bool = False
    """Whether A and B share their days."""
    names: wording.Names = None
    """Of two assets; None for two periods."""
    is_searched: bool = False
    """Whether the split is the best of thirteen dates."""
    z: float | None = None
    """Positive when B is the more persistent. At a known date it is standard normal."""
    gap: float | None = None
    """B's excess of persistence, in units of the memory parameter d."""
    gap_lower: float | None = None
    gap_upper: float | None = None
    p_value: float | None = None
    p_adjusted: float | None = None
    """Holm's, over all the assets that were tested together."""
    flags: tuple[str, ...] = ()
    note: str | None = None

    @property
    def a(self) -> Any:
        """A's own ``ComponentsResult``, or a panel's ``PoolPart``. The test does not use it."""
        return self.sides[0].components

    @property
    def b(self) -> Any:
        """The same for B."""
        return self.sides[1].components

    @property
    def persistence_a(self) -> PersistenceResult | None:
        """Hansen and Lunde's estimate, which the test does not use. A panel has none."""
        return self.sides[0].persistence

    @property
    def persistence_b(self) -> PersistenceResult | None:
        """The same for B."""
        return self.sides[1].persistence

    @property
    def split(self) -> date | None:
        """The first day of the second period."""
        return None if self.names else self.sides[1].date_at(0)

    @property
    def verdict(self) -> str:
        """A few words on B, such as "fell" or "no change found"."""
        return wording.verdict(vars(self), of_periods=self.names is None)

    @property
    def conclusion(self) -> str | None:
        """The verdict in sentences, with what the gap's interval excludes."""
        return wording.conclusion(vars(self), self.names)

    def to_frame(self, *, estimates: bool = True) -> pl.DataFrame:
        """One row. Each side's own ``estimates`` take several times as long as the test."""
        kinds = _SPAN | dict.fromkeys(_ESTIMATES if estimates else (), pl.Float64)
        row = {name: getattr(self, name) for name in _OUTCOME} | {"flags": list(self.flags)}
        for end, side in zip("ab", self.sides, strict=True):
            own = side.span() | (side.estimates() if estimates else {})
            row |= {f"{name}_{end}": value for name, value in own.items()}
        schema = {f"{name}_{end}": kind for end in "ab" for name, kind in kinds.items()}
        return pl.DataFrame([row], schema=schema | _OUTCOME)

    def summary(self) -> str:
        rows = []
        for name, side in zip(self.names or _PERIODS, self.sides, strict=True):
            span = f", {side.date_at(0)} to {side.date_at(-1)}" if side.date_at(0) else ""
            rows.append((name, f"{len(side):,} days{span}"))
        remarks: list[str | None] = ["No test."]
        if self.z is not None and self.p_value is not None:
            limits = f"95% interval {self.gap_lower:.3f} to {self.gap_upper:.3f}"
            test = f"z = {self.z:.2f}, {p_equals(self.p_value)}"
            if self.p_adjusted != self.p_value:
                test += f", and {self.p_adjusted:.3f} adjusted for the number of assets"
            rows += [("gap in d", f"{self.gap:.3f}, {limits}"), ("test", test)]
            remarks = [self.conclusion, wording.UNKNOWN_DATE if self.is_searched else None]
        title = f"Equal persistence, {'on common days' if self.paired else 'in separate periods'}"
        flags = f"Flags: {', '.join(self.flags)}." if self.flags else None
        return block(title, rows, [*remarks, flags, self.note])


def two_periods(whole: Side, split: Split, note: str | None = None) -> ComparisonResult:
    """The days before ``split`` against the rest."""
    if isinstance(split, str):
        result = _at_unknown_date(whole)
    elif isinstance(split, date):
        count = 0 if whole.dates is None else int((whole.dates < np.datetime64(split)).sum())
        result = _tested(ComparisonResult(whole.cut(count)))
    else:
        result = _tested(ComparisonResult(whole.cut(split)))
    holes = None if whole.dates is None else wording.holes(whole.dates, len(result.sides[0]))
    return replace(result, note=sentences(result.note, holes, note))


def side_by_side(
    a: SeriesSide, b: SeriesSide, paired: bool | None = None, names: tuple[str, str] = ("A", "B")
) -> ComparisonResult:
    """Series that overlap in time are cut to their common days; others are separate periods."""
    days_a: np.ndarray = a.sample.positions
    days_b: np.ndarray = b.sample.positions
    note = None
    if a.dates is not None and b.dates is not None:
        days_a, days_b = a.dates, b.dates
        paired = bool(np.intersect1d(days_a, days_b).size) if paired is None else paired
    elif paired is None:
        paired = len(a.sample.raw) == len(b.sample.raw)
        taken = "the same days" if paired else "separate periods"
        note = f"Without dates, the series are taken for {taken}; paired= changes that."
    if paired:
        a, b = a.only(np.isin(days_a, days_b)), b.only(np.isin(days_b, days_a))
        if len(a) < max(len(days_a), len(days_b)):
            note = sentences(note, f"Only their {len(a):,} common days are used.")
    holes = [wording.holes(side.dates, None) for side in (a, b) if side.dates is not None]
    result = _tested(ComparisonResult((a, b), paired, names))
    return replace(result, note=sentences(result.note, note, *dict.fromkeys(holes)))


def with_adjusted_p(results: Sequence[ComparisonResult]) -> list[ComparisonResult]:
    adjusted = holm([one.p_value for one in results])
    return [replace(one, p_adjusted=chance) for one, chance in zip(results, adjusted, strict=True)]


def _at_unknown_date(whole: Side) -> ComparisonResult:
    """The cut with the largest z, of those that leave persistence on both sides."""
    uncut = ComparisonResult(whole.cut(len(whole)), is_searched=True)
    if len(whole) < FEWEST_FOR_SEARCH:
        needs = f"A change at an unknown date needs {FEWEST_FOR_SEARCH:,} days"
        return replace(uncut, note=f"{needs}; there are {len(whole):,}.")
    best: tuple[Equality, tuple[Side, Side]] | None = None
    for count in cuts(len(whole)):
        a, b = whole.cut(count)
        if a.spectrum is None or b.spectrum is None:
            continue
        test = equality_test(a.spectrum, b.spectrum, paired=False)
        if (best is None or abs(test.z) > abs(best[0].z)) and not (a.is_noise or b.is_noise):
            best = test, (a, b)
    if best is None:
        reason = whole.why_untestable() or "No date leaves persistence on both of its sides."
        return replace(uncut, note=reason, flags=("no_persistence",) if whole.is_noise else ())
    test, sides = best
    numbers = test.numbers(critical_size()) | {"p_value": chance_of_largest(test.z)}
    return _with_numbers(replace(uncut, sides=sides), numbers)


def _tested(result: ComparisonResult) -> ComparisonResult:
    a, b = result.sides
    if min(len(a), len(b)) < FEWEST_VALUES:
        return replace(result, note=_why_too_few(result))
    named = zip(result.names or _PERIODS, result.sides, strict=True)
    if reasons := [f"{name}: {why}" for name, side in named if (why := side.why_untestable())]:
        flags = raised_flags(no_persistence=a.is_noise or b.is_noise)
        return replace(result, flags=tuple(flags), note=sentences(*reasons))
    assert a.spectrum and b.spectrum
    test = equality_test(a.spectrum, b.spectrum, paired=result.paired)
    return _with_numbers(result, test.numbers())


def _with_numbers(result: ComparisonResult, numbers: dict[str, Any]) -> ComparisonResult:
    flags = distinct_flags(
        width_flags(len(side), side.spectrum.kappa) for side in result.sides if side.spectrum
    )
    return replace(result, **numbers, p_adjusted=numbers["p_value"], flags=flags)


def _why_too_few(result: ComparisonResult) -> str:
    a, b = result.sides
    if result.names is None and not len(a) and b.date_at(0):
        return f"The first period has no days: the data begin on {b.date_at(0)}."
    if result.names is None and not len(b) and a.date_at(-1):
        return f"The second period has no days: the data end on {a.date_at(-1)}."
    return f"The test needs {FEWEST_VALUES} days a side; there are {len(a):,} and {len(b):,}."
