"""Weekdays on which a market was closed, and which a table fills although no volume shows it.

Each function takes the rows that ``padded_days`` does, and gives their ``symbol`` and ``date``.
"""

import numpy as np
import polars as pl

from voltick.numerics.segments import Bools, Floats, Ints
from voltick.readers.padded_days import without_variances

_FEWEST_HOLIDAYS, _LEAST_SHARE, _USUAL_SHARE, _MOST_SHARE = 3, 0.008, 0.025, 0.12
_FEWEST_ASSETS, _BY_CHANCE = 3, 0.01
_ALL_WEEKDAYS = 0.985
"""An exchange trades on at most this share of the weekdays."""
_LONGEST_HOLIDAY, _LONGEST_AT_THE_END = 13, 3
_EASTER_MOON, _LUNAR_MONTH = np.datetime64("2000-04-18"), 29.530589
_COMMON_FEASTS = (101, 1225)
"""As mmdd. A table that fills holidays fills New Year or Christmas."""
_KEY = ["symbol", "date"]


def copied_bars(rows: pl.DataFrame) -> pl.DataFrame:
    """Find the days that copy the bar before, or stand at its close, more often than by chance.

    Parameters
    ----------
    rows
        A daily table's.

    Returns
    -------
    polars.DataFrame
    """
    if not (rows["measure"] == "open").any() or (days := _with_steps(rows)).is_empty():
        return rows.select(_KEY).clear()
    for name in ("open", "volume"):
        own = rows.filter(measure=name).select(*_KEY, pl.col("value").alias(name))
        days = days.join(own, on=_KEY, how="left", maintain_order="left")
    opening, close, volume, is_still = map(pl.col, ("open", "value", "volume", "is_still"))
    has_body = (opening != close).cast(pl.Float64).rolling_mean(20, min_samples=1).shift() > 0.5
    is_idle = volume.fill_null(0) == 0
    is_copy = (opening == opening.shift()) & (is_idle | (volume == volume.shift()))
    # Where each day opens at the last close, any unchanged day is flat.
    is_flat = (opening == close) & is_idle & ((opening != close.shift()).mean() > 0.5)
    days = days.with_columns(
        is_filler=(is_still & has_body & (is_copy | is_flat)).fill_null(False).over("symbol")
    )
    count = pl.col("is_filler").sum()
    is_habit = (count >= _FEWEST_HOLIDAYS) & (count > 0.4 * is_still.sum())
    is_habit &= count < _MOST_SHARE * pl.len()
    is_chosen = pl.col("is_filler") & (is_habit.over("symbol") | (volume > 0)) & _is_brief()
    return days.filter(is_chosen).select(_KEY)


def days_when_nothing_moves(rows: pl.DataFrame) -> pl.DataFrame:
    """Find the days on which all of several assets stand still, although each seldom does.

    Parameters
    ----------
    rows
        A daily table's.

    Returns
    -------
    polars.DataFrame
    """
    if rows.is_empty() or rows["symbol"][0] == rows["symbol"][-1]:
        return rows.select(_KEY).clear()
    is_still = pl.col("is_still")
    days = _with_steps(rows).with_columns(is_lively=is_still.mean().over("symbol") < 0.4)
    is_closed = is_still.all() & (pl.col("is_lively").sum() >= _FEWEST_ASSETS)
    days = days.with_columns(is_filler=is_closed.over("date"))
    return days.filter(pl.col("is_filler") & _is_brief()).select(_KEY)


def unchanged_holidays(rows: pl.DataFrame) -> pl.DataFrame:
    """Find the holidays of a series that has a value on every weekday.

    They are the unchanged days that come back every year, and the other unchanged days if those
    are far more than its tick explains, as where holidays follow the moon.

    Parameters
    ----------
    rows
        A daily table's.

    Returns
    -------
    polars.DataFrame
    """
    day, is_still = pl.col("date"), pl.col("is_still")
    is_whole = pl.len() > _ALL_WEEKDAYS * (1 + pl.business_day_count(day.min(), day.max()))
    runs = (is_still & ~is_still.shift(fill_value=False)).sum()
    is_filled = is_whole & (runs >= _FEWEST_HOLIDAYS) & (runs > _LEAST_SHARE * pl.len())
    is_filled &= (is_still.mean() < 2 * _MOST_SHARE) & (day.dt.weekday().max() <= 5)
    traded = rows.filter(pl.col("measure") == "volume", pl.col("value") > 0)
    found = [rows.select(_KEY).clear()]
    for own in _with_steps(rows).filter(is_filled.over("symbol")).partition_by("symbol"):
        still = own["is_still"].to_numpy()
        is_filler = _is_yearly(own["date"], still)
        others, chance = (still & ~is_filler).sum(), _still_by_chance(own["step"].to_numpy())
        is_like_holidays = (0 if is_filler.any() else _USUAL_SHARE) < still.mean() < _MOST_SHARE
        if is_like_holidays and others > 2 * chance + _FEWEST_HOLIDAYS:
            is_filler = still
        own = own.with_columns(is_filler=is_filler)
        found.append(own.filter(pl.col("is_filler") & _is_brief()).select(_KEY))
    return pl.concat(found).join(traded, on=_KEY, how="anti")


def _with_steps(rows: pl.DataFrame) -> pl.DataFrame:
    """The closes with their changes, or else the returns."""
    is_price = (rows["measure"] == "close").any()
    days = without_variances(rows).filter(measure="close" if is_price else "ret_cc")
    is_same_asset = pl.col("symbol") == pl.col("symbol").shift()
    step = pl.when(is_same_asset).then(pl.col("value").diff()) if is_price else pl.col("value")
    days = days.drop_nulls("value").select(*_KEY, "value", step=step)
    return days.with_columns(is_still=pl.col("step").eq_missing(0))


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
    moons = np.ceil((spring - _EASTER_MOON).astype(int) / _LUNAR_MONTH)
    moon = _EASTER_MOON + np.round(moons * _LUNAR_MONTH).astype(int)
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
