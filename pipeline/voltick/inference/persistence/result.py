"""The result of one estimator on one series."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from voltick.results import Result, block, number
from voltick.tables.persistence import PERSISTENCE, PERSISTENCE_FLAGS

FIELDS = replace(PERSISTENCE, columns=PERSISTENCE.columns[2:])
"""That table without the symbol and the measure."""


@dataclass(frozen=True, repr=False)
class PersistenceResult(Result):
    """What ``estimate_persistence`` returns, with the columns of ``persistence`` as fields."""

    estimator: str
    n_obs: int
    level: float
    n_days: int
    first_date: date | None
    last_date: date | None
    is_logged: bool
    n_dropped: int
    n_nonpositive: int
    sessions_missed: int
    longest_gap: int
    estimate: float | None = None
    std_error: float | None = None
    ci_lower: float | None = None
    ci_upper: float | None = None
    half_life: float | None = None
    half_life_lower: float | None = None
    half_life_upper: float | None = None
    noise_ratio: float | None = None
    first_stage_f: float | None = None
    unit_root_stat: float | None = None
    unit_root_p: float | None = None
    near_lag_estimate: float | None = None
    far_lag_estimate: float | None = None
    far_lag_stat: float | None = None
    bandwidth: int | None = None
    flags: tuple[str, ...] = ()
    note: str | None = None

    def to_frame(self) -> pl.DataFrame:
        """One row, with the columns of ``persistence`` but for the symbol and the measure."""
        return results_frame([self])

    def summary(self) -> str:
        span = f", {self.first_date} to {self.last_date}" if self.first_date else ""
        scale = "the log of " if self.is_logged else ""
        title = f"Persistence by {self.estimator}, on {scale}{self.n_days:,} values{span}"
        if self.estimate is None:
            return block(title, [], [f"No estimate. {self.note}"])
        interval = f"{self.level:.0%} interval"
        shortest, longest = (number(x, ".1f") for x in (self.half_life_lower, self.half_life_upper))
        limits = f"{number(self.ci_lower)} to {number(self.ci_upper)}"
        far_lag_test = f"statistic {number(self.far_lag_stat, '.2f')}"
        rows = [
            ("estimate", number(self.estimate), f"{interval} {limits}"),
            ("standard error", number(self.std_error), ""),
            ("half-life", number(self.half_life, ".1f"), f"{interval} {shortest} to {longest}"),
            ("noise ratio", number(self.noise_ratio, ".2f"), ""),
            ("first-stage F", number(self.first_stage_f, ".1f"), ""),
            ("unit root", number(self.unit_root_stat, ".1f"), f"p = {self.unit_root_p:.3f}"),
            ("from far lags", number(self.far_lag_estimate), far_lag_test),
        ]
        warnings = [f"{flag}: {PERSISTENCE_FLAGS[flag].meaning}" for flag in self.flags]
        return block(title, rows, [*warnings, self.note])


def results_frame(results: Iterable[PersistenceResult]) -> pl.DataFrame:
    return FIELDS.from_rows([vars(result) for result in results])


def results_of(frame: pl.DataFrame) -> list[PersistenceResult]:
    rows = frame.to_dicts()
    for row in rows:
        row["flags"] = tuple(row["flags"])
    return [PersistenceResult(**row) for row in rows]
