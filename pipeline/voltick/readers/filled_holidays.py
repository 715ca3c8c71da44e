"""Weekdays on which a market was closed, and which a table fills although no volume shows it."""

import numpy as np
import polars as pl

from voltick.measures.long_holidays import LUNAR_MONTH
from voltick.numerics.by_date import day_numbers
from voltick.numerics.segments import Bools, Floats, Ints
from voltick.readers.padded_days import without_variances

_FEWEST_HOLIDAYS, _LEAST_SHARE, _USUAL_SHARE, _MOST_SHARE = 3, 0.008, 0.025, 0.12
_FEWEST_ASSETS, _BY_CHANCE = 3, 0.01
_ALL_WEEKDAYS = 0.985
"""An exchange trades on at most this share of the weekdays."""
_LONGEST_HOLIDAY, _LONGEST_AT_THE_END = 13, 3
_EASTER_MOON = np.datetime64("2000-04-18")
_COMMON_FEASTS = (101, 1225)
"""As mmdd. A table that fills holidays fills New Year or Christmas."""
_KEY = ["symbol", "date"]


def filled_holidays(rows: pl.DataFrame) -> pl.DataFrame:
    """Find the days that only repeat the last one's prices, or have a return of zero for that.

    Parameters
    ----------
    rows
        As ``padded_days`` takes them.

    Returns
    -------
    polars.DataFrame
        ``symbol`` and ``date``.
    """
    days, found = _with_steps(rows), [rows.select(_KEY).clear()]
    for find in (_copied_bars, _when_nothing_moves, _unchanged_holidays):
        if days["is_still"].any() and (is_filler := find(days)).any():
            marked = days.with_columns(is_filler=is_filler)
            is_gone = marked.select(pl.col("is_filler") & _is_brief()).to_series()
            found.append(days.filter(is_gone).select(_KEY))
            days = days.filter(~is_gone)
    return pl.concat(found)


def _with_steps(rows: pl.DataFrame) -> pl.DataFrame:
    """The closes with their changes, or else the returns, beside any opens and volumes."""
    is_price = (is_chosen := rows["measure"] == "close").any()
    if not is_price and not (is_chosen := rows["measure"] == "ret_cc").any():
        return pl.DataFrame(schema={"is_still": pl.Boolean})
    days = rows.select(*_KEY, "value").filter(is_chosen)
    if days.height < rows.height and (kept := without_variances(rows)).height < rows.height:
        return _with_steps(kept)
    for name in ("open", "volume"):
        own = rows["value"].filter(rows["measure"] == name)
        # A column has a cell in every row, so the rows of its measure match those of the closes.
        is_column = len(own) == days.height
        days = days.with_columns((own if is_column else pl.lit(None, pl.Float64)).alias(name))
    is_same_asset = pl.col("symbol") == pl.col("symbol").shift()
    step = pl.when(is_same_asset).then(pl.col("value").diff()) if is_price else pl.col("value")
    days = days.drop_nulls("value").with_columns(step=step)
    return days.with_columns(is_still=pl.col("step").eq_missing(0))


def _copied_bars(days: pl.DataFrame) -> Bools:
    """Those that copy the bar before, or stand at its close, far more often than by chance."""
    opening, close, volume, is_still = map(pl.col, ("open", "value", "volume", "is_still"))
    is_idle, is_flat, is_same = volume.fill_null(0) == 0, opening == close, opening.diff() == 0
    is_whole_copy = is_still & is_same & ~is_flat & (volume > 0) & (volume == volume.shift())
    if not days.select((is_whole_copy | (is_still & is_idle & (is_flat | is_same))).any()).item():
        return np.zeros(days.height, bool)
    # A long history often starts with closes alone.
    has_body = (~is_flat).cast(pl.Float64).rolling_mean(20, min_samples=1).shift() > 0.5

    def beyond_chance(shape: pl.Expr) -> pl.Expr:
        """A thin stock's bars often have that shape at a new close too."""
        is_filler = shape & has_body & is_still & is_idle
        count, moved = is_filler.sum(), (shape & has_body & ~is_still).sum()
        is_habit = (count >= _FEWEST_HOLIDAYS) & (count > moved) & (count > 0.4 * is_still.sum())
        return is_filler & is_habit & (count < _MOST_SHARE * pl.len())

    # Where each day opens at the last close, any unchanged day is flat.
    has_nights = (opening != close.shift()).mean() > 0.5
    is_filler = is_whole_copy | beyond_chance(is_same) | beyond_chance(is_flat & has_nights)
    return days.select(is_filler.fill_null(False).over("symbol")).to_series().to_numpy()


def _when_nothing_moves(days: pl.DataFrame) -> Bools:
    """Those on which all of several assets stand still, although each seldom does."""
    day, is_still = day_numbers(days), days["is_still"].to_numpy()
    day = day - day.min()
    is_closed = np.bincount(day, is_still) >= np.maximum(np.bincount(day), _FEWEST_ASSETS)
    if is_closed.any():
        is_lively = days.select(pl.col("is_still").mean().over("symbol") < 0.4).to_series()
        is_closed &= np.bincount(day, is_lively.to_numpy()) >= _FEWEST_ASSETS
    return is_closed[day]


def _unchanged_holidays(days: pl.DataFrame) -> Bools:
    """Those of a series that has a value on every weekday."""
    day, is_still = pl.col("date"), pl.col("is_still")
    is_whole = day.len() > _ALL_WEEKDAYS * (1 + pl.business_day_count(day.min(), day.max()))
    is_filler = np.zeros(days.height, bool)
    if not days.select(day.unique()).select(is_whole).item():
        return is_filler
    runs = (is_still & ~is_still.shift(fill_value=False)).sum()
    is_filled = is_whole & (runs >= _FEWEST_HOLIDAYS) & (runs > _LEAST_SHARE * pl.len())
    is_filled &= (is_still.mean() < 2 * _MOST_SHARE) & (day.dt.weekday().max() <= 5)
    for own in days.with_row_index().filter(is_filled.over("symbol")).partition_by("symbol"):
        is_filler[own["index"].to_numpy()] = _holidays_of(own)
    return is_filler & ~(days["volume"].to_numpy() > 0)


def _holidays_of(days: pl.DataFrame) -> Bools:
    """The unchanged days that come back every year, and the others too if they are far more than
    the tick explains, as where holidays follow the moon."""
    is_still = days["is_still"].to_numpy()
    is_yearly = _is_yearly(days["date"], is_still)
    others, chance = (is_still & ~is_yearly).sum(), _still_by_chance(days["step"].to_numpy())
    is_like_holidays = (0 if is_yearly.any() else _USUAL_SHARE) < is_still.mean() < _MOST_SHARE
    return is_still if is_like_holidays and others > 2 * chance + _FEWEST_HOLIDAYS else is_yearly


def _is_brief() -> pl.Expr:
    """A longer stretch is a stuck feed, which the check for frozen prices judges."""
    run = pl.col("is_filler").rle_id()
    has_ended = (run < run.max()).over("symbol")
    longest = pl.when(has_ended).then(_LONGEST_HOLIDAY).otherwise(_LONGEST_AT_THE_END)
    return pl.len().over("symbol", run) <= longest


def _still_by_chance(steps: Floats) -> float:
    """A price stays where it is about as often as it rises by one tick."""
    sizes = np.sort(np.abs(steps[np.abs(steps) > 0]))
    # Adjusted prices have no one tick, so the three smallest steps only show its size.
    return float((sizes[3:] < 1.5 * sizes[:3].max()).sum() / 2)


def _is_yearly(dates: pl.Series, is_still: Bools) -> Bools:
    """Whether the same date, the same weekday of the month or of Easter is nearly always still."""
    days = dates.to_numpy()
    month, day, weekday = (
        part.to_numpy().astype(int)
        for part in (dates.dt.month(), dates.dt.day(), dates.dt.weekday())
    )
    left = (dates.dt.month_end() - dates).dt.total_days().to_numpy()
    spring = days.astype("M8[Y]").astype("M8[M]") + 2 + np.timedelta64(20, "D")
    moons = np.ceil((spring - _EASTER_MOON).astype(int) / LUNAR_MONTH)
    moon = _EASTER_MOON + np.round(moons * LUNAR_MONTH).astype(int)
    easter = np.busday_offset(moon + 1, 0, "forward", weekmask="Sun")
    fixed = 100 * month + day
    kept = [feast for feast in _COMMON_FEASTS if set(is_still[fixed == feast]) == {True}]
    if not kept:
        return np.zeros(len(days), bool)
    is_yearly = _recurs(fixed, is_still)
    feasts = [*kept, *fixed[is_yearly].tolist()]
    for feast in (
        100 * month + 10 * ((day - 1) // 7) + weekday,
        100 * month + 10 * (left // 7) + weekday,
        (days - easter).astype(int) + 366,
    ):
        is_yearly |= _recurs(feast, is_still)
    # A feast that falls on a weekend is kept on a weekday beside it.
    for shift, kept_on in ((0, weekday), (-2, 1), (-1, 1), (1, 5)):
        other = dates.dt.offset_by(f"{shift}d")
        is_feast = (100 * other.dt.month().cast(int) + other.dt.day()).is_in(feasts).to_numpy()
        is_yearly |= is_feast & (weekday == kept_on)
    return is_yearly & is_still


def _recurs(feast: Ints, is_still: Bools) -> Bools:
    still, years = np.bincount(feast, is_still)[feast], np.bincount(feast)[feast]
    return (still > 1) & (still >= 0.7 * years) & (is_still.mean() ** still < _BY_CHANCE)
