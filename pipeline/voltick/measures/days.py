"""Clean prices of any number of symbols and sessions in, their daily measures out."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import cast

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.measures import drift_bursts, evaluation
from voltick.measures.evaluation import NAMES, NOTES, Results
from voltick.measures.family import CLOCK_SECONDS
from voltick.measures.paths import Paths
from voltick.measures.sampling import SessionBatch
from voltick.measures.session_prices import SECOND, SessionPrices
from voltick.measures.spot import spot_variances
from voltick.numerics.segments import Floats, Ints, Segments, key_runs
from voltick.sessions.clocks import utc_to_wall
from voltick.sessions.market import Market
from voltick.settings.measures import MeasureSettings
from voltick.tables.measured import MEASURES, SAMPLED_PRICES, SPOT_VARIANCE

MEASURES_VERSION = 3
"""Raise this when any stored value would change."""

# Large enough to hide Python's overhead, small enough for the working arrays to stay in cache.
_BATCH_PRICES = 200_000
# A day's lags and grid points cost about as much as this many prices.
_DAY_WEIGHT = 200
_KEY = ["symbol", "date"]


@dataclass(frozen=True)
class Measured:
    measures: pl.DataFrame
    """Rows of ``measures``, sorted by symbol, date and measure; without ret_cc and ret_co."""
    sampled_prices: pl.DataFrame
    """The five-minute prices of each day that has five-minute measures."""
    spot_variance: pl.DataFrame
    """At the same times; empty unless the settings ask for it."""


@dataclass(frozen=True)
class _Grid:
    """Five-minute prices: each one's row among the sessions, its UTC time and its price."""

    session: Ints
    time_utc: Ints
    price: Floats
    spot: Floats | None


def measure_days(
    prices: pl.DataFrame, days: pl.DataFrame, market: Market, settings: MeasureSettings
) -> Measured:
    """Every intraday measure, for each row of ``days`` whose date is a session.

    Parameters
    ----------
    prices
        ``symbol, date, time_utc, price``: positive, within the session, with each day's rows
        together and at rising times.
    days
        ``symbol, date, grid_seconds``, the last being null for ticks.

    Notes
    -----
    A day's values do not depend, in any bit, on the other days in the call.
    """
    sessions = _sessions(prices, days, market)
    if sessions.is_empty():
        return Measured(MEASURES.empty(), SAMPLED_PRICES.empty(), SPOT_VARIANCE.empty())
    results = Results.absent(sessions.height, evaluation.NO_PRICES)
    results.codes[evaluation.ROW["n_trades"]] = 0
    grids = []
    for rows in _batches(sessions["count"].to_numpy()):
        part = sessions[rows]
        session_prices = _session_prices(prices, part)
        measured = Results.absent(len(rows), evaluation.TOO_FEW_PRICES)
        sizes = session_prices.days.sizes
        unbroken_sizes = sizes - session_prices.days.sum(session_prices.resumes)
        # A short session has fewer hourly bars than that even when it lacks none.
        bars = session_prices.length // np.maximum(session_prices.bar_seconds * SECOND, 1)
        is_long = (sizes >= np.minimum(settings.min_prices, bars)) & (unbroken_sizes >= 4)
        if is_long.any():
            batch = SessionBatch(session_prices.spliced(is_long), settings)
            measured.place(is_long, evaluation.sampled_measures(batch))
            opens = part["open"].to_numpy()[is_long]
            grids.append(_five_minutes(batch, rows[is_long], opens, session_prices.breaks[is_long]))
        evaluation.add_whole_day_values(session_prices, measured)
        results.place(rows, measured)
    sampled = _grid_frame(sessions, grids, market)
    return Measured(_measures_frame(sessions, results), sampled, _spot_frame(sampled, grids))


def _sessions(prices: pl.DataFrame, days: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The days to measure, in order, with their hours and the place of their prices."""
    if days.is_empty():
        return days
    schedule = market.schedule(cast(date, days["date"].min()), cast(date, days["date"].max()))
    runs, rows = key_runs(prices, *_KEY)
    if runs.is_duplicated().any():
        raise UsageError("Clean prices must be sorted by symbol, date and time.")
    return (
        days.select(*_KEY, pl.col("grid_seconds").cast(pl.Int64).fill_null(0))
        .join(schedule.select("date", pl.col("open", "close").to_physical(), "breaks"), on="date")
        .join(runs.with_columns(first=rows.first, count=rows.sizes), on=_KEY, how="left")
        .with_columns(pl.col("first", "count").fill_null(0))
        .sort(_KEY)
    )


def fills_a_batch(n_prices: int, n_days: int) -> bool:
    """Whether measuring more days in the same call would make none of them cheaper."""
    return n_prices + n_days * _DAY_WEIGHT >= _BATCH_PRICES


def _batches(counts: Ints) -> Iterator[Ints]:
    """The rows of days with prices, in nearly equal amounts of work that each fill a batch."""
    rows = np.flatnonzero(counts)
    if rows.size:
        work = np.cumsum(counts[rows] + _DAY_WEIGHT)
        batch = (work - 1) * max(work[-1] // _BATCH_PRICES, 1) // work[-1]
        yield from np.split(rows, Segments.of_runs(batch).first[1:])


def _session_prices(prices: pl.DataFrame, sessions: pl.DataFrame) -> SessionPrices:
    first, opens = sessions["first"].to_numpy(), sessions["open"].to_numpy()
    days = Segments(sessions["count"].to_numpy())
    ticks = prices.select("time_utc", "price")
    if (first - first[0] == days.first).all():
        ticks = ticks.slice(int(first[0]), days.total)
    else:
        ticks = ticks[days.spread(first) + days.place]
    elapsed = ticks["time_utc"].cast(pl.Datetime("ns")).to_physical().to_numpy()
    elapsed = elapsed - days.spread(opens)
    price = ticks["price"].cast(pl.Float64).to_numpy()
    duration = sessions["close"].to_numpy() - opens

    is_sound = (price > 0) & (price < np.inf)
    rises = np.append(elapsed[1:] > elapsed[:-1], True)
    rises[days.last] = (elapsed[days.first] >= 0) & (elapsed[days.last] <= duration)
    if not (is_sound & rises).all():
        day = sessions.row(int(np.searchsorted(days.last, np.argmin(is_sound & rises))), named=True)
        raise UsageError(
            f"The prices of {day['symbol']} on {day['date']} are not clean: they must be positive "
            "and at distinct, rising times within the session. Pass them through clean_ticks."
        )
    breaks = _breaks(sessions["breaks"], opens)
    return SessionPrices(
        days, elapsed, price, duration, breaks, sessions["grid_seconds"].to_numpy()
    )


def _breaks(pauses: pl.Series, opens: Ints) -> Ints:
    counts = pauses.list.len().to_numpy()
    breaks = np.zeros((len(opens), counts.max(), 2), np.int64)
    for number in range(breaks.shape[1]):
        pause = pauses.list.get(number, null_on_oob=True).struct.unnest()
        edges = pause.select(pl.col("start", "end").to_physical().fill_null(0)).to_numpy()
        breaks[:, number] = (edges - opens[:, None]) * (counts > number)[:, None]
    return breaks


def _five_minutes(batch: SessionBatch, rows: Ints, opens: Ints, breaks: Ints) -> _Grid:
    logs = batch.paths("5m")
    points = Segments(logs.n_returns + 1)
    step = CLOCK_SECONDS["5m"]
    # The prices themselves, since the exponential of their logs would differ in the last digit.
    cell = (batch.second + (step - 1)) // step
    ticks = Paths(batch.prices.days, cell, batch.prices.price, logs.n_returns)
    price = ticks.level[ticks.index_at(points, points.place)]
    elapsed = np.minimum(points.place * (step * SECOND), points.spread(batch.prices.duration))
    elapsed = _with_breaks(elapsed, points, breaks)
    kept = points.spread(batch.can_give("5m"))
    spot = spot_variances(batch)[kept] if batch.settings.store_spot_variance else None
    return _Grid(
        points.spread(rows)[kept], (points.spread(opens) + elapsed)[kept], price[kept], spot
    )


def _with_breaks(trading_time: Ints, points: Segments, breaks: Ints) -> Ints:
    for start, end in breaks.transpose(1, 2, 0):
        trading_time = trading_time + points.spread(end - start) * (
            trading_time > points.spread(start)
        )
    return trading_time


def _measures_frame(sessions: pl.DataFrame, results: Results) -> pl.DataFrame:
    session = np.arange(sessions.height, dtype=np.uint32).repeat(len(NAMES))
    measure = np.tile(np.arange(len(NAMES), dtype=np.uint32), sessions.height)
    codes = results.codes.T.ravel()
    values = results.values.T.flatten()
    values[(codes > 0) & ~np.isin(codes, evaluation.CAUTIONS)] = np.nan
    return sessions.select(_KEY)[session].with_columns(
        measure=pl.Series(NAMES).gather(measure),
        value=pl.Series(values, nan_to_null=True),
        note=pl.Series(NOTES, dtype=pl.String).gather(codes.astype(np.uint32)),
    )


def _grid_frame(sessions: pl.DataFrame, grids: list[_Grid], market: Market) -> pl.DataFrame:
    if not grids:
        return SAMPLED_PRICES.empty()
    time_utc = np.concatenate([grid.time_utc for grid in grids])
    return sessions.select(_KEY)[np.concatenate([grid.session for grid in grids])].with_columns(
        time=pl.Series(utc_to_wall(time_utc, market.timezone)).cast(pl.Datetime("ns")),
        time_utc=pl.Series(time_utc).cast(pl.Datetime("ns")),
        price=pl.Series(np.concatenate([grid.price for grid in grids])),
    )


def _spot_frame(sampled: pl.DataFrame, grids: list[_Grid]) -> pl.DataFrame:
    if not (spots := [grid.spot for grid in grids if grid.spot is not None]):
        return SPOT_VARIANCE.empty()
    rows = sampled.hstack(
        pl.DataFrame(np.concatenate(spots), ["value", "lower", "upper"], orient="row")
    )
    note = pl.when(pl.col("value").is_nan()).then(
        pl.lit("over a tenth of the minutes have no price")
    )
    return SPOT_VARIANCE.conform(
        rows.filter(~pl.struct(_KEY).is_first_distinct()).with_columns(note=note)
    )


def spot_of_days(
    prices: pl.DataFrame, days: pl.DataFrame, market: Market, settings: MeasureSettings
) -> pl.DataFrame:
    """Rows of ``spot_variance``, whether or not the settings store them."""
    return measure_days(
        prices, days, market, settings.model_copy(update={"store_spot_variance": True})
    ).spot_variance


def drift_of_day(
    prices: pl.DataFrame, day: pl.DataFrame, market: Market, settings: MeasureSettings
) -> pl.DataFrame:
    """``time`` and ``statistic`` for each minute of one session that is tested for a drift
    burst."""
    session = _sessions(prices, day, market)
    if session["grid_seconds"][0] or session["count"][0] < settings.min_prices:
        return pl.DataFrame(schema={"time": pl.Datetime("ns"), "statistic": pl.Float64})
    whole = _session_prices(prices, session)
    batch = SessionBatch(whole.spliced(np.ones(1, bool)), settings)
    (values,) = drift_bursts.statistics(batch.paths("5s"), batch.prices.duration)
    minutes = Segments(np.array([len(values)]))
    utc = session["open"][0] + _with_breaks(minutes.place * (60 * SECOND), minutes, whole.breaks)
    time = pl.Series(utc_to_wall(utc, market.timezone)).cast(pl.Datetime("ns"))
    return pl.DataFrame({"time": time, "statistic": values}).drop_nans()
