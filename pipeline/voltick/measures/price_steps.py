"""The changes from close to close, mended for splits, dividends and false closes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from math import exp, isnan, log, nan, sqrt

import numpy as np
import polars as pl

from voltick.measures import price_habits
from voltick.measures.large_moves import Move, Verdict, is_false_close, weigh
from voltick.numerics.segments import Bools, Floats, Ints
from voltick.settings.returns import ReturnSettings

_RECENT_DAYS, _LONGER_DAYS, _FEWEST_DAYS = 22, 66, 3
_WEEK, _LEAST_PRECEDENT = 7, 0.1
_UNKNOWN_DAY, _UNKNOWN_NIGHT, _LEAST_DEVIATION = 0.02, 0.01, 0.003
_MEDIAN_TO_DEVIATION = 1.4826
_LEAST_WEIGHED, _OTHER_UNIT = 0.05, log(50)
_LONGEST_BRIDGE = 5
"""Across more missing sessions than this, an ordinary change in price is no one day's loss."""
_ROUNDING, _USUAL_DIVIDEND, LEAST_SPLIT = 1e-4, 0.03, 0.08


@dataclass
class PriceSteps:
    """The log changes from each sound close to the next, mended as the evidence comes in."""

    rows: pl.DataFrame
    ratios: tuple[Floats, Floats]
    """The close and the open over the previous close, as given."""
    skipped: Ints
    """The sessions in between."""
    is_held: Bools
    """Whether ``whole`` stands for one day's profit."""

    def __post_init__(self) -> None:
        count = self.rows.height
        self.whole, self.night = map(np.log, self.ratios)
        self.verdict, self.factor = np.full(count, "", "U24"), np.full(count, nan)
        self.is_listed, self.is_adjusted, self.is_withheld = np.zeros((3, count), bool)
        self.implied = np.zeros(count)
        self._listed_factor = np.ones(count)
        self._has_open = ~np.isnan(positive(self.rows["open"]))
        self._volume, self._variance = (positive(self.rows[n]) for n in ("volume", "variance"))
        self._adjustment = self.rows["adjustment"].to_numpy().copy()
        self._dates = self.rows["date"].to_physical().to_numpy()

    @classmethod
    def between(
        cls,
        every: pl.DataFrame,
        sound: Ints,
        sessions: pl.Series | None,
        dividends: Mapping[date, float],
    ) -> "PriceSteps":
        rows = every[sound]
        days, close = rows["date"].to_physical().to_numpy(), positive(rows["close"])
        previous = np.append(nan, close)[:-1] / positive(rows["roll_factor"])
        # No return spans a day that the user left out, or a change of contract on a void one.
        barriers = (every["is_excluded"] | every["roll_factor"].ne_missing(1.0)).to_numpy().copy()
        barriers[sound] = False
        previous[np.diff(barriers.cumsum()[sound], prepend=0) > 0] = nan
        skipped = np.zeros(len(sound), np.int64)
        if sessions is None:
            skipped[1:] = np.diff((every["missed"] + 1).cum_sum().to_numpy()[sound]) - 1
        else:
            calendar = np.sort(sessions.cast(pl.Date).to_physical().to_numpy())
            skipped[1:] = calendar.searchsorted(days[1:]) - calendar.searchsorted(
                days[:-1], "right"
            )
        paid = np.zeros(len(days) + 1)
        ex_dates = np.array(list(dividends), "M8[D]").astype(np.int64)
        np.add.at(paid, days.searchsorted(ex_dates), list(dividends.values()))
        paid = paid[:-1]
        # Some vendors give the previous close as the open.
        opening, vendors = positive(rows["open"]), positive(rows["vendor_open"])
        opening = np.where(np.isnan(opening) & (vendors != previous), vendors, opening)
        ratios = (close + paid) / previous, (opening + paid) / previous
        rows = rows.with_columns(
            pl.col("adjustment").cast(pl.Float64), is_ex_date=pl.Series(paid > 0)
        )
        return cls(rows, ratios, skipped, skipped <= _LONGEST_BRIDGE)

    def apply_listed(
        self, splits: pl.DataFrame, settings: ReturnSettings, *, may_be_adjusted: bool
    ) -> None:
        if splits.is_empty():
            return
        days, factor = self.rows["date"].to_physical().to_numpy(), np.ones(self.rows.height + 1)
        first_day = days.searchsorted(splits["date"].to_physical().to_numpy())
        np.multiply.at(factor, first_day, splits["factor"].cast(pl.Float64).to_numpy())
        self.is_listed[first_day[first_day < len(days)]] = True
        raw, factor = np.where(self._has_open, self.night, self.whole), factor[:-1]
        # Ticks are never adjusted, but a vendor's daily prices often are, and must not be twice.
        self.is_adjusted = (
            (~self._has_open | may_be_adjusted)
            & (np.abs(raw) < np.abs(raw + np.log(factor)))
            & (np.abs(raw) <= settings.split_flag_threshold)
        )
        self._listed_factor = np.where(self.is_adjusted, 1.0, factor)
        self.whole, self.night = (np.log(self._listed_factor * ratio) for ratio in self.ratios)
        self._adjustment -= np.log(self._listed_factor)

    def judge(self, settings: ReturnSettings) -> None:
        is_named = self.rows["is_vouched"].to_numpy() | self.is_listed
        is_vouched = is_named & (self._listed_factor == 1)
        self._apply_adjusted_close(is_vouched)
        lone = np.log(positive(self.rows["lone_close"]) / positive(self.rows["close"]))
        least = min(_LEAST_WEIGHED, settings.split_flag_threshold)
        is_notable = (np.fmax(np.abs(self.whole), np.abs(self.night)) > least) | ~np.isnan(lone)
        gaps = np.where(self._has_open, self.night, self.whole)
        for day in np.flatnonzero(is_notable).tolist():
            if abs(lone[day]) < _OTHER_UNIT:
                self._judge_lone_close(day, lone[day], bool(is_vouched[day]))
            if is_vouched[day]:
                self.is_held[day] = True
            elif not (self._is_habit(gaps, day, settings) or self._mend_false_close(day, settings)):
                self._judge_gap(day, settings)

    def _is_habit(self, gaps: Floats, day: int, settings: ReturnSettings) -> bool:
        """Among many leaps, one that lands on a ratio or that the next undoes is chance."""
        least = settings.split_flag_threshold
        is_plain = not (self.verdict[day] or self.is_listed[day] or self.rows["is_broken"][day])
        if not (is_plain and self.is_held[day] and least < abs(gaps[day]) < _OTHER_UNIT):
            return False
        return price_habits.leaps_habitually(gaps, day, least, self.rows["has_shares"][day])

    def _apply_adjusted_close(self, is_vouched: Bools) -> None:
        """An adjustment beyond a usual dividend counts only if the price moved by half of it."""
        change = self._adjustment
        # A split lasts. An adjustment that the next day takes back shows one false price.
        is_brief = np.abs(change[:-1] + change[1:]) < np.abs(change[:-1]) / 4
        brief = np.flatnonzero(is_brief & (np.abs(change[:-1]) > _USUAL_DIVIDEND))
        change[brief] = change[brief + 1] = nan
        raw = np.where(np.isnan(self.night), self.whole, self.night)
        explains, is_large = np.abs(raw + change) < np.abs(raw), np.abs(change) > LEAST_SPLIT
        for day in np.flatnonzero(is_large & explains & ~self.is_listed & ~is_vouched).tolist():
            self._split(day, exp(change[day]))
        is_dividend = (change > _ROUNDING) & ~is_large & (explains | (change <= _USUAL_DIVIDEND))
        self.implied = np.where(is_dividend & ~self.rows["is_ex_date"].to_numpy(), change, 0.0)

    def _judge_lone_close(self, day: int, leap: float, is_vouched: bool) -> None:
        """Puts a held-back close in its place, unless the next open disowns it."""
        following = self._next(self.night, day)
        if isnan(following) and not is_vouched:
            self.verdict[day] = Verdict.UNCONFIRMED_CLOSE
        if is_vouched or not abs(following) < abs(following - leap):
            self._move_close(day, leap)

    def _mend_false_close(self, day: int, settings: ReturnSettings) -> bool:
        to_open, to_close = self._next(self.night, day), self._next(self.whole, day)
        back, size = to_close if isnan(to_open) else to_open, self.whole[day] + self.implied[day]
        if not abs(size + back) < abs(size) / 2:
            return False
        if not self._has_open[day] and abs(size + to_close) > abs(size) / 2:
            return False  # Of a table's prices, the open is the likelier to be false.
        is_gap = abs(self.night[day]) > max(abs(size) / 2, settings.split_flag_threshold)
        if self._has_open[day] and not (is_gap or self.rows["is_broken"][day]):
            return False  # Cleaning saw the session trade its way to this close.
        move = self._move(day, size)
        volume, variance = (_multiple(own, day, ahead=1) for own in (self._volume, self._variance))
        undoing = Move(back, move.usual, volume, variance, is_overnight=not isnan(to_open))
        if not is_false_close(move, undoing, settings.split_flag_threshold):
            return False
        # The next open stands in for the true close. Without one, the two days share their move,
        # as unevenly as days usually do: equal halves would pass for a calm.
        shared = (back - size) / 2 - move.usual / sqrt(2)
        self._move_close(day, shared if isnan(to_open) else back)
        self.verdict[day] = Verdict.FALSE_CLOSE
        return True

    def _judge_gap(self, day: int, settings: ReturnSettings) -> None:
        whole, night = self.whole[day] + self.implied[day], self.night[day] + self.implied[day]
        is_broken = self.rows["is_broken"][day]
        is_gap = abs(night) > max(abs(whole - night), settings.split_flag_threshold)
        is_overnight = not is_broken and (self._has_open[day] or is_gap)
        size = night if is_overnight else whole
        if not abs(size if self._has_open[day] else whole) > settings.split_flag_threshold:
            return
        has_shares = self.rows["has_shares"][day]
        is_lasting = not has_shares if self._has_open[day] else self._lasts(day)
        move = replace(
            self._move(day, size, is_overnight=is_overnight),
            is_within_day=not is_overnight and not isnan(night),
            is_in_adjusted_close=abs(self._adjustment[day]) < LEAST_SPLIT,
            is_lasting=is_lasting and not is_broken,
            has_shares=has_shares,
            never_closes=price_habits.never_closes(self._dates, self.whole, day),
            is_beyond_limit=not self.skipped[day] and price_habits.is_beyond_limit(self.whole, day),
            is_of_adjusted_prices=price_habits.are_adjusted(positive(self.rows["close"]), day),
        )
        if self._listed_factor[day] != 1:
            verdict, factor = Verdict.DOUBT, self._listed_factor[day] * exp(-size)
        elif not (move.is_unusual if self.is_held[day] else move.is_far_out):
            return
        elif is_overnight and abs(whole) < abs(night) / 4:
            # A split would have lasted until the close.
            verdict, factor = Verdict.REAL if move.is_confirmed else Verdict.FALSE_OPEN, nan
        else:
            if is_broken:
                # The step also makes the day's variance, and a split would multiply its shares.
                move = replace(move, variance=nan, volume=move.volume * min(exp(size), 1))
            verdict, factor = weigh(move)
        if verdict == Verdict.SPLIT and self.skipped[day] > _LONGEST_BRIDGE:
            verdict = Verdict.DOUBT  # After so long, any move is near some ratio.
        if verdict == Verdict.SPLIT:
            self._split(day, factor)
            return
        if self.verdict[day] != Verdict.UNCONFIRMED_CLOSE or verdict == Verdict.DOUBT:
            self.verdict[day], self.factor[day] = verdict, factor
        self.is_held[day] = True
        limit = (
            settings.split_null_threshold
            if self._has_open[day]
            else settings.close_only_null_threshold
        )
        self.is_withheld[day] = (
            verdict == Verdict.DOUBT and abs(size) > limit and not self.is_listed[day]
        )

    def _lasts(self, day: int) -> bool:
        """A week's or a month's bar may hold a split between its open and its close."""
        steps = np.diff(self._dates[max(day - 2, 0) : day + 2])
        before, after = self.whole[day - 1], self._next(self.whole, day)
        if steps.min() >= _WEEK - 2 or self.skipped[day] or isnan(before + after):
            return False
        move, to_open = self._move(day, self.whole[day]), self._next(self.night, day)
        if abs(move.size + to_open) < abs(move.size) / 3:
            return False
        is_rebound = move.is_undone_by(before) and self.verdict[day - 1] != Verdict.REAL
        is_borne_out = abs(to_open) < abs(move.size) / 4
        return not is_rebound and (is_borne_out or not move.is_undone_by(after))

    def _split(self, day: int, factor: float) -> None:
        self.verdict[day], self.factor[day] = Verdict.SPLIT, factor
        self.whole[day] += log(factor)
        self.night[day] += log(factor)

    def _move_close(self, day: int, change: float) -> None:
        self.whole[day] += change
        self.whole[day + 1 : day + 2] -= change
        self.night[day + 1 : day + 2] -= change

    def _move(self, day: int, size: float, *, is_overnight: bool = False) -> Move:
        if is_overnight and not self.skipped[day]:
            usual = _deviation(self.night, day, _UNKNOWN_NIGHT)
        else:
            usual = _deviation(self.whole, day, _UNKNOWN_DAY) * sqrt(1 + self.skipped[day])
        volume, variance = _multiple(self._volume, day), _multiple(self._variance, day)
        # The second largest, since a false close makes one neighbour as large as itself.
        around = np.append(self.whole[max(day - 2, 0) : day], self.whole[day + 1 : day + 3])
        squares = np.sort(np.nan_to_num(around) ** 2)
        stir = squares[-2] / _deviation(self.whole, day, nan) ** 2 if len(squares) > 1 else nan
        rises = price_habits.rises_before(self.whole, day, max(abs(size) / 2, _LEAST_PRECEDENT))
        return Move(size, usual, volume, variance, is_overnight, stir=float(stir), precedents=rises)

    @staticmethod
    def _next(values: Floats, day: int) -> float:
        return float(values[day + 1]) if day + 1 < len(values) else nan


def _median_before(values: Floats, day: int, count: int) -> float:
    earlier = values[max(day - count, 0) : day]
    earlier = earlier[~np.isnan(earlier)]
    return float(np.median(np.abs(earlier))) if len(earlier) >= _FEWEST_DAYS else nan


def _multiple(values: Floats, day: int, ahead: int = 0) -> float:
    """The value of that day, or of a later one, over the median of the days before."""
    return float(values[day + ahead] / _median_before(values, day, _RECENT_DAYS))


def _deviation(changes: Floats, day: int, unknown: float) -> float:
    """The larger of a month's and a quarter's, from medians, which no earlier leap disturbs."""
    month, quarter = (_median_before(changes, day, n) for n in (_RECENT_DAYS, _LONGER_DAYS))
    median = float(np.fmax(month, quarter))
    return unknown if isnan(median) else max(_MEDIAN_TO_DEVIATION * median, _LEAST_DEVIATION)


def positive(column: pl.Series) -> Floats:
    """NaN for anything that is no price, such as a vendor's 0 for a missing open."""
    values = column.cast(pl.Float64).to_numpy()
    return np.where((values > 0) & (values < np.inf), values, np.nan)
