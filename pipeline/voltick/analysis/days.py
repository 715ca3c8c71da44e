"""An asset's days: which are short, suspicious or missing, and which estimation uses."""

from __future__ import annotations

from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.analysis.carried_flags import CARRIED
from voltick.analysis.marks import has_flag, is_rejected
from voltick.inference.series import is_daily
from voltick.numerics.flag_lists import flag_lists
from voltick.settings.estimation import EstimationSettings

# Without a calendar, this many weekdays without data may all be holidays.
_HOLIDAY_WEEKDAYS = 5
_RECENT_DAYS = 22
_SHORTEST_HABIT = 0.9


def judge_days(days: pl.DataFrame, settings: EstimationSettings) -> pl.DataFrame:
    """Adds ``is_used`` and ``coverage``, and completes ``flags`` and ``note``.

    ``days`` is in date order and has the columns of ``day_facts``, and ``span``, ``max_gap``,
    ``normal_seconds``, ``n_trades``, ``conflict``, ``is_of_measure`` and
    ``has_imports``.
    """
    span, venue = pl.col("span"), pl.col("venue")
    # The rounding keeps a day of exactly six hours from being short by a rounding error.
    enough = (settings.short_day_share * pl.col("normal_seconds")).round(6)
    quiet = _usual_silence()
    # Closes without opens show no price until the first step has passed.
    first_step = pl.when(pl.col("price_source") == "trades").then("grid_seconds").fill_null(0)
    is_short = (span + first_step < enough) & (
        (pl.col("session_seconds") < enough) | (span < pl.col("session_seconds") - quiet)
    ).fill_null(True)
    is_short &= ~_is_its_weekdays_habit(is_short, enough)
    leaves_day_out = pl.col("is_of_measure") & span.is_null()
    raised = {
        "conflict": leaves_day_out,
        "disputed_value": pl.col("conflict").is_not_null() & ~leaves_day_out,
        "short_day": is_short,
        "intraday_gap": pl.col("max_gap")
        > pl.max_horizontal(60 * settings.gap_minutes, "grid_seconds", quiet),
        "venue_changed": venue != venue.forward_fill().shift(),
    }
    holds = days.select(**{flag: condition.fill_null(False) for flag, condition in raised.items()})
    new_flags = flag_lists({column.name: column.to_numpy() for column in holds}, days.height)
    # Bars that run round the clock lie mostly outside any session, and say nothing of its clock.
    has_full_bars = pl.col("price_source").str.ends_with("bars") & (
        span >= (settings.short_day_share * pl.col("session_seconds")).round(6)
    )
    found = pl.col("flags").fill_null([])
    excused = found.list.filter(pl.element() != "mostly_outside_session")
    kept = pl.when(has_full_bars).then(excused).otherwise(found)
    days = days.with_columns(
        flags=kept.list.concat(new_flags),
        coverage=span / pl.col("session_seconds"),
        has_values=span.is_not_null() | pl.col("has_imports"),
        note=pl.coalesce("conflict", "note"),
    )
    reason, note = pl.lit(days.select(why_unused(settings)).to_series()), pl.col("note")
    # What a check found is kept beside the reason for leaving the day out.
    both = pl.when(has_flag(*CARRIED), reason != note).then(
        pl.concat_str(reason, note, separator=" ")
    )
    return days.with_columns(is_used=reason.is_null(), note=pl.coalesce(both, reason, note))


def _is_its_weekdays_habit(is_short: pl.Expr, enough: pl.Expr) -> pl.Expr:
    """Many vendors start a currency's week two hours late, while only Wellington trades.

    A day that is a little short is therefore whole if its weekday was no longer in the last
    weeks, unless the day before is short too: that points to wrong hours.
    """
    span = pl.col("span")
    usual = span.shift().rolling_median(3, min_samples=1).over(pl.col("date").dt.weekday())
    is_usual = span >= pl.max_horizontal(0.99 * usual, _SHORTEST_HABIT * enough)
    is_early_close = pl.col("session_seconds") < enough
    return (is_usual & usual.is_not_null() & ~is_short.shift() & ~is_early_close).fill_null(False)


def _usual_silence() -> pl.Expr:
    """The seconds for which an asset that trades seldom may show no price on a whole day.

    Trades that come at random leave nine mean gaps at a day's two ends once in 800 days. Regular
    prices leave no such gaps, which their longest one shows.
    """
    grid = pl.col("grid_seconds").fill_null(0)
    mean, longest = (
        (gap - grid).rolling_median(_RECENT_DAYS, min_samples=1)
        for gap in (pl.col("span") / pl.col("n_trades"), pl.col("max_gap"))
    )
    return pl.min_horizontal(9 * mean, 2.5 * longest)


def why_unused(settings: EstimationSettings) -> pl.Expr:
    """For rows of ``days``: why estimation leaves each out, or null if it does not."""
    day, flags = pl.col("date"), pl.col("flags")
    return (
        pl.when(flags.list.contains("conflict") | ~pl.col("has_values"))
        .then(pl.col("note").fill_null("The day has no clean price."))
        .when(~day.is_between(settings.start or date.min, settings.end or date.max))
        .then(pl.lit("Outside estimation.start and estimation.end."))
        .when(is_rejected())
        .then(pl.lit("Left out of estimation."))
        .when(has_flag("short_day") & ~has_flag("included") & settings.drop_short_days)
        .then(pl.lit("A short day, left out of estimation."))
    )


def sessions_between(dates: pl.Series, sessions: pl.Series | None) -> NDArray[np.int64]:
    """For each date, the sessions that lie strictly between it and the date before."""
    days = dates.to_numpy()
    if len(days) < 2:
        return np.zeros(len(days), np.int64)
    if sessions is not None:
        calendar = sessions.to_numpy()
        between = np.searchsorted(calendar, days[1:]) - np.searchsorted(
            calendar, days[:-1], "right"
        )
    elif not is_daily(days):
        steps = np.diff(days).astype(int)
        between = np.maximum(np.round(steps / np.median(steps)) - 1, 0)
    else:
        weekdays = np.busday_count(days[:-1] + 1, days[1:])
        between = np.where(weekdays > _HOLIDAY_WEEKDAYS, weekdays, 0)
    return np.concatenate([[0], between]).astype(np.int64)


def sessions_missed(days: pl.DataFrame) -> NDArray[np.int64]:
    """For each used day, the sessions left out since the used day before."""
    is_session = days["is_used"] | ~days["flags"].list.contains("no_session")
    places = (days["missing_before"] + is_session).cum_sum().filter(days["is_used"]).to_numpy()
    return np.diff(places, prepend=places[:1] - 1).astype(np.int64) - 1
