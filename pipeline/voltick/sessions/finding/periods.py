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
    if market.crosses_midnight or len(trading.dates) < 2 * _FEWEST_STEADY_DAYS:
        return []
    days = _days(trading, market)
    # What skips whole days, and bars within the others, also starts late and stops early by chance.
    skips_days = days.height < _MOST_FILLED * np.busday_count(
        *trading.dates[[0, -1]].astype("M8[D]")
    )
    spanned = int((days["last"] - days["first"]).sum())
    if skips_days and 0 < len(trading.minutes) * trading.bar_minutes < _MOST_FILLED * spanned:
        return []
    slack = max(_LONGEST_AUCTION, trading.bar_minutes - 1, 3 * (trading.step - trading.bar_minutes))
    unit = 15 if 15 % (trading.bar_minutes or 1) == 0 else 1
    first, last = (
        pl.col(name).rolling_median(_SMOOTHED_DAYS, min_samples=1, center=True).cast(int)
        for name in ("first", "last")
    )
    opening = pl.when((first - pl.col("open")).abs() > slack).then(first // unit * unit)
    closing = pl.when((last - pl.col("close")).abs() > slack).then((last + 4) // unit * unit)
    runs = (
        days.with_columns(opening=opening, closing=closing)
        .group_by(run=pl.struct("opening", "closing").rle_id(), maintain_order=True)
        .agg(
            pl.col("opening", "closing").first(),
            pl.col("open", "close").median().cast(int),
            pl.col("early", "late", "inside").mean(),
            start=pl.first("day").cast(pl.Date),
            end=pl.last("day").cast(pl.Date),
            count=pl.len(),
            spread=pl.max_horizontal(
                pl.max(edge) - pl.col(edge).quantile(0.2, "higher") for edge in ("first", "last")
            ),
        )
    )
    is_steady = (pl.col("count") >= _FEWEST_STEADY_DAYS) & (pl.col("spread") <= _LONGEST_AUCTION)
    is_long = is_steady | (pl.col("count") >= _FEWEST_DAYS)
    if runs.filter(is_long, pl.col("opening").is_null(), pl.col("closing").is_null()).is_empty():
        return []
    rate = _QUIETER * pl.col("inside") / (pl.col("close") - pl.col("open"))
    is_early = pl.col("early") >= rate * (pl.col("open") - pl.col("opening"))
    is_late = pl.col("late") >= rate * (pl.col("closing") - pl.col("close"))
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


def _days(trading: Trading, market: Market) -> pl.DataFrame:
    """Each session's edges, first and last minute with a row, and activity before, in and after."""
    stamps = (trading.minutes - market.is_end_stamped * trading.bar_minutes) * MINUTE
    wall = utc_to_wall(wall_to_utc(stamps, market.clock_of(None)), market.timezone) // MINUTE
    sessions = market.sessions_near(trading.days)
    opens, closes = (
        utc_to_wall(edge, market.timezone) // MINUTE - sessions.days * DAY_MINUTES
        for edge in (sessions.opens, sessions.closes)
    )
    rows = {"day": wall // DAY_MINUTES, "at": wall % DAY_MINUTES, "busy": trading.activity}
    at, busy = pl.col("at"), pl.col("busy")
    return (
        pl.DataFrame(rows)
        .join(pl.DataFrame({"day": sessions.days, "open": opens, "close": closes}), on="day")
        .group_by("day", "open", "close")
        .agg(
            first=at.min(),
            last=at.max() + trading.bar_minutes,
            early=(busy * (at < pl.col("open"))).sum(),
            late=(busy * (at >= pl.col("close"))).sum(),
            inside=(busy * at.is_between("open", "close", "left")).sum(),
        )
        .sort("day")
    )


def _period(run: dict[str, Any], breaks: list[list[str]], is_latest: bool) -> dict[str, Any]:
    opening = clock_time(run["open"] if run["opening"] is None else run["opening"])
    minutes = run["closing"] or run["close"]
    closing = "24:00" if minutes >= DAY_MINUTES else clock_time(minutes)
    period = {"start": run["start"], "open": opening, "close": closing}
    period["breaks"] = [pause for pause in breaks if opening < pause[0] < pause[1] < closing]
    return period if is_latest else period | {"end": run["end"]}
