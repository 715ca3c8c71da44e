"""Carrying a day's flags to every estimate and forecast that the day touches."""

from datetime import date

import numpy as np
import polars as pl

from voltick.analysis.asset import AssetData
from voltick.analysis.marks import has_flag
from voltick.numerics.flag_lists import flag_lists
from voltick.numerics.segments import Segments
from voltick.settings.estimation import EstimationSettings
from voltick.tables.day_flags import day_flags_that

CARRIED = day_flags_that(lambda flag: flag.marks == "results")


def with_day_flags(rows: pl.DataFrame, asset: AssetData, memory: int | None) -> pl.DataFrame:
    """A row rests on the days from its ``first_date``, or on the ``memory`` days up to its
    ``origin_date``; and on none after its last date."""
    if "flags" not in rows.columns or rows.is_empty() or asset.flagged.is_empty():
        return rows

    def days(*names: str, otherwise: int) -> np.ndarray:
        name = next((name for name in names if name in rows.columns), None)
        if name is None:
            return np.full(rows.height, otherwise)
        return rows[name].to_physical().fill_null(otherwise).to_numpy()

    first = days("first_date", otherwise=np.iinfo(np.int32).min)
    last = days("origin_date", "end_date", "last_date", otherwise=np.iinfo(np.int32).max)
    if memory and "origin_date" in rows.columns and asset.daily.height:
        used = asset.daily["date"].to_physical().to_numpy()
        first = used[np.maximum(used.searchsorted(last) - memory, 0)]
    dates, kinds = asset.flagged["date"].to_physical().to_numpy(), asset.flagged["flag"].to_numpy()
    # Many rows share a span of days, so each stretch of them is looked up once.
    spans = Segments.of_runs((first.astype(np.int64) << 32) + last)
    before, through = (
        dates.searchsorted(first[spans.first]),
        dates.searchsorted(last[spans.first], "right"),
    )
    touched = {}
    for flag in (flag for flag in CARRIED if flag in kinds):
        counts = np.append(0, np.cumsum(kinds == flag))
        touched[flag] = spans.spread(counts[through] > counts[before])
    if not any(is_touched.any() for is_touched in touched.values()):
        return rows
    return rows.with_columns(
        rows["flags"].fill_null([]).list.concat(flag_lists(touched, rows.height))
    )


def without_day_flags(rows: pl.DataFrame) -> pl.DataFrame:
    """Stored rows as their analysis made them."""
    if "flags" not in rows.columns or not rows["flags"].explode().is_in(CARRIED).any():
        return rows
    return rows.with_columns(pl.col("flags").list.filter(~pl.element().is_in(CARRIED)))


def carried_flags(days: pl.DataFrame, settings: EstimationSettings) -> pl.DataFrame:
    """The flags that results carry, unless the user has vouched for the day."""
    in_sample = pl.col("date").is_between(settings.start or date.min, settings.end or date.max)
    # A short day is left out whatever else is wrong with it, and its low variance is no news.
    flag = pl.col("flag")
    is_news = pl.col("is_used") | (flag != "variance_outlier")
    rows = days.filter(in_sample, ~has_flag("included")).select("date", "is_used", flag="flags")
    return rows.explode("flag").filter(flag.is_in(CARRIED), is_news).select("date", "flag")
