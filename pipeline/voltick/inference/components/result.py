"""The components of one series, or the reason for which there are none."""

from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from voltick.inference.components.fit import HORIZONS, fit_components
from voltick.inference.components.grids import Interval
from voltick.inference.series import UsableSeries, is_constant
from voltick.results import Result, block, distinct_flags, number, raised_flags, sentences
from voltick.tables.components import COMPONENT_FLAGS, COMPONENTS
from voltick.tables.persistence import PERSISTENCE_FLAGS

FEWEST_VALUES, MOST_VALUES = 250, 100_000
STATISTICS = (
    *(f"remaining_{horizon}" for horizon in HORIZONS),
    *("move_half_life", "slow_half_life", "fast_half_life", "slow_share", "d", "hurst"),
)
DECAY_HORIZONS = (2, 5, 10, 22, 40, 66, 130, 252)
_SHORT, _UNEVEN = 500, 1.5
_OF_THE_FIT = ("memory", "one_root_stat", "two_components_stat", "long_memory_stat", "kappa")


@dataclass(frozen=True, repr=False)
class ComponentsResult(Result):
    """What ``estimate_components`` returns. Half-lives are in sessions.

    Each estimate is an ``Interval`` with ``value``, ``lower`` and ``upper``, or None.
    """

    n_obs: int
    first_date: date | None = None
    last_date: date | None = None
    remaining_22: Interval | None = None
    """The share of a month's move that remains after 22 sessions."""
    remaining_66: Interval | None = None
    remaining_252: Interval | None = None
    move_half_life: Interval | None = None
    slow_half_life: Interval | None = None
    """Of the slowest root that carries at least a quarter of the variance."""
    fast_half_life: Interval | None = None
    """None unless one root is rejected."""
    slow_share: Interval | None = None
    d: Interval | None = None
    """Long memory."""
    hurst: Interval | None = None
    """Roughness; a Brownian motion has 0.5."""
    decay: dict[int, Interval] = field(default_factory=dict)
    """What remains, by horizon."""
    memory: str | None = None
    """one_root, two_components, long_memory, neither or undecided."""
    one_root_stat: float | None = None
    two_components_stat: float | None = None
    long_memory_stat: float | None = None
    kappa: float | None = None
    flags: tuple[str, ...] = ()
    note: str | None = None

    def rows(self) -> list[dict[str, Any]]:
        """As in the table ``components``."""
        shared = {name: getattr(self, name) for name in (*_OF_THE_FIT, "n_obs", "note")}
        rows = []
        for name in STATISTICS:
            row = shared | {"statistic": name, "flags": list(self.flags)}
            if found := getattr(self, name):
                row |= {"value": found.value, "ci_lower": found.lower, "ci_upper": found.upper}
            elif self.memory:
                row["note"] = "One root is not rejected, so there is no fast one."
            rows.append(row)
        return rows

    def to_frame(self) -> pl.DataFrame:
        return COMPONENTS.from_rows(self.rows()).drop("symbol", "measure")

    def summary(self) -> str:
        title = f"Components of {self.n_obs:,} values, with 95% intervals"
        if self.memory is None:
            return block(title, [], [f"No estimate. {self.note}"])
        rows = [("memory", self.memory, "")]
        for name in STATISTICS:
            if found := getattr(self, name):
                pattern = ".1f" if name.endswith("life") else ".2f"
                value, lower, upper = (number(each, pattern) for each in asdict(found).values())
                rows.append((name, value, f"{lower} to {upper}"))
        known = COMPONENT_FLAGS | PERSISTENCE_FLAGS
        meanings = [f"{flag}: {known[flag].meaning}" for flag in self.flags]
        return block(title, rows, [*meanings, self.note])


def why_unfit(sample: UsableSeries) -> str | None:
    count = len(sample.values)
    if count < FEWEST_VALUES:
        return f"Slow and fast components need {FEWEST_VALUES} days; there are {count}."
    if count > MOST_VALUES:
        return (
            f"Components are fitted to at most {MOST_VALUES:,} values, and there are {count:,}. "
            "Give one value a day, or a part of the series."
        )
    return "The series is constant." if is_constant(sample.values) else None


def width_flags(count: int, kappa: float | None) -> list[str]:
    """Why intervals from so many values, with this κ, are wide."""
    return raised_flags(short_sample=count < _SHORT, uneven_variance=kappa and kappa > _UNEVEN)


def components_of(sample: UsableSeries) -> ComponentsResult:
    count = len(sample.values)
    span: dict[str, Any] = {"first_date": sample.date_at(0), "last_date": sample.date_at(-1)}
    short = tuple(width_flags(count, None))
    if reason := why_unfit(sample):
        return ComponentsResult(
            count, **span, flags=short, note=sentences(reason, sample.account())
        )
    if (fit := fit_components(sample.values, DECAY_HORIZONS)) is None:
        note = sentences(COMPONENT_FLAGS["no_persistence"].meaning, sample.account())
        return ComponentsResult(count, **span, flags=("no_persistence", *short), note=note)
    raised = raised_flags(
        unit_root_possible=np.isinf(fit.slow_half_life.upper),
        more_components=fit.memory in ("long_memory", "neither"),
    )
    return ComponentsResult(
        count,
        **span,
        **{name: getattr(fit, name) for name in (*_OF_THE_FIT, "move_half_life", "d", "hurst")},
        remaining_22=fit.remaining[22],
        remaining_66=fit.remaining[66],
        remaining_252=fit.remaining[252],
        slow_half_life=fit.slow_half_life,
        fast_half_life=fit.roots.fast,
        slow_share=fit.roots.share,
        decay=fit.remaining,
        flags=distinct_flags([short, raised, width_flags(count, fit.kappa)]),
        note=sample.account(),
    )
