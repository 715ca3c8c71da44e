"""Rows that came with a neighbouring day's file, while their own session's has not arrived.

Vendors cut their files at a midnight, and few sessions lie wholly between two of those.
"""

from datetime import timedelta

import polars as pl

from voltick.analysis.marks import has_flag, without_flags

_LEEWAY = timedelta(hours=1)
_EVENING_SHARE = 1 / 3
"""The part of a currency's or future's session that lies before midnight in America."""
_OUTSIDE = "mostly_outside_session"


def without_spill_over(facts: pl.DataFrame) -> pl.DataFrame:
    """An asset's rows of ``day_facts``, less the dates whose session has yet to be delivered.

    Those are a last day of which only the evening before is in, and any day whose rows all lie
    around its session, at hours when the other days have rows too. At such hours, the rows of a
    cut file are no sign of a wrong clock either.
    """
    if facts.height < 2:
        return facts
    day, opens, closes = pl.col("date"), pl.col("session_open"), pl.col("session_close")
    is_only_begun = (
        (day == day.max())
        & (opens < day.cast(pl.Datetime("ns")))
        & (pl.col("last_row") - opens <= (closes - opens) * _EVENING_SHARE)
    )
    is_absent = pl.lit(False)
    if facts.select(has_flag(_OUTSIDE).any()).item():
        is_inside = pl.col("share_outside") < 1
        early, late = opens - pl.col("first_row"), pl.col("last_row") - closes
        at_usual_hours = pl.all_horizontal(
            reach <= reach.filter(is_inside).median() + _LEEWAY for reach in (early, late)
        )
        is_absent = (
            at_usual_hours & ~is_inside & (is_inside.filter(opens.is_not_null()).mean() >= 0.5)
        )
        is_cut = at_usual_hours & has_flag(_OUTSIDE) & (has_flag(_OUTSIDE).mean() < 0.5)
        has_other_flags = pl.col("flags").list.len() > 1
        facts = facts.with_columns(
            note=pl.when(~is_cut.fill_null(False) | has_other_flags).then("note")
        )
        facts = without_flags(facts, is_cut, _OUTSIDE)
    return facts.filter(~(is_only_begun | is_absent).fill_null(False))
