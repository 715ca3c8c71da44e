"""Persistence in rolling windows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.inference.persistence.assemble import fit_frame, sample_facts
from voltick.inference.persistence.result import (
    FIELDS,
    PersistenceResult,
    results_frame,
    results_of,
)
from voltick.inference.series import UsableSeries
from voltick.results import Result, block, distinct_flags, number, sentences
from voltick.settings.estimators import Estimator
from voltick.settings.persistence import PersistenceSettings


@dataclass(frozen=True, repr=False)
class RollingPersistence(Result):
    """What ``rolling_persistence`` returns. A series too short for a window has one failed fit."""

    windows: tuple[PersistenceResult, ...]
    ends: tuple[int, ...]
    """The number of usable values up to each window's end."""

    @property
    def flags(self) -> tuple[str, ...]:
        return distinct_flags(fit.flags for fit in self.windows)

    @property
    def note(self) -> str | None:
        n_failed = sum(fit.estimate is None for fit in self.windows)
        if n_failed == len(self.windows):
            return self.windows[-1].note
        return f"{n_failed} windows have no estimate." if n_failed else None

    def to_frame(self) -> pl.DataFrame:
        """A row a window, with ``end`` and the columns of ``persistence_rolling``."""
        frame = results_frame(self.windows).rename({"last_date": "end_date"})
        return frame.select(pl.Series("end", self.ends), "end_date", pl.exclude("end_date"))

    def summary(self) -> str:
        last = self.windows[-1]
        title = f"Rolling persistence by {last.estimator}"
        fitted = [
            (fit.estimate, str(fit.last_date or end))
            for fit, end in zip(self.windows, self.ends, strict=True)
            if fit.estimate is not None
        ]
        if not fitted:
            return block(title, [], [f"No estimate. {self.note}"])
        chosen = {
            "first": fitted[0],
            "lowest": min(fitted),
            "highest": max(fitted),
            "last": fitted[-1],
        }
        rows = [(name, number(value), f"ending at {end}") for name, (value, end) in chosen.items()]
        n_weak = sum("weak_instruments" in fit.flags for fit in self.windows)
        remarks = [f"{n_weak} windows have weak instruments." if n_weak else None, self.note]
        return block(f"{title}: {len(self.windows)} windows of {last.n_days}", rows, remarks)


def fit_rolling(
    sample: UsableSeries, estimator: Estimator, window: int, step: int, options: PersistenceSettings
) -> RollingPersistence:
    ends, rows = window_rows(sample, [estimator], window, step, options)
    return RollingPersistence(tuple(results_of(rows)), ends)


def window_rows(
    sample: UsableSeries,
    estimators: Sequence[Estimator],
    window: int,
    step: int,
    options: PersistenceSettings,
) -> tuple[tuple[int, ...], pl.DataFrame]:
    """The windows' ends, and each estimator's fit to each, estimator by estimator.

    Windows are anchored at the start, so that a new day moves only the last of them.
    """
    n_values = len(sample.values)
    if n_values < window:
        reason = f"Too few usable trading days: {n_values:,}, and a window needs {window:,}."
        return (n_values,), unfitted_rows(sample, estimators, options, reason)
    ends = (*range(window, n_values, step), n_values)
    rows = fit_frame([sample.window(end - window, end) for end in ends], estimators, options)
    return ends, rows[np.arange(rows.height).reshape(len(ends), -1).T.ravel()]


def unfitted_rows(
    sample: UsableSeries, estimators: Sequence[Estimator], options: PersistenceSettings, reason: str
) -> pl.DataFrame:
    """In place of the windows, a row for each estimator that says why there are none."""
    shared = sample_facts([sample]).row(0, named=True)
    shared |= {"n_obs": 0, "level": options.level, "flags": ()}
    shared["note"] = sentences(reason, sample.account())
    return FIELDS.from_rows([shared | {"estimator": each.name} for each in estimators])
