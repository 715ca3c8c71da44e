"""An asset's daily returns, from its imported prices where they have one, else from its ticks.

Each day is decided by its own data and the day before's, so later data change no return.
"""

from __future__ import annotations

from typing import Any

import polars as pl

from voltick.analysis.days import sessions_between
from voltick.analysis.listed import Listed
from voltick.measures.returns import NO_PREVIOUS, daily_returns
from voltick.sessions import Market
from voltick.settings.days import DaySettings

_COLUMNS: dict[str, Any] = {
    "date": pl.Date,
    "ret_cc": pl.Float64,
    "ret_co": pl.Float64,
    "is_possible_split": pl.Boolean,
    "note": pl.String,
    "source": pl.String,
}


def asset_returns(
    intraday: pl.DataFrame,
    prices: pl.DataFrame,
    market: Market | None,
    listed: Listed,
    settings: DaySettings,
) -> pl.DataFrame:
    """``date, ret_cc, ret_co, is_possible_split, note`` and ``source``, "daily" or "intraday".

    Both frames have the columns ``roll_factor`` and ``is_void`` of ``daily_returns``.
    """
    frames, chosen = [pl.DataFrame(schema=_COLUMNS)], settings.returns
    if chosen.source != "intraday" and prices["ret_cc"].count() + prices[chosen.price].count():
        imported = _from_prices(prices, market, listed, settings)
        if market and not settings.market.is_set and intraday.height:
            # A calendar that came with the ticks says nothing of the history before them.
            is_before = pl.col("date") < intraday["date"][0]
            earlier = _from_prices(prices, None, listed, settings).filter(is_before)
            imported = pl.concat([earlier, imported.filter(~is_before)])
        frames.append(imported.with_columns(source=pl.lit("daily")))
    if chosen.source != "daily" and intraday["close"].count():
        closes = intraday.select("date", "open", "close", "roll_factor", "is_void")
        traded = daily_returns(
            closes, _sessions(closes, market), _splits(listed), chosen, listed.dividends
        )
        frames.append(traded.with_columns(source=pl.lit("intraday")))
    rows = pl.concat(frames, how="diagonal")
    if len(frames) < 3:
        return rows
    # An imported return, else whatever the ticks give, else the import's reason for having none.
    is_empty_import = (pl.col("source") == "daily") & pl.col("ret_cc").is_null()
    return rows.sort("date", is_empty_import, "source").unique(
        "date", keep="first", maintain_order=True
    )


def returns_source(returns: pl.DataFrame) -> str | None:
    """Whose prices gave the returns, as ``summary`` says it."""
    filled = returns.drop_nulls("ret_cc")
    return " and ".join(sorted(set((filled if filled.height else returns)["source"]))) or None


def _splits(listed: Listed) -> pl.DataFrame:
    schema = {"date": pl.Date, "factor": pl.Float64}
    return pl.DataFrame(list(listed.splits.items()), schema=schema, orient="row")


def _sessions(closes: pl.DataFrame, market: Market | None) -> pl.Series | None:
    return market.schedule(closes["date"][0], closes["date"][-1])["date"] if market else None


def _from_prices(
    prices: pl.DataFrame, market: Market | None, listed: Listed, settings: DaySettings
) -> pl.DataFrame:
    # Vendors' opens are unreliable, so only the closes are used.
    closes = prices.select("date", "roll_factor", "is_void", close=settings.returns.price)
    dividends = listed.dividends if settings.returns.price == "close" else None
    given = pl.col("given")
    # Without a calendar the previous row is the previous session, but not across a long hole.
    is_after_hole = pl.Series(sessions_between(closes["date"], None) > 0) & (market is None)
    return (
        daily_returns(
            closes, _sessions(closes, market), _splits(listed), settings.returns, dividends
        )
        .with_columns(given=prices["ret_cc"], is_after_hole=is_after_hole)
        .select(
            "date",
            ret_cc=pl.coalesce(given, pl.when(~pl.col("is_after_hole")).then("ret_cc")),
            is_possible_split=given.is_null()
            & ~pl.col("is_after_hole")
            & pl.col("is_possible_split"),
            note=pl.when(given.is_null()).then(
                pl.when("is_after_hole").then(pl.lit(NO_PREVIOUS)).otherwise("note")
            ),
        )
    )
