"""A user's series, from any container, as the clean array that estimators take."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.errors import UsageError, VoltickWarning
from voltick.inference.dating import Days, as_days, frame_dates, index_dates, is_pandas

Floats = NDArray[np.float64]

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
        return UsableSeries.screen(
            self.raw[rows], log=self.is_logged, dates=dates, missed=self.raw_missed[rows]
        )

    def date_at(self, index: int) -> date | None:
        if self.raw_dates is None or not len(self.values):
            return None
        return self.raw_dates[self.positions[index]].item()

    @property
    def n_dropped(self) -> int:
        return len(self.raw) - len(self.values)

    @property
    def n_nonpositive(self) -> int:
        return int(np.isfinite(self.raw).sum()) - len(self.values)

    @property
    def sessions_missed(self) -> int:
        return int(self.raw_missed[1:].sum())

    @property
    def longest_gap(self) -> int:
        """The most sessions in a row, absent or dropped, between two usable values."""
        session = self.positions + np.cumsum(self.raw_missed)[self.positions]
        return int(np.diff(session).max(initial=1)) - 1

    def account(self) -> str | None:
        """What was left out, in words."""
        counts = (
            (self.n_nonpositive, "value at or below zero", "values at or below zero"),
            (self.n_dropped - self.n_nonpositive, "missing value", "missing values"),
            (self.sessions_missed, "short or absent session", "short or absent sessions"),
        )
        parts = [f"{count:,} {one if count == 1 else many}" for count, one, many in counts if count]
        if not parts:
            return None
        text = f"Left out: {', '.join(parts)}."
        if self.is_logged and (self.raw < 0).sum() > _OFTEN * len(self.raw):
            text += " A series that is often negative should be used without logs."
        return text


def read_series(series: Any, *, log: bool, dates: Any = None) -> UsableSeries:
    """A list, array, or Polars or pandas series or frame, in date order and screened.

    Dates come from ``dates``, a frame's date column or a pandas date index.
    """
    (raw,), days = read_columns([series], dates=dates)
    if log and (negative := int((raw < 0).sum())) > _OFTEN * len(raw):
        warnings.warn(
            f"{negative:,} of {len(raw):,} values are negative and are left out before taking "
            "logs. For returns, or a series that is logged already, pass log=False.",
            VoltickWarning,
            stacklevel=3,
        )
    return UsableSeries.screen(raw, log=log, dates=days)


def read_columns(columns: Sequence[Any], *, dates: Any = None) -> tuple[list[Floats], Days | None]:
    """Series of one length as float arrays in date order, missing values as NaN."""
    split = [_split(column) for column in columns]
    arrays = [_as_floats(values) for values, _ in split]
    if len({len(array) for array in arrays}) > 1:
        lengths = " and ".join(str(len(array)) for array in arrays)
        raise UsageError(f"The series have {lengths} values. Give series of one length.")
    own_dates = [found for _, found in split if found is not None]
    stated = [as_days(found) for found in ([dates] if dates is not None else own_dates)]
    if not stated:
        return arrays, None
    days = stated[0]
    if any(not np.array_equal(days, other) for other in stated[1:]):
        raise UsageError("The series have different dates. Join them by date first.")
    if len(days) != len(arrays[0]):
        raise UsageError(f"There are {len(days)} dates for {len(arrays[0])} values.")
    order = np.argsort(days, kind="stable")
    days = days[order]
    repeated = days[1:][days[1:] == days[:-1]]
    if len(repeated):
        raise UsageError(
            f"The date {repeated[0]} occurs more than once. Give one asset, with one value a day."
        )
    return [array[order] for array in arrays], days


def is_daily(dates: Days) -> bool:
    """False for weekly and monthly series, and the like."""
    return len(dates) < 2 or bool(np.median(np.diff(dates).astype(int)) <= _LONGEST_DAILY_SPACING)


def is_constant(values: Floats) -> Any:
    """Whether each series (the last axis) varies by no more than rounding error."""
    high, low = values.max(axis=-1) / 2, values.min(axis=-1) / 2
    return high - low <= 1e-13 * np.maximum(np.abs(high), np.abs(low))


def standardized(values: Floats) -> Floats:
    """Each series with mean 0 and variance 1, or all zeros if it is constant."""
    varies = ~np.asarray(is_constant(values))[..., None]
    # Dividing by the largest value first keeps the squares of extreme units finite.
    centred = values / np.where(varies, np.abs(values).max(axis=-1, keepdims=True), np.inf)
    centred -= centred.mean(axis=-1, keepdims=True)
    return centred / np.where(varies, centred.std(axis=-1, keepdims=True), 1.0)


def whole_number(name: str, value: Any, least: int) -> int:
    """An argument that must be an integer of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise UsageError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def _split(series: Any) -> tuple[Any, Any]:
    """A container's values, and its dates if it carries any."""
    if isinstance(series, pl.LazyFrame):
        series = series.collect()
    if isinstance(series, pl.DataFrame):
        numeric = [name for name, kind in series.schema.items() if kind.is_numeric()]
    elif is_pandas(series) and series.ndim == 2:
        numeric = [name for name, kind in series.dtypes.items() if kind.kind in "fiu"]
    else:
        return series, index_dates(series)
    dated, dates = frame_dates(series)
    numeric = [name for name in numeric if name != dated]
    if len(numeric) != 1:
        found = ", ".join(map(str, numeric)) or "none"
        raise UsageError(
            f"The frame must have one numeric column; it has: {found}. Select the one to use."
        )
    return series[numeric[0]], dates


def _as_floats(values: Any) -> Floats:
    try:
        if isinstance(values, pl.Series):
            values = values.cast(pl.Float64) if values.dtype.is_numeric() else values.to_list()
        elif is_pandas(values) and values.dtype.kind != "M":
            values = values.to_numpy(dtype=float, na_value=np.nan)
        elif isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        if np.asarray(values).dtype.kind in "Mmc":
            raise TypeError("it holds dates or complex numbers")
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise UsageError(f"The series must hold real numbers: {error}.") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise UsageError(f"The series must be one column of numbers, not of shape {array.shape}.")
    return array


def _weekday_holes(dates: Days) -> NDArray[np.int64]:
    """Weekdays skipped before each row, where no holiday explains them and the series is daily."""
    missed = np.zeros(len(dates), np.int64)
    if len(dates) > 1:
        skipped = np.busday_count(dates[:-1] + 1, dates[1:])
        if np.median(skipped) == 0:
            missed[1:] = np.where(skipped > _LONGEST_HOLIDAY, skipped, 0)
    return missed
