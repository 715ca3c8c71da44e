"""Cleaning for notebooks: any table of ticks in, no lake needed."""

import warnings
from dataclasses import replace
from typing import Any

import polars as pl

from voltick.cleaning.days import clean_days
from voltick.cleaning.result import Cleaned
from voltick.errors import UsageError, VoltickWarning, require_known
from voltick.inputs.frames import as_frame, canonical
from voltick.inputs.options import section_from
from voltick.sessions.finding.frames import market_of_frames
from voltick.settings.cleaning import CleaningSettings, PriceSource
from voltick.settings.market import MarketSettings
from voltick.tables.measured import INNER_FACTS
from voltick.tables.raw import BARS, QUOTES, TRADES


def clean_ticks(
    trades: Any = None,
    quotes: Any = None,
    *,
    bars: Any = None,
    symbol: str | None = None,
    stamp_timezone: str | None = None,
    bar_seconds: int | None = None,
    **options: Any,
) -> Cleaned:
    """Clean trades and quotes by the steps of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009).

    Parameters
    ----------
    trades, quotes, bars
        Polars or pandas frames, dicts of arrays or structured arrays, of any number of symbols
        and days. Each needs ``time`` (or a pandas time index) and ``price``, ``bid`` and ``ask``,
        or ``close``. The columns ``symbol``, ``size``, ``venue``, ``condition``, ``correction``
        and a bar's ``open`` are used if present. A bar's time is its start.
    symbol
        The name for rows that have no ``symbol`` column.
    stamp_timezone
        The zone of times that carry none; by default they are on the market's clock.
    bar_seconds
        The length of bars that have no ``length`` column.
    **options
        Any setting of ``[market]`` or ``[cleaning]``, such as ``calendar="XLON"``,
        ``venue="all"`` or ``price_source="quotes"``. Without a market, the rows show it.

    Returns
    -------
    Cleaned
        Clean trades and quotes, the rows each step removed, and flags by day.

    Warns
    -----
    VoltickWarning
        Once for each kind of flag, such as most ticks lying outside the session.
    """
    require_known(options, [*MarketSettings.model_fields, *CleaningSettings.model_fields])
    stated = section_from(MarketSettings, options)
    settings = section_from(CleaningSettings, options)
    tables = raw_tables(trades, quotes, bars, symbol, stamp_timezone, bar_seconds)
    market = market_of_frames(stated, tables)
    sources = _price_sources(tables, settings)
    parts = []
    for source, symbols in sources.items():
        own = [
            rows if len(sources) == 1 else rows.filter(pl.col("symbol").is_in(symbols))
            for rows in tables
        ]
        frames = dict(zip(("trades", "quotes", "bars"), own, strict=True))
        parts.append(clean_days(**frames, market=market, settings=settings, price_source=source))
    cleaned = parts[0]
    if len(parts) > 1:
        joined = {
            name: pl.concat(getattr(part, name) for part in parts).sort(
                "symbol", maintain_order=True
            )
            for name in ("trades", "quotes", "steps", "days", "prices")
        }
        cleaned = Cleaned(**joined, market=market)
    _warn(cleaned)
    return replace(cleaned, days=cleaned.days.drop(column.name for column in INNER_FACTS))


def raw_tables(
    trades: Any,
    quotes: Any,
    bars: Any,
    symbol: str | None,
    stamp_timezone: str | None,
    bar_seconds: int | None,
) -> list[pl.DataFrame]:
    given = {"trades": trades, "quotes": quotes, "bars": bars}
    frames = {kind: as_frame(data, kind) for kind, data in given.items() if data is not None}
    if not frames:
        raise UsageError("Give trades, quotes or bars to clean.")
    # A single table, passed first, may be of any kind.
    if list(frames) == ["trades"] and "price" not in (names := frames["trades"].columns):
        kind = "quotes" if "bid" in names else "bars" if "close" in names else "trades"
        frames = {kind: frames["trades"]}
    if bar_seconds is not None:
        if bar_seconds < 1 or bar_seconds != int(bar_seconds):
            raise UsageError(f"bar_seconds must be a positive whole number, not {bar_seconds}.")
        if "bars" not in frames:
            raise UsageError("bar_seconds is for bars, which have the columns time and close.")
        frames["bars"] = frames["bars"].with_columns(length=int(bar_seconds))

    name = symbol or _shared_symbol(frames)
    return [
        canonical(frames[table.name], table, symbol=name, stamp_timezone=stamp_timezone)
        if table.name in frames
        else table.empty()
        for table in (TRADES, QUOTES, BARS)
    ]


def _shared_symbol(frames: dict[str, pl.DataFrame]) -> str:
    """The name for a table without symbols, which must match the other tables' to be joined."""
    named = [frame["symbol"].cast(pl.String) for frame in frames.values() if "symbol" in frame]
    if len(named) in (0, len(frames)):
        return "ASSET"
    symbols = pl.concat(named).drop_nulls().unique()
    if len(symbols) > 1:
        raise UsageError("One table has several symbols and another none. Add a symbol column.")
    return symbols[0] if len(symbols) else "ASSET"


def _price_sources(
    tables: list[pl.DataFrame], settings: CleaningSettings
) -> dict[PriceSource, list[str]]:
    """The symbols of each price source; a symbol has one for all its days."""
    trades, quotes, bars = tables
    is_quote = bars["is_quote"].fill_null(False)
    holders: dict[PriceSource, pl.Series] = {
        "trades": trades["symbol"],
        "quotes": quotes["symbol"],
        "trade_bars": bars["symbol"].filter(~is_quote),
        "quote_bars": bars["symbol"].filter(is_quote),
    }
    if settings.price_source != "auto":
        if holders[settings.price_source].is_empty():
            raise UsageError(f"price_source is {settings.price_source}, but none were given.")
        return {settings.price_source: []}
    sources: dict[PriceSource, list[str]] = {}
    placed: set[str] = set()
    for source, symbols in holders.items():
        if new := set(symbols.unique()) - placed:
            sources[source] = sorted(new)
            placed |= new
    return sources or {"trades": []}


def _warn(cleaned: Cleaned) -> None:
    flagged = cleaned.days.explode("flags").drop_nulls("flags")
    for (flag,), days in flagged.group_by("flags", maintain_order=True):
        first = days.row(0, named=True)
        message = f"{flag} on {days.height:,} day(s), first {first['symbol']} {first['date']}"
        warnings.warn(f"{message}: {first['note']}", VoltickWarning, stacklevel=3)
