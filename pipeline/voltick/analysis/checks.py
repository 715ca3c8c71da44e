"""Checks that compare a day with the days before it. None looks at a later day."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from voltick.analysis.headline import COARSER, PREFERRED
from voltick.analysis.listed import Listed
from voltick.analysis.marks import marks_at
from voltick.measures.info import MeasureInfo
from voltick.numerics.segments import Floats
from voltick.settings.checks import CheckSettings
from voltick.settings.days import DaySettings

_FEWEST_EARLIER_DAYS = 3
_UNREAL_MULTIPLE = 1000
"""The largest ratio in 183,000 real days of indices and stocks was 264."""
_LEAST_OVERNIGHT_MOVE = 0.03
_UNCHANGED_CLOSES = 5
_DISTINCTIVE_DIGITS = 6


def check_intraday(days: pl.DataFrame, settings: CheckSettings) -> Iterator[tuple]:
    """``days`` has ``date`` and a column for each measure of the asset's ticks or bars."""
    if (variance := intraday_variance(days)) is None:
        return
    dates = days["date"]
    yield from _variance_marks(dates, variance, "variance", settings)
    is_still = (variance == 0) & (_trailing_median(variance, settings) > 0)
    yield from marks_at(dates, is_still, "frozen_prices", "The price never moves.")
    if settings.repeated_days:
        alike = days.select("date", "open", "close", "n_trades", variance=pl.Series(variance))
        first = alike.select(pl.col("date").first().over(alike.columns[1:]))["date"]
        is_copy = (first != dates).to_numpy() & (variance > 0)
        yield from marks_at(
            dates, is_copy, "repeats_previous_day", "Its prices are those of {}.", first.to_numpy()
        )


def check_imported(
    days: pl.DataFrame, measures: Mapping[str, MeasureInfo], settings: DaySettings
) -> Iterator[tuple]:
    """``days`` has ``date`` and a column for each of the asset's own imported series."""
    dates, checks = days["date"], settings.checks
    logged = [name for name, info in measures.items() if info.transform == "log"]
    leading = (settings.estimation.measure, *PREFERRED, *(f"ext_{name}" for name in PREFERRED))
    names = [
        name
        for name in logged
        if measures[name].family == "ext" or measures[name].unit == "variance"
    ]
    names = list(dict.fromkeys([*(name for name in leading if name in names), *sorted(names)]))
    is_judged = np.zeros(days.height, bool)
    for name in names:
        # A zero is a missing value in that one column, and estimation drops it there.
        values = days[name].to_numpy()
        is_filled = values > 0
        marks = _variance_marks(dates.filter(is_filled), values[is_filled], name, checks)
        judged = set(dates.filter(is_judged)) if is_judged.any() else ()
        yield from (mark for mark in marks if mark[0] not in judged)
        if (is_judged := is_judged | ~np.isnan(values)).all():
            break
    if names and checks.repeated_days:
        yield from _repeated_values(dates, days.select(names).to_numpy())
    if "close" in days.columns:
        closes = days["close"].to_numpy()
        yield from marks_at(dates, closes < 0, "nonpositive_prices", "The close is {:g}.", closes)
        is_same = pl.Series(np.diff(closes, prepend=np.nan) == 0).cast(pl.Float64)
        is_stuck = is_same.rolling_min(_UNCHANGED_CLOSES - 1).to_numpy() == 1
        usually_moves = (
            is_same.shift(_UNCHANGED_CLOSES - 1).rolling_mean(60, min_samples=10).to_numpy() < 0.05
        )
        note = f"The close has not changed for {_UNCHANGED_CLOSES} days."
        yield from marks_at(dates, is_stuck & usually_moves, "frozen_prices", note)


def check_nights(days: pl.DataFrame, listed: Listed, settings: DaySettings) -> Iterator[tuple]:
    """``days`` is as for ``check_intraday``, with ``ret_co``."""
    if (variance := intraday_variance(days)) is None:
        return
    dates, size = days["date"], np.abs(days["ret_co"].to_numpy())
    usual = np.sqrt(_trailing_median(variance, settings.checks))
    is_large = (size > _LEAST_OVERNIGHT_MOVE) & (size > settings.checks.overnight_multiple * usual)
    is_large &= (size <= settings.returns.split_flag_threshold) & (usual > 0)
    is_large &= ~dates.is_in([*listed.splits, *listed.dividends]).to_numpy()
    note = "The price moved by {:.1%} overnight; a usual day's volatility is {:.1%}."
    yield from marks_at(dates, is_large, "overnight_move", note, size, usual)


def check_opening_scale(days: pl.DataFrame, factor: float) -> Iterator[tuple]:
    """A day that opens at another scale, and steps back to the previous close's."""
    opens, closes = (np.log(days[name].to_numpy()) for name in ("open", "close"))
    night, whole = np.abs(opens[1:] - closes[:-1]), np.abs(np.diff(closes))
    has_step = days["flags"].list.contains("suspect_move").fill_null(False).to_numpy()
    is_off = np.append(False, (night > 0.9 * np.log(factor)) & (whole < night / 4))[: days.height]
    for flag in ("wrong_scale", "scale_break"):
        note = "The day opens at another scale than it and the day before close at."
        yield from marks_at(days["date"], is_off & has_step, flag, note)


def check_listed(dates: pl.Series, listed: Listed) -> Iterator[tuple]:
    is_free = np.ones(len(dates), bool)
    for flag, spans in (("excluded", listed.exclusions), ("included", listed.inclusions)):
        for start, end, reason in spans:
            is_listed = dates.is_between(start, end).to_numpy() & is_free
            said = f": {reason.rstrip('.')}." if reason else "."
            note = f"Listed in {flag[:-3]}sions.csv{said}"
            yield from ((day, flag, note) for day in dates.filter(is_listed))
            is_free &= ~is_listed


def intraday_variance(days: pl.DataFrame) -> Floats | None:
    """Each day's realized variance at the finest sampling from five minutes up that it has."""
    names = [name for name in ("rv_5m", *COARSER) if name in days.columns]
    return days.select(pl.coalesce(names)).to_series().to_numpy() if names else None


def _trailing_median(values: Floats, settings: CheckSettings) -> Floats:
    filled = np.flatnonzero(~np.isnan(values))
    earlier = pl.Series(values[filled]).shift()
    medians = np.full(len(values), np.nan)
    medians[filled] = earlier.rolling_median(
        settings.trailing_days, min_samples=_FEWEST_EARLIER_DAYS
    ).to_numpy()
    return medians


def _variance_marks(
    dates: pl.Series, values: Floats, name: str, settings: CheckSettings
) -> list[tuple]:
    usual = _trailing_median(values, settings)
    ratio = values / np.where(usual > 0, usual, np.nan)
    raised = {
        "variance_outlier": (ratio > settings.variance_multiple)
        | (ratio < 1 / settings.variance_multiple),
        "variance_too_low": ratio < settings.variance_floor,
        "wrong_scale": ratio > max(_UNREAL_MULTIPLE, settings.variance_multiple),
    }
    note = f"Its {name} is {{:.3g}} times the median of the days before."
    return [
        mark
        for flag, chosen in raised.items()
        for mark in marks_at(dates, chosen, flag, note, ratio)
    ]


def _repeated_values(dates: pl.Series, values: Floats) -> list[tuple]:
    """One rounded value can recur by chance; several, a long one or a third in a row do not."""
    is_filled = values[1:] > 0
    is_same = ((values[1:] == values[:-1]) | ~is_filled).all(axis=1) & is_filled.any(axis=1)
    is_same = np.append(False, is_same)[: len(dates)]
    is_copy = is_same.copy()
    for row in np.flatnonzero(is_same):
        own = values[row][values[row] > 0]
        if (~is_same[:row]).sum() < _FEWEST_EARLIER_DAYS:
            is_copy[row] = False  # It has yet to show that it moves.
            continue
        # A table of volatilities is stored squared, which lengthens its numbers.
        roots = (own[0], own[0] ** 0.5, (252 * own[0]) ** 0.5)
        is_short = any(
            abs(float(f"{x:.{_DISTINCTIVE_DIGITS - 2}e}") / x - 1) < 1e-12 for x in roots
        )
        is_copy[row] = len(own) > 1 or not is_short or is_same[row - 1]
    return marks_at(
        dates, is_copy, "repeats_previous_day", "Its values are those of the day before."
    )
