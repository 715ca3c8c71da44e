"""Any table of ticks or bars with usual or mapped column names, R highfrequency's among them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from voltick.inputs.cells import most, shown
from voltick.inputs.clock_text import match_clock
from voltick.inputs.dates import date_in_name
from voltick.inputs.names import BEST_QUOTE_KEYS, KNOWN_KEYS, TICK_ROLES, UTC_KEYS, name_key
from voltick.readers.chunk import Chunk
from voltick.readers.currencies import calendar_of
from voltick.readers.formats.yfinance import split_tickers
from voltick.readers.labels import plain_symbol, stated_symbol
from voltick.readers.problems import settle_with
from voltick.readers.roles import IGNORE, assign_roles, listed_columns, renamed_columns
from voltick.readers.stamps import epoch_nanos
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.readers.ticks import BAR_PRICES, TickLayout, TickReader

_TICKER_IN_NAME = re.compile(r"([A-Z][A-Z0-9]{0,9}(?:[.-][A-Z]{1,3})?)(?:[-_ ].*)?")
_NO_TICKERS = frozenset(("TRADE", "TRADES", "QUOTE", "QUOTES", "TICKS", "DATA", "TAQ", "BARS"))
_SHARED = ("time", "date", "nanoseconds", "symbol", "suffix")
_TRADE = ("price", "size", "venue", "condition", "correction")
_QUOTE = ("bid", "ask", "bid_size", "ask_size", "venue", "condition", "cancel")
_SIDE_VENUES = ("bidexchange", "bidex", "bidvenue", "bestbidex", "bestbidexchange")


def detect(source: TabularSource) -> RecognisedSource | None:
    if source.options.format not in (None, "generic", "highfrequency"):
        return None
    table = source.table
    is_highfrequency = source.is_format("highfrequency", table.has("dt"))
    name = "highfrequency" if is_highfrequency else "generic"
    if tickers := set(filter(None, split_tickers(source))):
        if len(tickers) > 1:
            cause = f"it holds the bars of {len(tickers)} tickers side by side"
            remedy = 'Save a row for each ticker and time, in pandas with data.stack("Ticker").'
            raise source.error(cause, remedy)
        symbol = source.options.symbol or plain_symbol(tickers.pop())
        source.options = source.options.model_copy(update={"symbol": symbol})
    roles = _tick_roles(source)
    only_stamps = roles.keys() <= {"time", "date"}
    # One setting may serve a whole folder, so a column of prices or symbols outweighs it.
    is_long = roles.keys() & {"price", "bid", "close", "symbol"}
    is_told = source.options.layout == "assets" and not is_long
    is_wide = is_told or (is_highfrequency and only_stamps)
    if is_wide and roles.keys() & {"time", "date"}:
        part = _wide_part(source, name, roles)
    else:
        layout = named_layout(source, name)
        if layout.roles.keys() & {"price", "bid"} and not source.options.time_format:
            refuse_whole_minutes(source, layout)
        if "open" in layout.roles and not source.options.bar_stamp:
            source.warn("Stamps are taken as the bars' starts; if not, set bar_stamp to end.")
        part = TickReader(source, layout).part()
        _warn_of_unknown_roles(source)
    return replace(part, chunks=lambda: _with_markets(source, part))


def named_layout(source: TabularSource, name: str, zone: str | None = None) -> TickLayout:
    """The layout that a table's column names give, or a refusal that says what to map."""
    table, roles = source.table, _tick_roles(source)
    if "time" not in roles and "date" in roles and not _has_dates_alone(source, roles["date"]):
        roles["time"] = roles.pop("date")
    if "close" in roles and not roles.keys() >= set(BAR_PRICES):
        roles.setdefault("price", roles["close"])
    has_quotes = "bid" in roles and "ask" in roles
    kept = {*_SHARED, *(_TRADE if "price" in roles else ()), *(_QUOTE if has_quotes else ())}
    if roles.keys() >= set(BAR_PRICES) and not has_quotes and "price" not in roles:
        kept = {*_SHARED, *BAR_PRICES, "size"}
    if "time" not in roles or kept == set(_SHARED):
        raise _unmapped(source, roles)
    is_best = any(key in table.keys for key in (*BEST_QUOTE_KEYS, *_SIDE_VENUES))
    if "symbol" not in roles:
        kept.discard("suffix")
    symbol = None if "symbol" in roles else stated_symbol(source, ticker_in_name(source))
    return TickLayout(
        name,
        {role: place for role, place in roles.items() if role in kept},
        zone="UTC" if table.keys[roles["time"]] in UTC_KEYS else zone,
        symbol=symbol,
        day=date_in_name(source.member.name) or date_in_name(source.path.name),
        constants={"is_nbbo": is_best},
        is_grid="close" in roles and roles["close"] == roles.get("price"),
    )


def _tick_roles(source: TabularSource) -> dict[str, int]:
    """Failing a named one, the time is the index that pandas or R wrote, if that holds stamps."""
    table, roles = source.table, assign_roles(source, TICK_ROLES)
    if roles.keys() & {"time", "date"}:
        return roles
    renamed = renamed_columns(source)
    for place, key in enumerate(table.keys):
        is_index = key in ("", "index") and place not in renamed
        if is_index and most(table.examples(place), match_clock):
            return roles | {"time": place}
    return roles


def _has_dates_alone(source: TabularSource, place: int) -> bool:
    examples = source.table.examples(place)
    return bool(examples) and not any(
        ":" in text or len(text) > 11 or epoch_nanos(text) for text in examples
    )


def ticker_in_name(source: TabularSource) -> str | None:
    match = _TICKER_IN_NAME.fullmatch(source.member.stem)
    return match[1] if match and match[1] not in _NO_TICKERS else None


def refuse_whole_minutes(source: TabularSource, layout: TickLayout) -> None:
    """A spreadsheet drops the seconds of a full stamp, which piles ticks onto whole minutes."""
    places = [layout.roles[role] for role in _SHARED if role in layout.roles]
    rows = [tuple(row[place] for place in places) for row in source.table.sample]
    if not rows or len(set(rows)) > 0.8 * len(rows):
        return
    shapes = [match_clock(row[0]) for row in rows[-10:]]
    if all(shape and shape["second"] is None for shape in shapes):
        cause = f"many ticks share stamps such as {shown(rows[-1][0])}: the seconds were cut off"
        advice = (
            "Export the file again, without saving it in a spreadsheet. If whole minutes are "
            "all there is, say so"
        )
        raise source.ask(cause, advice, time_format="clock")


def _with_markets(source: TabularSource, part: RecognisedSource) -> Iterator[Chunk]:
    """Puts currency pairs on FX days, and points out a clock that nothing names."""
    for chunk in part.chunks():
        rows = chunk.rows
        if part.format == "generic" and rows["time_zone"][0] is None:
            source.warn(
                "The stamps name no zone and are read on the market's own clock. "
                "If they are on another, such as UTC, set timezone (--timezone)."
            )
        pairs = list(filter(calendar_of, source.symbols or [rows["symbol"][0]]))
        if not pairs:
            yield chunk
            continue
        is_pair = rows["symbol"].is_in(pairs)
        for share, calendar in ((rows.filter(is_pair), "FX"), (rows.filter(~is_pair), None)):
            if share.height:
                yield Chunk(chunk.kind, share, calendar)


def _warn_of_unknown_roles(source: TabularSource) -> None:
    for ours in renamed_columns(source).values():
        if ours not in (IGNORE, *TICK_ROLES) and name_key(ours) not in KNOWN_KEYS:
            source.warn(f"{shown(ours)} in `columns` is none of {', '.join(TICK_ROLES)}.")


def _unmapped(source: TabularSource, roles: dict[str, int]) -> Exception:
    table = source.table
    free = [name for place, name in enumerate(table.names) if place not in roles.values()]
    missing = [] if "time" in roles else ["time"]
    if ("bid" in roles) != ("ask" in roles):
        missing.append("ask" if "bid" in roles else "bid")
    elif not roles.keys() & {"price", "bid", "close"}:
        missing.append("price")
    if table.has_header:
        cause = f"no column is known as the {' or the '.join(missing)}: {listed_columns(source)}"
    else:
        cause = "it has no header, and neither its name nor its rows show a known layout"
    advice = (
        "Map the columns, by name or position, to time, date, symbol, and price, or bid and "
        "ask, or open, high, low and close"
    )
    if "time" in roles and len(free) > 1:
        advice = f"If each column is one asset's price, pass --layout assets. Else: {advice}"
    guess = dict(zip([*filter(None, free), "NAME", "OTHER"], missing, strict=False))
    return source.error(cause, settle_with(source.path, advice, columns=guess))


def _wide_part(source: TabularSource, name: str, roles: dict[str, int]) -> RecognisedSource:
    """One column of prices for each asset."""
    table, renamed = source.table, renamed_columns(source)
    stamp = {role: roles[role] for role in ("time", "date") if role in roles}
    stamp = stamp if "time" in stamp else {"time": stamp["date"]}
    symbols = {
        place: plain_symbol(renamed.get(place, theirs))
        for place, theirs in enumerate(table.names)
        if table.keys[place] and place not in stamp.values() and renamed.get(place) != IGNORE
    }
    if not symbols or None in symbols.values() or len(set(symbols.values())) < len(symbols):
        cause = f"the columns are not distinct symbols: {listed_columns(source)}"
        raise source.error(cause, "Give each asset's column a name of its own.")
    source.note_symbols({symbol for symbol in symbols.values() if symbol})
    assets = {f"asset {symbol}": place for place, symbol in symbols.items()}
    day = date_in_name(source.member.name)
    layout = TickLayout(name, stamp | assets, day=day, is_grid=True, extra_prices=tuple(assets))
    reader = TickReader(source, layout)

    def chunks() -> Iterator[Chunk]:
        for frame in reader.frames():
            prices = frame.unpivot(index="time", variable_name="symbol", value_name="price")
            prices = prices.with_columns(pl.col("symbol").str.strip_prefix("asset "))
            yield from reader.emit("trades", prices.drop_nulls("price"))

    part = reader.part(chunks)
    columns = {old: "price" if new in assets else new for old, new in part.columns.items()}
    return replace(part, columns=columns)
