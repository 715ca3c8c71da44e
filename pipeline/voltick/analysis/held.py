"""The days that count for a holder, whether or not their variance is fit for estimation."""

from dataclasses import replace
from datetime import date

import polars as pl

from voltick.analysis.asset import AssetData
from voltick.analysis.marks import has_flag
from voltick.numerics.by_date import joined_by_date
from voltick.settings.estimation import EstimationSettings
from voltick.tables.day_flags import day_flags_that

_UNDERSTATED = ("short_day", "frozen_prices")
_IN_DOUBT = ("suspect_move", "scale_break", "doubtful_variance")
_MAY_BE_REAL = (*_UNDERSTATED, "variance_too_low", *_IN_DOUBT)
_WITH_JUMPS = ("rv_", "rk_")
_RECENT_DAYS, _LAST_DAYS = 22, 5
_THAWED = 4
"""A feed that thaws catches up in one return, so only this many usual variances are news."""
_CALM_RETURN = 100
"""A calm day's squared return is at most this many times its variance."""


def held_days(
    days: pl.DataFrame, returns: pl.DataFrame, settings: EstimationSettings
) -> pl.DataFrame:
    """``AssetData.held``."""
    made = returns.select("date", "ret_total", "night").drop_nulls("ret_total")
    own = _in_sample(days, settings).select(
        "date",
        is_whole=pl.col("is_used") & ~has_flag(*_UNDERSTATED),
        is_calm=has_flag("variance_too_low") & ~has_flag(*_UNDERSTATED),
    )
    return own.join(made, on="date", maintain_order="left")


def partial_days(
    days: pl.DataFrame, returns: pl.DataFrame, settings: EstimationSettings
) -> pl.DataFrame:
    """``AssetData.partial``, without the measures."""
    false = [
        name for name in day_flags_that(lambda flag: flag.leaves_out) if name not in _MAY_BE_REAL
    ]
    is_false = has_flag(*false) | (has_flag("scale_break") & ~has_flag("possible_split"))
    rows = _in_sample(days, settings).filter(~pl.col("is_used"), has_flag(*_MAY_BE_REAL), ~is_false)
    rows = joined_by_date(rows, returns["date", "ret_total", "night"])
    session = pl.col("ret_total") - pl.col("night")
    leap = (pl.col("lone_close") / pl.col("close")).log()
    is_restored = (session - (pl.col("close") / pl.col("open")).log() - leap).abs() < leap.abs() / 2
    return rows.select(
        "date",
        session=session,
        leap=pl.when(is_restored, ~has_flag("unconfirmed_close")).then(leap).otherwise(0.0),
        is_doubt=has_flag(*_IN_DOUBT),
        is_frozen=has_flag("frozen_prices"),
    )


def _in_sample(days: pl.DataFrame, settings: EstimationSettings) -> pl.DataFrame:
    return days.filter(
        pl.col("date").is_between(settings.start or date.min, settings.end or date.max)
    )


def with_eventful_days(asset: AssetData, measure: str) -> AssetData:
    """With the short days on which ``measure`` already exceeds a usual whole day's."""
    if asset.partial is None or measure not in asset.partial.columns:
        return asset
    eventful = _partial(asset, measure).filter(
        ~pl.col("is_doubt"), pl.col(measure) > pl.col("usual")
    )
    if eventful.is_empty():
        return asset
    shared = [name for name in asset.daily.columns if name in eventful.columns]
    added = eventful.select(*shared, sessions_missed=pl.lit(0, pl.Int64))
    return replace(asset, daily=pl.concat([asset.daily, added], how="diagonal").sort("date"))


def held_series(asset: AssetData, measure: str | None) -> pl.DataFrame:
    """``date``, ``ret_total``, ``night`` and the session's ``variance``, as risk takes them.

    A variance that covers part of a day, or is false, is no news of calm: the last days' median
    stands in, unless the part is already larger. A calm day keeps its own if its return agrees.
    """
    assert asset.held is not None
    days, frames = asset.held, [asset.daily]
    if asset.partial is not None and measure in asset.partial.columns and measure:
        frames.append(_partial(asset, measure))
    own = pl.concat(
        (
            rows.select(name for name in ("date", measure, "ret_oc") if name in rows.columns)
            for rows in frames
        ),
        how="diagonal",
    )
    days = joined_by_date(days, own)
    total = pl.col("ret_total")
    if "ret_oc" in days.columns:
        days = days.with_columns(
            night=pl.coalesce("night", pl.when("is_whole").then(total - pl.col("ret_oc")))
        )
    if measure is None:
        return days.with_columns(variance=pl.lit(None, pl.Float64))
    value, session = pl.col(measure), total - pl.col("night").fill_null(0)
    is_own = pl.col("is_whole") | (pl.col("is_calm") & (session**2 <= _CALM_RETURN * value))
    return days.join_asof(_usual(asset, measure, _LAST_DAYS), on="date").with_columns(
        variance=pl.when(is_own).then(value).otherwise(pl.max_horizontal(value, "usual"))
    )


def _partial(asset: AssetData, measure: str) -> pl.DataFrame:
    """The partial days whose ``measure`` tells something, beside its ``usual`` value.

    A fall into a halt can escape a variance: it came in a last price that cleaning held back, or
    the day was too short to be measured. Its square then makes up for that.
    """
    assert asset.partial is not None
    days = asset.partial.join_asof(_usual(asset, measure, _RECENT_DAYS), on="date")
    if measure.startswith(_WITH_JUMPS):
        whole = pl.coalesce(pl.col(measure) + pl.col("leap") ** 2, pl.col("session") ** 2)
        days = days.with_columns(whole.alias(measure))
    return days.filter(~pl.col("is_frozen") | (pl.col(measure) > _THAWED * pl.col("usual")))


def _usual(asset: AssetData, measure: str, count: int) -> pl.DataFrame:
    values = asset.daily.filter(pl.col(measure) > 0)
    return values.select("date", usual=pl.col(measure).rolling_median(count, min_samples=1))
