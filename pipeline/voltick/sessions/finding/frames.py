"""The market of a notebook's rows, where the call names none."""

import warnings
from collections.abc import Sequence

import polars as pl

from voltick.errors import VoltickWarning
from voltick.sessions.clocks import wall_to_utc
from voltick.sessions.finding.decide import decide
from voltick.sessions.finding.readings import Unknowns
from voltick.sessions.finding.trading import trading_of
from voltick.sessions.market import DEFAULT_CALENDAR, Market, market_for
from voltick.settings.market import MarketSettings

_FEW_OUTSIDE = 0.02
_MOST_ROWS = 200_000


def market_of_frames(stated: MarketSettings, tables: Sequence[pl.DataFrame]) -> Market:
    """The stated market, or else the one that the rows show, with a warning if not New York.

    Parameters
    ----------
    stated
        The call's options.
    tables
        Trades, quotes or bars with their tables' columns. The longest is the evidence.

    Returns
    -------
    Market
    """
    market, rows = market_for(stated), max(tables, key=len)
    if stated != MarketSettings() or rows.is_empty():
        return market
    rows = rows.gather_every(1 + rows.height // _MOST_ROWS).drop_nulls("time")
    zone = rows["time_zone"].first()
    rows = rows.filter(pl.col("time_zone").eq_missing(zone))
    written = rows["time"].to_physical().to_numpy()
    utc = wall_to_utc(written, str(zone or market.timezone))
    sessions = market.sessions_near(pl.Series(market.locate(utc)).unique().sort().to_numpy())
    is_inside = sessions.opens.searchsorted(utc, "right") > sessions.closes.searchsorted(utc)
    if not len(utc) or is_inside.mean() > 1 - _FEW_OUTSIDE:
        return market
    price = next(name for name in ("price", "close", "bid") if name in rows.schema)
    size = next((pl.col(name) for name in ("size", "volume") if name in rows.schema), pl.lit(0.0))
    evidence = rows.select(time=pl.Series(utc if zone else written), price=price, size=size)
    seconds = (rows["length"][0] or 0) if "length" in rows.schema else 0
    if (trading := trading_of(evidence.lazy(), seconds)) is None:
        return market
    decision = decide(rows["symbol"][0], trading, Unknowns(None, clock=not zone, bar_stamp=False))
    keys = {key: value for key, value in decision.chosen.items() if value is not None}
    if keys in ({}, {"calendar": DEFAULT_CALENDAR}):
        return market
    options = ", ".join(f"{key}={value!r}" for key, value in keys.items())
    warnings.warn(
        f"The rows do not keep New York's hours, so they are taken as with {options}. "
        "Give calendar or stamp_timezone to overrule that.",
        VoltickWarning,
        stacklevel=3,
    )
    return market_for(MarketSettings(**keys))
