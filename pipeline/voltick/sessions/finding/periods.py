"""The stretches of an asset's history in which it kept other hours than those found for it."""

from typing import Any

import numpy as np
import polars as pl

from voltick.sessions.clocks import utc_to_wall, wall_to_utc
from voltick.sessions.finding.own_hours import clock_time
from voltick.sessions.finding.trading import DAY_MINUTES, MINUTE, Trading
from voltick.sessions.market import Market

_FEWEST_DAYS, _FEWEST_STEADY_DAYS, _SMOOTHED_DAYS = 15, 5, 9
_LONGEST_AUCTION = 20
_QUIETER, _MOST_FILLED = 0.5, 0.8
_SPARED_OF_A_NIGHT = 100
"""The minutes that a session round the clock may lack without being a short day."""


def periods_of(trading: Trading, market: Market) -> list[dict[str, Any]]:
    """Find the days on end on which trading starts or stops well away from the session's edges.

    Parameters
    ----------
    trading
        All the evidence, on the clock that ``market`` takes its stamps to be on.
    market
        As found from the latest days.

    Returns
    -------
    list of dict
        Entries of ``market.periods``, and none if the hours never change. Quiet extended hours
        are no change, and an asset that always has them is left as it is.
    """
    if len(trading.dates) < 2 * _FEWEST_STEADY_DAYS:
        return []
    days = _days(trading, market)
    # What skips whole days, and bars within the others, also starts late and stops early by chance.
    skips_days = days.height < _MOST_FILLED * np.busday_count(
        *trading.dates[[0, -1]].astype("M8[D]")
    )
    spanned = int((days["last"] - days["first"]).sum())
    if skips_days and 0 < len(trading.minutes) * trading.bar_minutes < _MOST_FILLED * spanned:
        return []
    runs = _runs(days, trading, market.crosses_midnight)
    is_steady = (pl.col("count") >= _FEWEST_STEADY_DAYS) & (pl.col("spread") <= _LONGEST_AUCTION)
    is_long = is_steady | (pl.col("count") >= _FEWEST_DAYS)
    if runs.filter(is_long, pl.col("opening").is_null(), pl.col("closing").is_null()).is_empty():
        return []
    rate = _QUIETER * pl.col("inside") / (pl.col("close") - pl.col("open"))
    is_early = pl.col("early") >= rate * (pl.col("open") - pl.col("opening"))
    is_late = pl.col("late") >= rate * (pl.col("closing") - pl.col("close"))
    if market.crosses_midnight:
        # Its pause is quiet in any case, and a thin night starts late by chance.
        is_early = is_late = pl.col("filled") >= _MOST_FILLED
    runs = runs.with_columns(
        opening=pl.when(is_long, is_early).then("opening"),
        closing=pl.when(is_long, is_late).then("closing"),
    )
    is_other = pl.col("opening").is_not_null() | pl.col("closing").is_not_null()
    if runs.filter(is_other).is_empty():
        return []
    # Hours that replace the calendar's must go on doing so between the others.
    kept = runs if market.periods else runs.filter(is_other)
    latest, edges = runs["end"][-1], market.usual_edges(trading.dates[-1:])
    inner = utc_to_wall(edges[0, 1:-1], market.timezone) // MINUTE
    breaks = [[clock_time(start), clock_time(end)] for start, end in inner.reshape(-1, 2).tolist()]
    return [_period(run, breaks, run["end"] == latest) for run in kept.iter_rows(named=True)]


def _runs(days: pl.DataFrame, trading: Trading, crosses_midnight: bool) -> pl.DataFrame:
    """The days on end with the same ``opening`` and ``closing``, which are null where usual."""
    slack = max(_LONGEST_AUCTION, trading.bar_minutes - 1, 3 * (trading.step - trading.bar_minutes))
    unit = 15 if 15 % (trading.bar_minutes or 1) == 0 else 1
    first, last = (
        pl.col(name).rolling_median(_SMOOTHED_DAYS, min_samples=1, center=True).cast(int)
        for name in ("first", "last")
    )
    late, early = first - pl.col("open"), pl.col("close") - last
    matters = (late < 0) | (late + early > _SPARED_OF_A_NIGHT) | (not crosses_midnight)
    opening = pl.when(matters, late.abs() > slack).then(first // unit * unit)
    closing = pl.when(matters, early.abs() > slack).then((last + 4) // unit * unit)
    return (
        days.with_columns(opening=opening, closing=closing)
        .group_by(run=pl.struct("opening", "closing").rle_id(), maintain_order=True)
        .agg(
            pl.col("opening", "closing").first(),
            pl.col("open", "close").median().cast(int),
            pl.col("early", "late", "inside").mean(),
            pl.median("filled"),
            start=pl.first("day").cast(pl.Date),
            end=pl.last("day").cast(pl.Date),
            count=pl.len(),
            spread=pl.max_horizontal(
                pl.max(edge) - pl.col(edge).quantile(0.2, "higher") for edge in ("first", "last")
            ),
        )
    )


def _days(trading: Trading, market: Market) -> pl.DataFrame:
    """Each session's edges, first and last minute with a row, and activity before, in and after.

    ``filled`` is the share of the steps that have a row: of those before the open, if some do.
    """
    stamps = (trading.minutes - market.is_end_stamped * trading.bar_minutes) * MINUTE
    wall = utc_to_wall(wall_to_utc(stamps, market.clock_of(None)), market.timezone) // MINUTE
    sessions = market.sessions_near(trading.days)
    opens, closes = (
        utc_to_wall(edge, market.timezone) // MINUTE - sessions.days * DAY_MINUTES
        for edge in (sessions.opens, sessions.closes)
    )
    ends_at = int(np.median(closes)) if market.crosses_midnight else DAY_MINUTES
    day = (wall - ends_at) // DAY_MINUTES + 1
    rows = {"day": day, "at": wall - day * DAY_MINUTES, "busy": trading.activity}
    at, busy, is_before = pl.col("at"), pl.col("busy"), pl.col("at") < pl.col("open")
    steps_before = (pl.first("open") - at.min()) / trading.step
    return (
        pl.DataFrame(rows)
        .join(pl.DataFrame({"day": sessions.days, "open": opens, "close": closes}), on="day")
        .group_by("day")
        .agg(
            pl.first("open", "close"),
            first=at.min(),
            last=at.max() + trading.bar_minutes,
            early=(busy * is_before).sum(),
            late=(busy * (at >= pl.col("close"))).sum(),
            inside=(busy * at.is_between("open", "close", "left")).sum(),
            filled=pl.when(is_before.any())
            .then(is_before.sum() / steps_before)
            .otherwise(pl.len() / ((at.max() - at.min()) / trading.step + 1)),
        )
        .sort("day")
    )


def _period(run: dict[str, Any], breaks: list[list[str]], is_latest: bool) -> dict[str, Any]:
    opening = clock_time(run["open"] if run["opening"] is None else run["opening"])
    minutes = run["close"] if run["closing"] is None else run["closing"]
    closing = "24:00" if minutes >= DAY_MINUTES else clock_time(minutes)
    period = {"start": run["start"], "open": opening, "close": closing}
    period["breaks"] = [pause for pause in breaks if opening < pause[0] < pause[1] < closing]
    return period if is_latest else period | {"end": run["end"]}
