"""A series as the clean array that estimators take."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from voltick.errors import VoltickWarning
from voltick.inputs.daily import DailyTable, Days, on_same_days
from voltick.numerics.caching import cached_property
from voltick.numerics.segments import Floats

# Holidays close no market for longer, so without a calendar only longer holes count as gaps.
_LONGEST_HOLIDAY = 10
_LONGEST_DAILY_SPACING = 4
_OFTEN = 0.05


@dataclass(frozen=True)
class UsableSeries:
    """The usable values of a series, closed up, and an account of what was left out."""

    values: Floats
    positions: NDArray[np.intp]
    """Where each value stands in ``raw``."""
    raw: Floats
    raw_dates: Days | None
    raw_missed: NDArray[np.int64]
    """Sessions without a row, before each row of ``raw``."""
    is_logged: bool

    @classmethod
    def screen(
        cls,
        raw: Floats,
        *,
        log: bool,
        dates: Days | None = None,
        missed: NDArray[np.int64] | None = None,
    ) -> UsableSeries:
        """Drop what is missing or infinite and, before taking logs, what is not positive."""
        usable = np.isfinite(raw) & (raw > 0) if log else np.isfinite(raw)
        if missed is None:
            missed = np.zeros(len(raw), np.int64) if dates is None else _weekday_holes(dates)
        values = np.log(raw[usable]) if log else raw[usable]
        return cls(values, np.flatnonzero(usable), raw, dates, missed, log)

    def window(self, start: int, stop: int) -> UsableSeries:
        """Usable values ``start`` to ``stop - 1``, with whatever was left out between them."""
        rows = slice(self.positions[start], self.positions[stop - 1] + 1)
        dates = None if self.raw_dates is None else self.raw_dates[rows]
        values, positions = self.values[start:stop], self.positions[start:stop] - rows.start
        return UsableSeries(
            values, positions, self.raw[rows], dates, self.raw_missed[rows], self.is_logged
        )

    def date_at(self, index: int) -> date | None:
        if self.raw_dates is None or not len(self.values):
            return None
        return self.raw_dates[self.positions[index]].item()

    @property
    def n_dropped(self) -> int:
        return len(self.raw) - len(self.values)

    @cached_property
    def n_nonpositive(self) -> int:
        return int(np.count_nonzero(np.isfinite(self.raw))) - len(self.values)

    @cached_property
    def sessions_missed(self) -> int:
        return int(self.raw_missed[1:].sum())

    @cached_property
    def longest_gap(self) -> int:
        """The most sessions in a row, absent or dropped, between two usable values."""
        if not (self.n_dropped or self.sessions_missed):
            return 0
        session = self.positions + self.raw_missed.cumsum()[self.positions]
        return int((session[1:] - session[:-1]).max(initial=1)) - 1

    def account(self) -> str | None:
        """What was left out, in words."""
        counts = (
            (self.n_nonpositive, "value at or below zero", "values at or below zero"),
            (self.n_dropped - self.n_nonpositive, "missing value", "missing values"),
            (self.sessions_missed, "unfit or absent session", "unfit or absent sessions"),
        )
        parts = [f"{count:,} {one if count == 1 else many}" for count, one, many in counts if count]
        if not parts:
            return None
        text = f"Left out: {', '.join(parts)}."
        if self.is_logged and (self.raw < 0).sum() > _OFTEN * len(self.raw):
            text += " A series that is often negative should be used without logs."
        return text


def read_series(table: DailyTable, measure: str | None, log: bool) -> UsableSeries:
    """A notebook's series, in date order and screened."""
    (raw,), days = on_same_days([table[table.sole(measure)]])
    if log and (negative := int((raw < 0).sum())) > _OFTEN * len(raw):
        warnings.warn(
            f"{negative:,} of {len(raw):,} values are negative and are left out before taking "
            "logs. For returns, or a series that is logged already, pass log=False.",
            VoltickWarning,
            stacklevel=4,
        )
    return UsableSeries.screen(raw, log=log, dates=days)


def is_daily(dates: Days) -> bool:
    """False for weekly and monthly series, and the like."""
    days = dates.view(np.int64)
    # A median is at most twice the mean, which spares nearly every series the sort.
    if len(days) and 2 * (days[-1] - days[0]) <= _LONGEST_DAILY_SPACING * (len(days) - 1):
        return True
    steps = np.sort(days[1:] - days[:-1])
    middle = steps[(len(steps) - 1) // 2 : len(steps) // 2 + 1]
    return bool(middle.sum() <= _LONGEST_DAILY_SPACING * len(middle))


def is_constant(values: Floats) -> Any:
    """Whether each series (the last axis) varies by no more than rounding error."""
    return _largest_unless_constant(values) == np.inf


def _largest_unless_constant(values: Floats) -> Any:
    high, low = values.max(axis=-1), values.min(axis=-1)
    largest = np.maximum(np.abs(high), np.abs(low))
    return np.where(high / 2 - low / 2 <= 1e-13 * (largest / 2), np.inf, largest)


def standardized(values: Floats) -> Floats:
    """Each series with mean 0 and variance 1, or all zeros if it is constant."""
    largest = _largest_unless_constant(values)[..., None]
    # Dividing by the largest value first keeps the squares of extreme units finite.
    centred = values / largest
    centred -= centred.mean(axis=-1, keepdims=True)
    spread = np.sqrt(np.vecdot(centred, centred) / values.shape[-1])[..., None]
    centred /= np.where(largest < np.inf, spread, 1.0)
    return centred


def _weekday_holes(dates: Days) -> NDArray[np.int64]:
    """Weekdays skipped before each row, where no holiday explains them and the series is daily."""
    missed = np.zeros(len(dates), np.int64)
    if len(dates) > 1:
        skipped = np.busday_count(dates[:-1] + 1, dates[1:])
        if np.median(skipped) == 0:
            missed[1:] = np.where(skipped > _LONGEST_HOLIDAY, skipped, 0)
    return missed
