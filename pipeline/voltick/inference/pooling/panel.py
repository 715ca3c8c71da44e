"""Many series on the same days, and their common and own parts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from voltick.inference.components.result import FEWEST_VALUES
from voltick.inference.series import Floats, UsableSeries, is_constant
from voltick.inputs.daily import Days
from voltick.results import some_of

FEWEST_MEMBERS = 3
_LEAST_PERCENT = 90
_MOST_NAMED = 10
_LONGEST_LINE = 22
_MOST_IN_LONG_LINES = 0.01
"""The share of a panel's values that longer lines may fill without harm to the tests."""


@dataclass(frozen=True)
class Panel:
    symbols: tuple[str, ...]
    dates: Days | None
    values: Floats
    """D: a row for each member, less its mean."""
    left_out: dict[str, str]
    """Why each of the others is no member."""

    def why_unfit(self) -> str | None:
        members, days = self.values.shape
        if members < FEWEST_MEMBERS:
            return (
                f"Pooling needs {FEWEST_MEMBERS} members with the same days; there are {members}."
            )
        if days < FEWEST_VALUES:
            return (
                f"Pooling needs {FEWEST_VALUES} days on which most members have a value; "
                f"there are {days}."
            )
        return None

    def account(self) -> str | None:
        """Who is left out, in words."""
        if not self.left_out:
            return None
        names = some_of(list(self.left_out), _MOST_NAMED)
        return f"Left out of the pool, for too few days or a constant value: {names}."

    def rest(self) -> Floats:
        """G: for each member, the mean of the others."""
        return (self.values.sum(axis=0) - self.values) / (len(self.values) - 1)

    def rows_of(self, part: str) -> Floats:
        """The series whose spectrum is that of the part "pooled", "common" or "own"."""
        if part == "pooled":
            return self.values
        rows = self.values.mean(axis=0)[None] if part == "common" else self.values - self.rest()
        # Copies of one series differ by rounding alone, which must not pass for an own part.
        rows[np.ptp(rows, axis=1) < 1e-10 * np.ptp(self.values)] = 0
        return rows


def balanced(samples: Mapping[str, UsableSeries]) -> Panel:
    """The days on which most members have a value, and the members that have 90% of those days.

    Holes are filled along a straight line, and ends with the nearest value, unless long ones are
    many. Without dates, a value's place in its series is its day.
    """
    left_out = {name: "It has no usable day." for name in samples if not len(samples[name].values)}
    given = {name: sample for name, sample in samples.items() if name not in left_out}
    is_dated = all(sample.raw_dates is not None for sample in given.values())
    own_days = {name: _day_numbers(sample, is_dated) for name, sample in given.items()}
    days, counts = np.unique(
        np.concatenate([np.empty(0, np.int64), *own_days.values()]), return_counts=True
    )
    days = days[2 * counts > len(given)]
    members, in_long_hole = {}, []
    for name, sample in given.items():
        is_kept = np.isin(own_days[name], days)
        count, values = int(is_kept.sum()), sample.values[is_kept]
        if not count or 100 * count < _LEAST_PERCENT * len(days):
            left_out[name] = (
                f"It has a value on {count:,} of the {len(days):,} days that most members have, "
                f"and pooling needs {_LEAST_PERCENT}%."
            )
        elif count > 1 and is_constant(values):
            left_out[name] = "Its value never changes."
        else:
            places = days.searchsorted(own_days[name][is_kept])
            filled = np.interp(np.arange(len(days)), places, values)
            members[name] = filled - filled.mean()
            in_long_hole.append(_in_long_holes(places, len(days)))
    values = np.array(list(members.values())).reshape(len(members), len(days))
    return Panel(
        tuple(members),
        days.astype("datetime64[D]") if is_dated else None,
        _following_the_rest(values, np.array(in_long_hole, bool).reshape(values.shape)),
        {name: left_out[name] for name in samples if name in left_out},
    )


def _in_long_holes(places: np.ndarray, n_days: int) -> np.ndarray:
    """For each day, whether it lies in a long run of days that are not among ``places``."""
    lengths = np.diff(places, prepend=-1, append=n_days) - 1
    is_long = lengths[places.searchsorted(np.arange(n_days))] > _LONGEST_LINE
    is_long[places] = False
    return is_long


def _following_the_rest(values: Floats, is_absent: np.ndarray) -> Floats:
    """Where a member is absent it moves with the mean of those present, at its usual distance.

    A long line is a slow move that the others lack. Many of them, as when members are listed
    late, pass for a change in the own part.
    """
    is_absent = is_absent & ~is_absent.all(axis=0)
    if is_absent.sum() <= _MOST_IN_LONG_LINES * values.size:
        return values
    is_present = ~is_absent
    centred = values - values.mean(axis=1, where=is_present, keepdims=True)
    rest = centred.mean(axis=0, where=is_present)
    usual = (centred - rest).mean(axis=1, where=is_present, keepdims=True)
    filled = np.where(is_absent, rest + usual, centred)
    return filled - filled.mean(axis=1, keepdims=True)


def _day_numbers(sample: UsableSeries, is_dated: bool) -> np.ndarray:
    if sample.raw_dates is None or not is_dated:
        return sample.positions
    return sample.raw_dates[sample.positions].astype("datetime64[D]").astype(np.int64)
