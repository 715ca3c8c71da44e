"""Daily prices that a vendor, a spreadsheet or a join has spread over days without trading."""

import polars as pl

from voltick.inputs.names import is_variance_name

_SATURDAY = 6
_FEWEST_WEEKEND_DAYS = 8
_COPIED_SHARE = 0.95
_HOLIDAY_SHARE = 0.08
"""No exchange is closed on a larger share of its weekdays."""
_HELD_SHARE, _ON_TIME_SHARE, _FEWEST_UPDATES = 0.7, 0.8, 10
_LONGEST_HOLIDAY = 4
"""A longer stretch that ends the table may be a dead feed, for the check of frozen prices."""


def padded_days(rows: pl.DataFrame) -> pl.DataFrame:
    """The days whose close is only a neighbour's, in a table that fills its weekends so.

    Their returns would be zeros that no market made. A table with variances is left to the
    check for repeated days.

    Parameters
    ----------
    rows
        ``symbol``, ``measure``, ``date``, ``value`` and ``unit``, sorted by the first three.

    Returns
    -------
    polars.DataFrame
        ``symbol`` and ``date``.
    """
    if (rows["date"].dt.weekday() >= _SATURDAY).sum() < _FEWEST_WEEKEND_DAYS:
        return rows.select("symbol", "date").clear()
    rows = without_variances(rows)
    closes = rows.filter(pl.col("measure") == "close", pl.col("value") > 0)
    if closes.is_empty():
        returns = rows.filter(measure="ret_cc").drop_nulls("value")
        closes = returns.with_columns(pl.col("value").cum_sum().over("symbol"))
    close, is_weekend = pl.col("value"), pl.col("date").dt.weekday() >= _SATURDAY
    weekday_close = pl.when(~is_weekend).then(close)
    before, after = weekday_close.forward_fill().shift(), weekday_close.backward_fill()
    is_copy = close.eq_missing(before) | (is_weekend & close.eq_missing(after))
    closes = closes.with_columns(is_copy=is_copy.over("symbol"))

    on_weekends, on_weekdays = (pl.col("is_copy").filter(by) for by in (is_weekend, ~is_weekend))
    is_padded = (on_weekends.len() >= _FEWEST_WEEKEND_DAYS) & (on_weekends.mean() >= _COPIED_SHARE)
    # A pegged price stands still on weekdays too, and a coarse one on more than the holidays.
    is_padded &= on_weekdays.mean() < 0.5
    is_closed = is_weekend | (on_weekdays.mean() <= _HOLIDAY_SHARE)
    is_chosen = (is_padded & is_closed).over("symbol") & pl.col("is_copy")
    return closes.filter(is_chosen).select("symbol", "date")


def between_updates(rows: pl.DataFrame) -> pl.DataFrame:
    """The days that copy the last close of a weekly or slower series, as in a joined table.

    A thin stock stands still as long, but not for the same time after each change. The argument
    and result are those of ``padded_days``.
    """
    close, day = pl.col("value"), pl.col("date").to_physical()
    closes = rows.filter(measure="close").drop_nulls("value")
    is_copy = (close == close.shift()) & (pl.col("symbol") == pl.col("symbol").shift())
    closes = closes.with_columns(is_copy=is_copy.fill_null(False))
    is_held = pl.col("is_copy").mean().over("symbol") > _HELD_SHARE
    if not closes["is_copy"].any() or (closes := closes.filter(is_held)).is_empty():
        return rows.select("symbol", "date").clear()
    closes = closes.join(without_variances(rows), on="symbol", how="semi", maintain_order="left")
    waits = day.filter(~pl.col("is_copy")).diff().drop_nulls()
    is_on_time = (waits - waits.median()).abs() <= waits.median() / 4
    keeps_time = (waits.len() >= _FEWEST_UPDATES) & (is_on_time.mean() >= _ON_TIME_SHARE)
    return closes.filter("is_copy", keeps_time.over("symbol")).select("symbol", "date")


def without_variances(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, as ``padded_days`` takes them, of the assets that have no variance."""
    named = [name for name in rows["measure"].unique() if is_variance_name(name)]
    is_variance = rows["measure"].is_in(named) | (rows["unit"] == "variance")
    return rows.filter(~pl.lit(is_variance).any().over("symbol")) if is_variance.any() else rows


def untraded_days(rows: pl.DataFrame) -> pl.DataFrame:
    """The days that repeat the last close on no volume, where most days have some.

    Its argument and result are those of ``padded_days``.
    """
    is_volume = rows["measure"] == "volume"
    if not (is_volume & (rows["value"] == 0)).any():
        return rows.select("symbol", "date").clear()
    volumes = rows.filter(is_volume).select("symbol", "date", volume="value")
    closes = rows.filter(measure="close").drop_nulls("value")
    days = closes.join(volumes, on=["symbol", "date"], how="left", maintain_order="left")
    volume, close = pl.col("volume"), pl.col("value")
    is_idle = (volume == 0) & (close == close.shift()) & ((volume > 0).mean() > 0.5)
    # A long history often starts with years in which prices move, but no volume was recorded.
    is_idle &= pl.when(close != close.shift()).then(volume != 0).forward_fill().fill_null(True)
    days = days.with_columns(is_idle=is_idle.fill_null(False).over("symbol"))
    is_brief = pl.len().over("symbol", pl.col("is_idle").rle_id()) <= _LONGEST_HOLIDAY
    has_ended = (~pl.col("is_idle")).cum_sum(reverse=True).over("symbol") > 0
    return days.filter("is_idle", is_brief | has_ended).select("symbol", "date")
