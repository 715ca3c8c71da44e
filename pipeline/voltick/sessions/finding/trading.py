"""When an asset traded, and how busily, minute by minute on the clock of its stamps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from voltick.numerics.segments import Bools, Floats, Ints
from voltick.sessions.clocks import SECOND

MINUTE, DAY_MINUTES = 60 * SECOND, 1440
_LONGEST_NIGHT_ROUND_THE_CLOCK = 180
_LONGEST_DAY_HOURS, _FEWEST_NIGHT_HOURS = 16, 4
_MARGIN_DAYS = 5
_STALE_MINUTES = 100
_SHORTEST_PAUSE, _DAYS_OF_A_HABIT = 45, 8


@dataclass(frozen=True)
class Trading:
    """The minutes that have a row, counted from 1970."""

    minutes: Ints
    activity: Floats
    """Volume times movement, as a share of that of the date's busy minutes, and at most 1."""
    volume: Floats
    moves: Floats
    """The size of the log return into each minute; 0 after a pause."""
    bar_minutes: int
    """0 for ticks, and for bars shorter than a minute."""

    @cached_property
    def step(self) -> int:
        """The usual minutes from one row to the next."""
        gaps = np.diff(self.minutes)
        return self.bar_minutes or (min(int(np.median(gaps)), 60) if gaps.size else 1)

    @cached_property
    def dates(self) -> Ints:
        return np.unique(self.minutes // DAY_MINUTES)

    @cached_property
    def days(self) -> Ints:
        """Every date whose session might hold a row."""
        return np.arange(self.dates[0] - 1, self.dates[-1] + 2)

    @cached_property
    def is_round_the_clock(self) -> bool:
        hours = np.unique(self.minutes // 60)
        if len(self.dates) == 2 and len(hours) > _LONGEST_DAY_HOURS and np.diff(hours).max() < 3:
            return True  # The only night is before and after the file.
        counts = np.bincount(hours % 24, minlength=24)
        usual = np.flatnonzero(counts >= 0.25 * counts.max())
        night = 60 * (np.diff(usual, append=usual[0] + 24).max() - 1)
        is_short = night < max(_LONGEST_NIGHT_ROUND_THE_CLOCK, self.bar_minutes)
        return bool(is_short or self.has_thin_nights)

    @cached_property
    def has_thin_nights(self) -> bool:
        """Whether rows come seldom for hours on end, yet no three hours of the day go without."""
        counts = np.bincount(self.minutes // 60 % 24, minlength=24)
        fewest = (counts + np.roll(counts, 1) + np.roll(counts, 2)).min()
        is_thin = (counts < 0.25 * counts.max()).sum() >= 4 and self.bar_minutes < 120
        return bool(is_thin and fewest >= max(5, 0.1 * len(self.dates), 0.003 * counts.sum()))

    @cached_property
    def midweek_night(self) -> Bools:
        """By hour: whether it lies in a daily gap from Tuesday to Thursday. None does unless the
        other hours trade so often that the gap is no chance."""
        minutes = self.minutes[np.isin((self.minutes // DAY_MINUTES + 3) % 7, (1, 2, 3))]
        counts = np.bincount(minutes // 60 % 24, minlength=24)
        is_empty = counts <= 0.02 * counts.max()
        hours = (np.arange(24)[:, None] + np.arange(_FEWEST_NIGHT_HOURS)) % 24
        days = len(np.unique(minutes // DAY_MINUTES))
        is_plain = days >= 3 and np.median(counts) >= 5 and self.bar_minutes < 120
        is_night = is_plain & (counts[hours].sum(axis=1) <= 0.02 * np.median(counts))
        return is_empty & is_night.any()

    @cached_property
    def has_saturday(self) -> bool:
        return bool(((self.dates + 3) % 7 == 5).any())

    def on_weekdays(self) -> "Trading":
        """Without the weekends, whose hours may be others than those of the week."""
        is_weekday = (self.minutes // DAY_MINUTES + 3) % 7 < 5
        return self._part(is_weekday & ~self.midweek_night[self.minutes // 60 % 24])

    @cached_property
    def shuts_at_weekends(self) -> bool:
        """On a clock far to the east, Friday's trading runs into Saturday."""
        saturdays = self.days[1:-1][(self.days[1:-1] + 3) % 7 == 5] * DAY_MINUTES
        rows = self.rows_before(saturdays + DAY_MINUTES) - self.rows_before(saturdays + 720)
        # Those within a long gap say nothing.
        has_friday = self.rows_before(saturdays) > self.rows_before(saturdays - 2 * DAY_MINUTES)
        is_spanned = has_friday & (saturdays + 720 < self.minutes[-1])
        return bool((rows[is_spanned] > 0).sum() < is_spanned.sum() / 2)

    def volume_at(self, minutes: Ints) -> Floats:
        at = self.minutes.searchsorted(minutes).clip(max=len(self.minutes) - 1)
        return np.where(self.minutes[at] == minutes, self.volume[at], 0)

    def stretches(self, days: int) -> Iterator["Trading"]:
        """Parts of so many calendar days each, the latest first."""
        return self._parts((self.dates[-1] - self.minutes // DAY_MINUTES) // days)

    def since_it_pauses(self) -> "Trading":
        """The days since a market round the clock took up a daily pause; all, if it never did.

        Earlier rows in that pause would favour any reading that moves it into the session.
        """
        if not self.is_round_the_clock or self.step > 60:
            return self
        is_pause = np.diff(self.minutes) >= self.step + _SHORTEST_PAUSE
        midweek = self.dates[np.isin((self.dates + 3) % 7, (1, 2, 3))][1:-1]
        unbroken = midweek[
            ~np.isin(midweek, (self.minutes[:-1] + self.step)[is_pause] // DAY_MINUTES)
        ]
        if len(unbroken) < _DAYS_OF_A_HABIT or (midweek > unbroken[-1]).sum() < _DAYS_OF_A_HABIT:
            return self
        weekend = unbroken[-1] + 5 - (unbroken[-1] + 3) % 7
        return next(self.cut_after([int(weekend)]))

    def cut_after(self, dates: list[int]) -> Iterator["Trading"]:
        """The parts between the ends of these dates, the latest first."""
        return self._parts(-np.searchsorted(dates, self.minutes // DAY_MINUTES))

    def _parts(self, age: Ints) -> Iterator["Trading"]:
        return (self._part(age == each) for each in np.unique(age))

    def _part(self, own: Bools) -> "Trading":
        columns = (self.activity[own], self.volume[own], self.moves[own])
        return Trading(self.minutes[own], *columns, self.bar_minutes)

    def rows_before(self, minutes: Ints) -> Floats:
        return self._totals[0].take(minutes - self._origin, mode="clip")

    def activity_before(self, minutes: Ints) -> Floats:
        return self._totals[1].take(minutes - self._origin, mode="clip")

    @property
    def _origin(self) -> int:
        return int(self.dates[0] - _MARGIN_DAYS) * DAY_MINUTES

    @cached_property
    def _totals(self) -> Floats:
        cells = np.zeros((2, self.minutes[-1] - self._origin + 2))
        cells[:, self.minutes - self._origin + 1] = np.ones(len(self.minutes)), self.activity
        return cells.cumsum(axis=1)


def trading_of(rows: pl.LazyFrame, bar_seconds: int = 0) -> Trading | None:
    """Sum up rows by the minute.

    Parameters
    ----------
    rows
        With ``time`` in nanoseconds, ``price`` and ``size``, in any order.
    bar_seconds
        The bars' length, or 0 for ticks.

    Returns
    -------
    Trading or None
        None if no row has a price.
    """
    minute, size, move = pl.col("minute"), pl.col("size"), pl.col("move")
    day, gap = minute // DAY_MINUTES, minute.diff()
    has_volume = size.max().over(day) > 0
    relative_size = pl.when(has_volume).then(size / size.mean().over(day) + 0.02).otherwise("rows")
    activity = relative_size * (0.5 + (move / move.mean().over(day)).fill_nan(1).fill_null(1))
    # Vendors and resampling repeat the last price through nights and weekends.
    is_stale = ((minute.last() - minute.first() >= _STALE_MINUTES) & (pl.len() > 3)).over("run")
    cells = (
        rows.filter(pl.col("price").is_finite(), pl.col("price") > 0)
        .group_by(minute=pl.col("time") // MINUTE)
        .agg(pl.mean("price"), size.cast(float).fill_nan(0).clip(0, 1e18).sum(), rows=pl.len())
        .sort("minute")
        # A night's return says nothing of the minute that follows it.
        .with_columns(
            move=pl.when(gap <= max(30, bar_seconds // 60)).then(pl.col("price").log().diff().abs())
        )
        .with_columns(is_still=(size == 0) & (pl.col("price").diff() == 0).fill_null(False))
        .with_columns(run=pl.col("is_still").rle_id())
        .filter(~(pl.col("is_still") & (has_volume | is_stale)))
        .select("minute", "size", move.fill_null(0), activity=activity)
        .with_columns((pl.col("activity") / pl.quantile("activity", 0.8).over(day)).clip(0, 1))
        .collect()
    )
    if cells.is_empty():
        return None
    names = ("minute", "activity", "size", "move")
    minutes, busy, sizes, moves = (cells[name].to_numpy() for name in names)
    return Trading(minutes, busy, sizes, moves, bar_seconds // 60)
