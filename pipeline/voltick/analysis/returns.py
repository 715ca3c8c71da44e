"""An asset's daily returns, from its imported prices where they have one, else from its ticks."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from voltick.analysis.days import sessions_between
from voltick.analysis.listed import Listed
from voltick.measures.long_holidays import follows_long_holiday
from voltick.measures.returns import daily_returns
from voltick.sessions import Market
from voltick.settings.days import DaySettings

_COLUMNS: dict[str, Any] = {
    "date": pl.Date,
    **dict.fromkeys(("ret_cc", "ret_co", "ret_total", "night", "factor"), pl.Float64),
    **dict.fromkeys(("verdict", "note", "source"), pl.String),
}


def asset_returns(
    intraday: pl.DataFrame,
    prices: pl.DataFrame,
    market: Market | None,
    listed: Listed,
    settings: DaySettings,
) -> pl.DataFrame:
    """The columns of ``daily_returns``, and ``source``: "daily" or "intraday".

    Both frames have the columns that ``daily_returns`` takes.
    """
    frames, chosen = [pl.DataFrame(schema=_COLUMNS)], settings.returns
    if not (intraday.height or prices["ret_cc"].count() or prices["close"].count()):
        # Whatever price a table has is the only source of daily returns.
        other = "adj_close" if prices["adj_close"].count() else "open"
        prices = prices.with_columns(close=other, open=pl.lit(None, pl.Float64))
    if chosen.source != "intraday" and prices["ret_cc"].count() + prices[chosen.price].count():
        imported = _from_prices(prices, market, listed, settings)
        if market and not settings.market.is_set and intraday.height:
            # A calendar that came with the ticks says nothing of the history before them.
            is_before = pl.col("date") < intraday["date"][0]
            earlier = _from_prices(prices, None, listed, settings).filter(is_before)
            imported = pl.concat([earlier, imported.filter(~is_before)])
        frames.append(imported.with_columns(source=pl.lit("daily")))
    if chosen.source != "daily" and intraday["close"].count():
        sessions = _sessions(intraday, market)
        traded = daily_returns(intraday, sessions, _splits(listed), chosen, listed.dividends)
        frames.append(traded.with_columns(source=pl.lit("intraday")))
    rows = pl.concat(frames, how="diagonal").select(*_COLUMNS)
    if len(frames) < 3:
        return rows
    # An imported return, else whatever the ticks give, else the import's reason for having none.
    is_empty_import = (pl.col("source") == "daily") & pl.col("ret_cc").is_null()
    order = ("date", pl.col("ret_total").is_null(), is_empty_import, "source")
    return rows.sort(*order).unique("date", keep="first", maintain_order=True)


def returns_source(returns: pl.DataFrame) -> str | None:
    """Whose prices gave the returns, as ``summary`` says it."""
    filled = returns.drop_nulls("ret_cc")
    return " and ".join(sorted((filled if filled.height else returns)["source"].unique())) or None


def _splits(listed: Listed) -> pl.DataFrame:
    schema = {"date": pl.Date, "factor": pl.Float64}
    return pl.DataFrame(list(listed.splits.items()), schema=schema, orient="row")


def _sessions(closes: pl.DataFrame, market: Market | None) -> pl.Series | None:
    return market.schedule(closes["date"][0], closes["date"][-1])["date"] if market else None


def _from_prices(
    prices: pl.DataFrame, market: Market | None, listed: Listed, settings: DaySettings
) -> pl.DataFrame:
    is_plain = settings.returns.price == "close"
    is_holiday = follows_long_holiday(prices["date"])
    # Vendors' opens are unreliable, so they give no return.
    closes = prices.drop("open").with_columns(
        close=settings.returns.price,
        vendor_open=prices["open"] if is_plain else None,
        adjustment=pl.when(is_plain, pl.col("since") == pl.col("date").shift()).then("adjustment"),
        missed=pl.Series(np.where(is_holiday, 0, sessions_between(prices["date"], None))),
    )
    dividends = listed.dividends if is_plain else None
    made = daily_returns(
        closes, _sessions(closes, market), _splits(listed), settings.returns, dividends
    )
    given = pl.lit(prices["ret_cc"])
    return made.with_columns(
        pl.when(given.is_null()).then(pl.col("night", "verdict", "note")),
        ret_cc=pl.coalesce(given, "ret_cc"),
        ret_total=pl.when(~prices["is_excluded"]).then(pl.coalesce(given, "ret_total")),
    )
