"""Marks: what a check says about days, as rows of ``date``, ``flag`` and ``note``."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import polars as pl

from voltick.numerics.by_date import joined_by_date
from voltick.tables.day_flags import day_flags_that

NO_MARKS = pl.DataFrame(schema={"date": pl.Date, "flag": pl.String, "note": pl.String})


def marks_at(
    dates: pl.Series, chosen: np.ndarray, flag: str, note: str, *figures: np.ndarray
) -> list[tuple]:
    """A mark on each chosen date. ``note`` is a pattern for that day's ``figures``."""
    rows = np.flatnonzero(chosen).tolist()
    return [(dates[row], flag, note.format(*(each[row] for each in figures))) for row in rows]


def with_marks(days: pl.DataFrame, marks: Iterable[tuple]) -> pl.DataFrame:
    """``days`` with the marks appended, in their order, to ``flags`` and ``note``."""
    if not (rows := list(marks)):
        return days
    by_day = pl.DataFrame(rows, NO_MARKS.schema, orient="row").group_by("date")
    added = by_day.agg(new_flags="flag", new_notes=pl.col("note").unique(maintain_order=True))
    flags = pl.concat_list(pl.col("flags").fill_null([]), pl.col("new_flags").fill_null([]))
    sentences = pl.concat_list("note", pl.col("new_notes").fill_null([])).list.join(" ")
    return (
        joined_by_date(days, added)
        .with_columns(
            flags=flags.list.unique(maintain_order=True), note=sentences.replace("", None)
        )
        .drop("new_flags", "new_notes")
    )


def has_flag(*names: str) -> pl.Expr:
    """For rows of ``days``: whether each has any of these flags."""
    return pl.any_horizontal(map(_has, names)).fill_null(False)


@cache
def _has(name: str) -> pl.Expr:
    return pl.col("flags").list.contains(name)


def is_rejected() -> pl.Expr:
    """Whether a check or the user left the day out. An exclusion outweighs an inclusion."""
    return has_flag(*day_flags_that(lambda flag: flag.leaves_out)) & ~has_flag("included")


def is_void() -> pl.Expr:
    """Whether the day's prices are false, or the user left them out."""
    return has_flag(*day_flags_that(lambda flag: flag.voids_prices)) & ~has_flag("included")


def without_flags(days: pl.DataFrame, chosen: pl.Expr, *names: str) -> pl.DataFrame:
    """``days`` with these flags taken off the chosen ones."""
    others = pl.col("flags").list.filter(~pl.element().is_in(names))
    return days.with_columns(flags=pl.when(chosen).then(others).otherwise("flags"))
