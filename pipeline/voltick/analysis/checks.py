"""Checks that compare a day with the days before it. None looks at a later day."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from voltick.analysis.headline import COARSER, PREFERRED
from voltick.analysis.listed import Listed
from voltick.analysis.marks import marks_at
from voltick.inputs.names import is_variance_name
from voltick.measures.info import MeasureInfo
from voltick.numerics.segments import Bools, Floats
from voltick.settings.checks import CheckSettings
from voltick.settings.days import DaySettings

_FEWEST_EARLIER_DAYS = 3
_UNREAL_MULTIPLE = 1000
"""The largest ratio in 183,000 real days of indices and stocks was 264."""
_DOUBTFUL_MULTIPLE = 100
_UNREAL_VARIANCE = 100.0
"""A day's volatility of 1,000%, which needs no earlier day to compare it with."""
_BORNE_OUT = 25
"""A return bears out a variance of up to this many times its square."""
_LEAST_OVERNIGHT_MOVE = 0.03
_ERRATIC_LEAP = 1.0
"""A typical change in the log from one day to the next, twice that of a realized variance."""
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
        yield from _repeated_sessions(days.with_columns(variance=pl.Series(variance)))


def _repeated_sessions(days: pl.DataFrame) -> list[tuple]:
    """A pegged price keeps to a few levels, so its days can agree in much without being copies."""
    outline = ["open", "close", "n_trades", "variance"]
    if not days.select(outline).is_duplicated().any():
        return []
    paths = [name for name in days.columns if name.startswith(("rv_", "rk_parzen_"))]
    day, ends = pl.col("date"), ("open", "close")
    first = day.first().over(
        *outline, *(pl.col(name).cast(pl.Float32).alias(f"{name}_") for name in paths)
    )
    days = days.with_columns(first=first, first_at_ends=day.first().over(ends))
    is_new_level = pl.col("first") == pl.col("first_at_ends")
    is_lively = pl.col("medrv_5m") > 0 if "medrv_5m" in days.columns else pl.lit(False)
    is_copy = (pl.col("first") != day) & (pl.col("variance") > 0)
    is_copy &= is_lively | (is_new_level & (pl.col("open") != pl.col("close")))
    chosen = days.select(is_copy.fill_null(False)).to_series().to_numpy()
    note = "Its prices are those of {}."
    return marks_at(days["date"], chosen, "repeats_previous_day", note, days["first"].to_numpy())


def check_imported(
    days: pl.DataFrame, measures: Mapping[str, MeasureInfo], settings: DaySettings
) -> Iterator[tuple]:
    """``days`` has ``date`` and a column for each of the asset's own imported series."""
    dates, checks = days["date"], settings.checks
    names = imported_variances(measures, settings)
    leading, borne_out = np.full(days.height, np.nan), _BORNE_OUT * _squared_returns(days)
    for name in names:
        # A zero is a missing value in that one column, and estimation drops it there.
        values, is_variance = days[name].to_numpy(), measures[name].unit == "variance"
        positive, is_first = np.where(values > 0, values, np.nan), np.isnan(leading)
        if is_first.any():
            yield from _variance_marks(dates, positive, name, checks, among=is_first)
        # A jump's share can be any multiple of its median, but not of the whole variance.
        is_apart = is_first | (is_variance & (values > _DOUBTFUL_MULTIPLE * leading))
        scale = 1 if is_variance else _scale_of_unknown_unit(positive, borne_out / _BORNE_OUT)
        if (is_open := is_apart & ~(values < scale * borne_out)).any():
            ratio = _ratio_to_usual(positive, checks)
            is_unreal = ratio > max(_UNREAL_MULTIPLE, checks.variance_multiple)
            is_unreal |= is_variance & (values > _UNREAL_VARIANCE) & np.isnan(ratio)
            note = f"Its {name} is {{:.3g}}."
            for flag in ("wrong_scale", "impossible_variance"):
                yield from marks_at(dates, is_open & is_unreal, flag, note, values)
            is_high = ratio > max(_DOUBTFUL_MULTIPLE, checks.variance_multiple)
            is_high &= is_open & ~is_unreal & ~np.isnan(borne_out)
            yield from marks_at(dates, is_high, "doubtful_variance", note, values)
        leading = np.where(is_first, values, leading)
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


def imported_variances(measures: Mapping[str, MeasureInfo], settings: DaySettings) -> list[str]:
    """The imported series that can stand for a day's variance, the likeliest headline first."""
    leading = (settings.estimation.measure, *PREFERRED, *(f"ext_{name}" for name in PREFERRED))
    names = [
        name
        for name, info in measures.items()
        if info.transform == "log" and (info.family == "ext" or info.unit == "variance")
    ]
    # Other series beside prices, such as a monthly index, say nothing of a day's soundness.
    if not any(
        name in leading or measures[name].unit != "unstated" or is_variance_name(name)
        for name in names
    ):
        return []
    return list(dict.fromkeys([*(name for name in leading if name in names), *sorted(names)]))


def _scale_of_unknown_unit(values: Floats, squares: Floats) -> float:
    """10,000 for a variance in percent squared, which is that much larger than squared returns."""
    is_both = ~np.isnan(values + squares)
    is_larger = is_both.any() and np.median(values[is_both]) > 1000 * np.mean(squares[is_both])
    return 10_000 if is_larger else 1


def _squared_returns(days: pl.DataFrame) -> Floats:
    """From whatever returns or closes a table has; NaN without any."""
    given = [pl.col(name) for name in ("ret_cc", "ext_ret_cc") if name in days.columns]
    closes = [pl.col(name).log().diff() for name in ("close", "ext_close") if name in days.columns]
    return days.with_columns(move=pl.coalesce(*given, *closes, np.nan))["move"].to_numpy() ** 2


def check_nights(days: pl.DataFrame, listed: Listed, settings: DaySettings) -> Iterator[tuple]:
    """``days`` is as for ``check_intraday``, with ``ret_co`` and ``verdict``."""
    if (variance := intraday_variance(days)) is None:
        return
    dates, size = days["date"], np.abs(days["ret_co"].to_numpy())
    usual = np.sqrt(_trailing_median(variance, settings.checks))
    is_large = (size > _LEAST_OVERNIGHT_MOVE) & (size > settings.checks.overnight_multiple * usual)
    is_large &= (size <= settings.returns.split_flag_threshold) & (usual > 0)
    is_large &= days["verdict"].is_null().to_numpy()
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


def _ratio_to_usual(values: Floats, settings: CheckSettings) -> Floats:
    usual = _trailing_median(values, settings)
    return values / np.where(usual > 0, usual, np.nan)


def _variance_marks(
    dates: pl.Series, values: Floats, name: str, settings: CheckSettings, among: Bools | bool = True
) -> list[tuple]:
    ratio = _ratio_to_usual(values, settings)
    raised = {
        "variance_outlier": (ratio > settings.variance_multiple)
        | (ratio < 1 / settings.variance_multiple),
        "variance_too_low": (ratio < settings.variance_floor) & ~_is_erratic(values),
    }
    note = f"Its {name} is {{:.3g}} times the median of the days before."
    return [
        mark
        for flag, chosen in raised.items()
        for mark in marks_at(dates, chosen & among, flag, note, ratio)
    ]


def _is_erratic(values: Floats) -> Bools:
    """Whether the days before leap as squared returns do, which come near zero by chance."""
    leaps = pl.Series(values).log().diff().abs().fill_nan(None).shift()
    return leaps.rolling_median(250, min_samples=20).to_numpy() > _ERRATIC_LEAP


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
        others = np.flatnonzero((values[:row] == values[row]).all(axis=1) & ~is_same[:row])
        if len(others) > 1:
            is_copy[row] = False  # Its values recur apart too, as those of a pegged price do.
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
