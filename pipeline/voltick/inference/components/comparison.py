"""Two periods or two assets side by side, with the test of equal persistence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from voltick.inference.components.equality import equality_test
from voltick.inference.components.result import FEWEST_VALUES, ComponentsResult, components_of
from voltick.inference.components.spectrum import spectrum_of
from voltick.inference.persistence.assemble import fit_samples
from voltick.inference.persistence.result import PersistenceResult
from voltick.inference.series import UsableSeries
from voltick.results import Result, block, distinct_flags, number, sentences
from voltick.settings.estimators import Estimator
from voltick.settings.persistence import PersistenceSettings

_TEST = ("z", "gap", "p_value", "p_adjusted")
_SIDE = {
    "n_obs": pl.Int32,
    "first_date": pl.Date,
    "last_date": pl.Date,
    **dict.fromkeys(["estimate", "ci_lower", "ci_upper"], pl.Float64),
    **dict.fromkeys(["move_half_life", "move_lower", "move_upper", "d"], pl.Float64),
}
_SCHEMA: dict[str, Any] = {
    **{f"{name}_{side}": kind for side in "ab" for name, kind in _SIDE.items()},
    "paired": pl.Boolean,
    **dict.fromkeys(_TEST, pl.Float64),
    "flags": pl.List(pl.String),
    "note": pl.String,
}


@dataclass(frozen=True, repr=False)
class ComparisonResult(Result):
    """What ``compare_persistence`` returns. With a split, A is before and B after."""

    a: ComponentsResult
    b: ComponentsResult
    persistence_a: PersistenceResult
    """Hansen and Lunde's estimate, which the test does not use."""
    persistence_b: PersistenceResult
    paired: bool
    """Whether A and B share their days."""
    z: float | None = None
    """Standard normal under equal persistence, and positive when B is the more persistent."""
    gap: float | None = None
    """B's excess of persistence, in units of the memory parameter d."""
    p_value: float | None = None
    p_adjusted: float | None = None
    """Holm's, over all the assets that were tested together."""
    flags: tuple[str, ...] = ()
    note: str | None = None

    def to_frame(self) -> pl.DataFrame:
        row = {name: getattr(self, name) for name in ("paired", *_TEST, "note")}
        sides = (("a", self.a, self.persistence_a), ("b", self.b, self.persistence_b))
        for side, parts, fit in sides:
            own = {name: getattr(parts, name) for name in ("n_obs", "first_date", "last_date")}
            own |= {name: getattr(fit, name) for name in ("estimate", "ci_lower", "ci_upper")}
            if (move := parts.move_half_life) and parts.d:
                own |= {"move_half_life": move.value, "d": parts.d.value}
                own |= {"move_lower": move.lower, "move_upper": move.upper}
            row |= {f"{name}_{side}": value for name, value in own.items()}
        return pl.DataFrame([row | {"flags": list(self.flags)}], schema=_SCHEMA)

    def summary(self) -> str:
        row = self.to_frame().row(0, named=True)
        patterns = {"n_obs": ",", "estimate": ".4f", "move_half_life": ".1f", "d": ".2f"}
        rows = [
            (name, *(number(row[f"{name}_{side}"], pattern) for side in "ab"))
            for name, pattern in patterns.items()
        ]
        test = "No test."
        if self.z is not None:
            test = f"z = {self.z:.2f}, p = {self.p_value:.3f}; B's d is higher by {self.gap:.3f}."
            if self.p_adjusted != self.p_value:
                test += f" Adjusted for the number of assets, p = {self.p_adjusted:.3f}."
        title = f"Equal persistence, {'on common days' if self.paired else 'in separate periods'}"
        flags = f"Flags: {', '.join(self.flags)}." if self.flags else None
        return block(title, [("", "A", "B"), *rows], [test, flags, self.note])


def split_at(sample: UsableSeries, count: int, estimator: Estimator) -> ComparisonResult:
    """The first ``count`` usable values against the rest."""
    is_before = np.arange(len(sample.values)) < count
    before, after = _only(sample, is_before), _only(sample, ~is_before)
    return _compared(before, after, estimator, False, ("Before", "After"), sample.account())


def split_on(sample: UsableSeries, day: np.datetime64, estimator: Estimator) -> ComparisonResult:
    """``day`` opens the second period."""
    count = 0 if sample.raw_dates is None else (sample.raw_dates[sample.positions] < day).sum()
    return split_at(sample, int(count), estimator)


def side_by_side(
    a: UsableSeries,
    b: UsableSeries,
    estimator: Estimator,
    paired: bool | None = None,
    names: tuple[str, str] = ("A", "B"),
) -> ComparisonResult:
    """Series that overlap in time are cut to their common days; others are separate periods."""
    days_a: np.ndarray = a.positions
    days_b: np.ndarray = b.positions
    note = None
    if a.raw_dates is not None and b.raw_dates is not None:
        days_a, days_b = a.raw_dates[days_a], b.raw_dates[days_b]
        paired = bool(np.intersect1d(days_a, days_b).size) if paired is None else paired
    elif paired is None:
        paired = len(a.raw) == len(b.raw)
        taken = "the same days" if paired else "separate periods"
        note = f"Without dates, the series are taken for {taken}; paired= changes that."
    if paired:
        a, b = _only(a, np.isin(days_a, days_b)), _only(b, np.isin(days_b, days_a))
        if len(a.values) < max(len(days_a), len(days_b)):
            note = sentences(note, f"Only their {len(a.values):,} common days are used.")
    return _compared(a, b, estimator, paired, names, note)


def with_adjusted_p(results: Sequence[ComparisonResult]) -> list[ComparisonResult]:
    """Holm (1979), Scand. J. Statistics 6(2). It holds however the assets depend on each other."""
    tested = sorted((one.p_value, at) for at, one in enumerate(results) if one.p_value is not None)
    adjusted, highest = list(results), 0.0
    for place, (chance, at) in enumerate(tested):
        highest = max(highest, min(1.0, (len(tested) - place) * chance))
        adjusted[at] = replace(results[at], p_adjusted=highest)
    return adjusted


def _only(sample: UsableSeries, kept: np.ndarray) -> UsableSeries:
    rows = sample.positions[kept]
    dates = None if sample.raw_dates is None else sample.raw_dates[rows]
    missed = np.zeros(len(rows), np.int64)
    return UsableSeries.screen(sample.raw[rows], log=sample.is_logged, dates=dates, missed=missed)


def _compared(
    a: UsableSeries,
    b: UsableSeries,
    estimator: Estimator,
    paired: bool,
    names: tuple[str, str],
    note: str | None,
) -> ComparisonResult:
    parts = components_of(a), components_of(b)
    (fit_a,), (fit_b,) = fit_samples([a, b], [estimator], PersistenceSettings())
    flags = distinct_flags(one.flags for one in parts)
    result = ComparisonResult(*parts, fit_a, fit_b, paired, flags=flags, note=note)
    if min(len(a.values), len(b.values)) < FEWEST_VALUES:
        reason = (
            f"The test needs {FEWEST_VALUES} days a side; there are {len(a.values):,} and "
            f"{len(b.values):,}."
        )
        return replace(result, note=sentences(reason, note))
    if reasons := [
        f"{n}: {one.note}" for n, one in zip(names, parts, strict=True) if not one.memory
    ]:
        return replace(result, note=sentences(*reasons, note))
    test = equality_test(spectrum_of(a.values), spectrum_of(b.values), paired=paired)
    return replace(result, z=test.z, gap=test.gap, p_value=test.p_value, p_adjusted=test.p_value)
