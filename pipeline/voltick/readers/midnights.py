"""Daily stamps that stand for a local midnight, and so for the day after the one written."""

import re

import polars as pl

from voltick.inputs.cells import as_text
from voltick.inputs.dates import DAY_NS, epoch_in_nanos
from voltick.readers.context import SourceStream

_FRIDAY, _SUNDAY = 5, 7
_EARLIEST_IN_UTC, _EARLIEST = 11 * 60, 18 * 60
"""Midnight in New Zealand; and a time after the close of the markets that trade on Sundays."""


def late_minutes(written: pl.Series) -> pl.Series:
    """The time of day of stamps that may be the next midnight further east.

    Parameters
    ----------
    written
        A daily table's dates, as the file has them.

    Returns
    -------
    polars.Series
        Minutes since midnight, and null for all other stamps.
    """
    cell = pl.first()
    if isinstance(written.dtype, pl.Datetime):
        minutes = cell.dt.hour().cast(pl.Int64) * 60 + cell.dt.minute()
        is_utc = pl.lit(written.dtype.time_zone == "UTC")
        is_local = pl.lit(written.dtype.time_zone not in (None, "UTC"))
    else:
        written = as_text(written).str.strip_chars()
        if not written.str.contains(r":|\d{9}").any():
            return pl.Series([None], dtype=pl.Int64).new_from_index(0, len(written))
        hour, minute = (cell.str.extract(r"[T ](\d\d):(\d\d)", n).cast(pl.Int64) for n in (1, 2))
        minutes, is_utc = hour * 60 + minute, cell.str.contains(r"(Z|UTC|GMT|\+00(:?00)?)$")
        is_local = ~is_utc & cell.str.contains(r":\d\d(\.\d+)? ?[-+]\d\d")
        if re.fullmatch(r"\d{9,18}|1\d{18}", first := written[0] or ""):
            scale = epoch_in_nanos(int(first)) // max(int(first), 1) or 1
            minutes = cell.cast(pl.Int64, strict=False) % (DAY_NS // scale) * scale // (60 * 10**9)
            is_utc = pl.lit(True)
    is_late = minutes >= pl.when(is_utc).then(_EARLIEST_IN_UTC).otherwise(_EARLIEST)
    late = pl.when(is_late & ~is_local & (minutes % 30 == 0)).then(minutes)
    # A stamp without a zone is marked by its sign, since no setting converts it.
    return written.to_frame().select(pl.when(is_utc).then(late).otherwise(-late)).to_series()


def on_local_dates(source: SourceStream, rows: pl.DataFrame) -> pl.DataFrame:
    """Moves late stamps to the next day if the user's zone says so, or else the weekdays do.

    Parameters
    ----------
    source
        Gives the setting ``timezone``, and gets the warning.
    rows
        With ``symbol``, ``date``, and ``late`` from ``late_minutes``.

    Returns
    -------
    polars.DataFrame
        Without ``late``.
    """
    day, late, zone = pl.col("date"), pl.col("late"), source.options.timezone
    if rows["late"].null_count() == rows.height:
        return rows.drop("late")
    if zone:
        source.has_used_zone = bool((rows["late"] > 0).any())
        name, shift = re.fullmatch(r"(.*?)(?:([+-]\d\d?)h)?", zone).groups()  # type: ignore[union-attr]
        instant = (day.cast(pl.Datetime) + pl.duration(minutes=late)).dt.replace_time_zone("UTC")
        local = instant.dt.convert_time_zone(name) + pl.duration(hours=int(shift or 0))
        is_early = (late > 0) & (local.dt.date() > day)
    else:
        weekday = pl.when(late.is_not_null()).then(day.dt.weekday())
        sundays, fridays = ((weekday == n).sum().over("symbol") for n in (_SUNDAY, _FRIDAY))
        # Riyadh trades from Sunday to Thursday, and closes at noon in UTC.
        is_noon = (late == 12 * 60).all().over("symbol")
        is_early = late.is_not_null() & (sundays > 10 * fridays) & ~is_noon
        if rows.select(is_early.any()).item():
            source.warn(
                "The stamps lie late on Sundays to Thursdays, so each is taken for the next day's "
                "start. To keep the dates as written, pass --timezone UTC."
            )
    moved = pl.when(is_early).then(day + pl.duration(days=1)).otherwise(day)
    return rows.with_columns(date=moved).drop("late")
