"""One session's raw ticks, cleaned again as they were when its measures were stored."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from voltick.cleaning.trace import trace_day
from voltick.lake.spot import measured_prices
from voltick.measures.days import drift_of_day, spot_of_days
from voltick.report import labels
from voltick.report.labels import Row
from voltick.report.results import AssetResults, NothingToDraw, Scale, run_of, settings_of
from voltick.sessions.clocks import utc_to_wall
from voltick.sessions.market import REACH_DAYS, Market, market_for

KEPT, MERGED = "kept", "T3"

_DAY = timedelta(days=1)
# A stamp's clock can be a day from the market's.
_REACH = timedelta(REACH_DAYS + 1)


@dataclass(frozen=True)
class DayTicks:
    symbol: str
    day: date
    market: Market
    facts: Row
    """The day's row of ``days``."""
    steps: pl.DataFrame
    """The day's rows of ``cleaning_steps``."""
    trades: pl.DataFrame
    """The raw trades in time order, each with its ``fate``: a step's name, or kept."""
    clean_trades: pl.DataFrame
    clean_quotes: pl.DataFrame

    @property
    def session(self) -> tuple[datetime, datetime] | None:
        """The open and the close on the market's clock."""
        return wall_session(self.facts, self.market)

    @property
    def matches_stored(self) -> bool:
        """Whether cleaning again met as many trades, and left as many, as the lake recorded."""
        left = self.steps.filter(kind="trades").sort("step_order")["rows_left"].to_list() or [0]
        return (left[0], left[-1]) == (self.trades.height, self.clean_trades.height)

    def window(self, start: time, end: time) -> tuple[datetime, datetime]:
        """The stretch between two times of day, on the date that puts it nearest the session."""
        first, last = datetime.combine(self.day, start), datetime.combine(self.day, end)
        length = (last - first) % _DAY or _DAY
        if session := self.session:
            middle = session[0] + (session[1] - session[0]) / 2
            first += _DAY * round((middle - first - length / 2) / _DAY)
        return first, first + length

    def farthest_removed(self, count: int) -> pl.DataFrame:
        """The session's removed trades with valid prices, farthest from a clean one first."""
        removed = self.trades.filter(
            ~pl.col("fate").is_in([KEPT, MERGED, "P1", "P2"]), pl.col("price").is_finite()
        )
        clean = self.clean_trades.select("time", clean_price="price").sort("time")
        return (
            removed.sort("time")
            .join_asof(clean, on="time", strategy="nearest")
            .with_columns(distance=(pl.col("price") - pl.col("clean_price")).abs())
            .filter(pl.col("distance") > 0)
            .sort("distance", "time", descending=[True, False])
            .head(count)
        )


@dataclass(frozen=True)
class DayPath:
    """One session's spot variance, and its drift statistic minute by minute."""

    spot: pl.DataFrame
    drift: pl.DataFrame
    limit: float
    scale: Scale


def wall_session(facts: Row, market: Market) -> tuple[datetime, datetime] | None:
    """The open and the close of a row of ``days``, on the market's clock."""
    if facts["session_open"] is None:
        return None
    utc = np.array([facts["session_open"], facts["session_close"]], "M8[ns]")
    wall = utc_to_wall(utc.astype(np.int64), market.timezone).astype("M8[ns]")
    opening, closing = wall.astype("M8[us]").tolist()
    return opening, closing


def load_path(asset: AssetResults, day: date) -> DayPath:
    settings, facts = asset.settings, asset.table("days").filter(date=day).drop_nulls("coverage")
    if facts.is_empty():
        raise NothingToDraw(f"{asset.symbol} has no clean intraday prices on {day}.")
    market = market_for(settings.market, asset.summary["calendar"])
    prices = measured_prices(asset.database, asset.symbol, facts)
    spot = spot_of_days(prices, facts, market, settings.measures)
    drift = drift_of_day(prices, facts, market, settings.measures)
    return DayPath(spot, drift, settings.measures.drift_burst_limit, asset.scale("rv_5m"))


def day_sources(asset: AssetResults, day: date) -> list[tuple[int, int]]:
    """The run and the file behind each source of the day."""
    query = f"SELECT run_id, file_id FROM day_sources WHERE {asset.own} AND date = '{day}'"
    return sorted(asset.query(query).rows())


def load_day(asset: AssetResults, day: date) -> DayTicks:
    facts = asset.table("days").filter(date=day)
    steps = asset.table("cleaning_steps").filter(pl.col("kind") != "bars")
    sources = day_sources(asset, day)
    if facts.is_empty() or not sources or day not in steps["date"]:
        raise NothingToDraw(_why_no_ticks(asset, day, steps["date"], facts))
    row = facts.row(0, named=True)
    settings = settings_of(run_of(asset.database, sources[-1][0]), asset.symbol)
    market, cleaning = market_for(settings.market, asset.summary["calendar"]), settings.cleaning
    if row["price_source"] == "quotes" and row["venue"]:
        # The venue was chosen by the quotes, whereas a trace would choose it by the trades.
        cleaning = cleaning.model_copy(update={"venue": row["venue"]})
    cleaning = cleaning.model_copy(update={"price_source": row["price_source"]})
    trace = trace_day(
        trades=_raw_rows(asset, "trades", market, day),
        quotes=_raw_rows(asset, "quotes", market, day),
        market=market,
        settings=cleaning,
        symbol=asset.symbol,
        day=day,
    )
    stays = pl.col("removed_by").is_null()
    survivors = trace.trades.filter(stays)["time"]
    shared_stamps = survivors.filter(survivors.is_duplicated()).unique()
    fate = (
        pl.when(stays & pl.col("time").is_in(shared_stamps.implode()))
        .then(pl.lit(MERGED))
        .otherwise(pl.col("removed_by").fill_null(KEPT))
    )
    trades, steps = trace.trades.with_columns(fate=fate), steps.filter(date=day)
    return DayTicks(
        asset.symbol, day, market, row, steps, trades, trace.clean_trades, trace.clean_quotes
    )


def _raw_rows(asset: AssetResults, table: str, market: Market, day: date) -> pl.DataFrame | None:
    """The rows of each calendar date that reaches into the session."""
    near = asset.query(
        f"SELECT date, time_zone, min(time) AS first, max(time) AS last FROM {table} "
        f"WHERE {asset.own} AND date BETWEEN '{day - _REACH}' AND '{day + _REACH}' GROUP BY ALL"
    )
    dates = set()
    for place, (written, clock) in enumerate(near.select("date", "time_zone").iter_rows()):
        ends = pl.concat([near[end].slice(place, 1) for end in ("first", "last")])
        # A price at the instant when one session opens may end the one before.
        ends = ends.cast(pl.Datetime("ns")).to_physical() - pl.Series([1, 0])
        first, last = market.session_dates(ends, clock).sort()
        if first <= day <= last:
            dates.add(f"'{written}'")
    if not dates:
        return None
    return asset.query(
        f"SELECT * EXCLUDE (file_id) FROM {table} "
        f"WHERE {asset.own} AND date IN ({', '.join(dates)})"
    )


def _why_no_ticks(asset: AssetResults, day: date, tick_days: pl.Series, facts: pl.DataFrame) -> str:
    if facts.height and "conflict" in facts["flags"][0]:
        return f"{asset.symbol} was not cleaned on {day}. {facts['note'][0] or ''}".strip()
    if "failed" in asset.summary["flags"]:
        return f"{asset.symbol} has no cleaned ticks on {day}. {asset.summary['note']}"
    if tick_days.is_empty():
        source = labels.PRICE_SOURCES[asset.summary["price_source"] or "daily"]
        return (
            f"{asset.symbol} has no trades or quotes to draw for a day: its data come from "
            f"{source}. Leave out --date for the asset's page."
        )
    nearest = min(tick_days.unique().sort(), key=lambda other: abs(other - day))
    return f"{asset.symbol} has no cleaned ticks on {day}. The nearest day with some is {nearest}."
