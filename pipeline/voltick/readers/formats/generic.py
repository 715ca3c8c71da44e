"""Any table of ticks or bars with usual or mapped column names, R highfrequency's among them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from voltick.inputs.cells import Question, shown
from voltick.inputs.clock_text import match_clock
from voltick.inputs.dates import date_in_name
from voltick.inputs.names import (
    BEST_QUOTE_KEYS,
    KNOWN_KEYS,
    TICK_ROLES,
    name_key,
    named_zone,
    zone_of_stamps,
)
from voltick.inputs.stamps import are_dates_alone
from voltick.inputs.symbols import plain_symbol
from voltick.inputs.ticks import BAR_PRICES
from voltick.readers import content
from voltick.readers.chunk import Chunk
from voltick.readers.currencies import calendar_of
from voltick.readers.events import as_book, keep_trades
from voltick.readers.file_names import is_market, name_as_symbol, stated_symbol, ticker_in_name
from voltick.readers.formats.unmapped import unmapped
from voltick.readers.formats.yfinance import split_tickers
from voltick.readers.instruments import contract_terms, with_instruments
from voltick.readers.labels import ask_which_rows, assets_by_content, numbers_of
from voltick.readers.price_names import worded_price
from voltick.readers.roles import (
    IGNORE,
    listed_columns,
    renamed_columns,
    warn_of_roles_by_content,
)
from voltick.readers.side_by_side import each_in_turn
from voltick.readers.snapshots import as_bars_or_snapshots
from voltick.readers.stamp_parts import join_stamp_parts
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.readers.tick_roles import tick_roles
from voltick.readers.ticks import TickLayout, TickReader

_SHARED = ("time", "date", "nanoseconds", "symbol", "suffix", "contract")
_TRADE = ("price", "size", "venue", "condition", "correction", "cancel")
_QUOTE = ("bid", "ask", "bid_size", "ask_size", "venue", "condition", "cancel")
_SIDE_VENUES = ("bidexchange", "bidex", "bidvenue", "bestbidex", "bestbidexchange")
_WHOLE_MINUTE = re.compile(r"(^|[ T])\d\d?:\d\d(:00)?(?![:\d])")
_FEWEST_CLOSES = 20
_TITLE_OF_UTC = re.compile(r"time(s|stamps?| ?zone)\W+(are |is |in )*(UTC|GMT)\b(?! ?[-+])", re.I)


def detect(source: TabularSource) -> RecognisedSource | None:
    if source.options.format not in (None, "generic", "highfrequency"):
        return None
    table = source.table
    join_stamp_parts(table)
    is_highfrequency = source.is_format("highfrequency", table.has("dt"))
    name = "highfrequency" if is_highfrequency else "generic"
    tickers = split_tickers(source)
    if len(own := set(filter(None, tickers))) > 1:
        part = each_in_turn(source, tickers, lambda: _side_part(source, name))
        return replace(part, chunks=lambda: _with_markets(source, part))
    if own:
        symbol = source.options.symbol or plain_symbol(own.pop())
        source.options = source.options.model_copy(update={"symbol": symbol})
    roles = tick_roles(source)
    only_stamps = roles.keys() <= {"time", "date"}
    # One setting may serve a whole folder, so a column of prices or symbols outweighs it.
    is_long = roles.keys() & {"price", "bid", "close", "symbol"}
    is_told = source.options.layout == "assets" and not is_long
    may_be_wide = only_stamps and (is_highfrequency or _are_tickers_prices(source, roles))
    is_wide = is_told or (may_be_wide and not _make_a_bar(source, roles))
    if is_wide and not (is_told or is_highfrequency):
        source.warn("Each column is taken for one asset's price; --column maps them otherwise.")
    if is_wide and roles.keys() & {"time", "date"}:
        part = _wide_part(source, name, roles)
    else:
        layout = named_layout(source, name)
        is_ticks = layout.roles.keys() & {"price", "bid"} and layout.bid_side is None
        if is_ticks and not source.options.time_format:
            refuse_whole_minutes(source, layout)
        part = _checked_part(source, layout)
        _warn_of_unknown_roles(source)
    return replace(part, chunks=lambda: _with_markets(source, part))


def _side_part(source: TabularSource, name: str) -> RecognisedSource:
    """Beside a column of symbols, a header's ticker tells each symbol's series apart."""
    layout = named_layout(source, name)
    if "symbol" in layout.roles:
        layout = replace(layout, symbol_ending=source.options.symbol)
        source.options = source.options.model_copy(update={"symbol": None})
    return _checked_part(source, layout)


def _checked_part(source: TabularSource, layout: TickLayout) -> RecognisedSource:
    explain = partial(ask_which_rows, source, layout)
    return TickReader(source, replace(layout, explain_repeats=explain)).part()


def _are_tickers_prices(source: TabularSource, roles: dict[str, int]) -> bool:
    table = source.table
    free = [at for at, key in enumerate(table.keys) if key and at not in roles.values()]
    is_left_to_us = roles and table.has_header and not source.options.columns
    if not is_left_to_us or len(free) < 2:
        return False
    if all(is_market(table.names[at]) for at in free):
        return True
    numbers = numbers_of(source, free)
    # Open interest moves as a price does, but has no decimals.
    are_named = (table.names[at].isupper() or (numbers[str(at)] % 1).sum() for at in free)
    return all(are_named) and content.are_distinct_prices(numbers)


def _make_a_bar(source: TabularSource, roles: dict[str, int]) -> bool:
    """Whether the other columns are one asset's open, high, low and close. Assets of different
    prices bound one another too, but never touch."""
    table = source.table
    free = [place for place in range(len(table.names)) if place not in roles.values()]
    found, _ = content.prices_by_content(table, free)
    return "close" in found and any(
        row[found["close"]] in (row[found["high"]], row[found["low"]]) for row in table.sample
    )


def named_layout(source: TabularSource, name: str, zone: str | None = None) -> TickLayout:
    """The layout that a table's column names give, or a refusal that says what to map."""
    table, roles = source.table, tick_roles(source)
    is_timeless = "time" not in roles and "date" in roles
    if is_timeless and not are_dates_alone(table.examples(roles["date"])):
        roles["time"] = roles.pop("date")
    if roles.keys() & set(BAR_PRICES) and not roles.keys() & {"price", "close", "bid"}:
        taken = {*roles.values(), *renamed_columns(source)}
        roles |= worded_price(table, [at for at in range(len(table.names)) if at not in taken])
    roles = as_bars_or_snapshots(source, roles)
    guessed = _completed_by_content(source, roles)
    has_contract_alone = "contract" in roles and "symbol" not in roles
    if has_contract_alone and not (source.options.symbol or ticker_in_name(source)):
        roles["symbol"] = roles.pop("contract")
    if "close" in roles and not roles.keys() >= set(BAR_PRICES):
        roles.setdefault("price", roles["close"])
    has_quotes = "bid" in roles and "ask" in roles
    kept = {*_SHARED, *(_TRADE if "price" in roles else ()), *(_QUOTE if has_quotes else ())}
    if roles.keys() >= set(BAR_PRICES) and not has_quotes and "price" not in roles:
        kept = {*_SHARED, *BAR_PRICES, "size"}
    if "time" not in roles or kept == set(_SHARED):
        raise unmapped(source, roles, guessed)
    if "price" in roles and not table.wanted:
        keep_trades(source, roles)
    # A venue's own quotes may name it again for each side.
    has_side_venues = "venue" not in roles and any(key in table.keys for key in _SIDE_VENUES)
    is_best = has_side_venues or any(key in table.keys for key in BEST_QUOTE_KEYS)
    if has_side_venues and has_quotes and name == "generic":
        source.warn(
            "Each side names its own venue, so the quotes are taken as the best ones, and no venue "
            "filter applies."
        )
    if "symbol" not in roles:
        kept.discard("suffix")
    is_metatrader = table.has("bid", "ask", "flags") or {"<BID>", "<ASK>"} <= set(table.names)
    layout = TickLayout(
        name,
        {role: place for role, place in roles.items() if role in kept},
        zone=zone_of_stamps(table.names[roles["time"]]) or zone or _zone_beside(source, roles),
        day=date_in_name(source.member.name) or date_in_name(source.path.name),
        constants={"is_nbbo": is_best},
        repeats_no_side="symbol" not in roles and is_metatrader,
        is_grid=_are_closes(source, roles),
    )
    if name != "generic":
        return layout if "symbol" in roles else _with_symbol(source, layout)
    layout = replace(layout, roles=contract_terms(source, roles.values()) | dict(layout.roles))
    layout = layout if "symbol" in roles else _with_symbol(source, layout)
    if "price" in roles and not has_quotes:
        layout = as_book(source, layout)
    return with_instruments(source, layout)


def _are_closes(source: TabularSource, roles: dict[str, int]) -> bool:
    """A series that comes once a minute or less, and always on the minute, is of bars' closes,
    unless it is plainly called a price."""
    if "price" not in roles or roles.get("close") == roles["price"]:
        return "price" in roles
    is_plain = source.table.keys[roles["price"]] == "price"
    if "bid" in roles or is_plain or roles["price"] in renamed_columns(source):
        return False
    stamps = list(source.table.examples(roles["time"]))
    is_on_the_minute = all(map(_WHOLE_MINUTE.search, stamps))
    return is_on_the_minute and len(set(stamps)) == len(stamps) >= _FEWEST_CLOSES


def _with_symbol(source: TabularSource, layout: TickLayout) -> TickLayout:
    """From a column that tells assets apart, else from the user or the file's name."""
    warnings = list(source.warnings)
    in_name = ticker_in_name(source, source.table.has_header)
    found = assets_by_content(source, layout, bool(source.options.symbol or in_name))
    layout = replace(layout, roles={**layout.roles, **found})
    if "symbol" in found:
        source.warnings[:] = warnings
    if found:
        warn_of_roles_by_content(source, found)
    if "symbol" in found:
        return layout
    return replace(layout, symbol=stated_symbol(source, in_name or name_as_symbol(source)))


def _zone_beside(source: TabularSource, roles: dict[str, int]) -> str | None:
    """The zone that the stamps name after their time, or else a title does."""
    shapes = filter(None, map(match_clock, source.table.examples(roles["time"])))
    zones = {named_zone((shape.groupdict().get("zone_name") or b"").decode()) for shape in shapes}
    if len(zones) == 1 and None not in zones:
        return zones.pop()
    return "UTC" if any(map(_TITLE_OF_UTC.search, source.titles)) else None


def _completed_by_content(source: TabularSource, roles: dict[str, int]) -> dict[str, int]:
    """Adds the roles that the rows show for sure, and returns those that they only suggest."""
    table, renamed = source.table, renamed_columns(source)

    def free() -> list[int]:
        return [at for at in range(len(table.names)) if at not in (*roles.values(), *renamed)]

    has_prices = roles.keys() & {"price", "close"} or roles.keys() >= {"bid", "ask"}
    named = {role: roles[role] for role in BAR_PRICES if role in roles}
    is_partly_named = 0 < len(named) < len(BAR_PRICES) and not roles.keys() & {"price", "bid"}
    if "time" in roles and has_prices and "date" in roles and not is_partly_named:
        return {}
    found, is_sure = content.stamps_by_content(table, roles, free()), True
    if is_partly_named:
        others = [at for at in free() if at not in found.values()]
        bar, _ = content.prices_by_content(table, sorted([*others, *named.values()]))
        if bar.items() >= named.items():
            found |= {role: bar[role] for role in BAR_PRICES if role not in named}
    elif not roles.keys() & {"price", "bid", "ask", *BAR_PRICES}:
        others = [at for at in free() if at not in found.values()]
        prices, is_sure = content.prices_by_content(table, others)
        if "close" not in prices and (worded := worded_price(table, others)):
            is_same = prices.get("price") == worded["price"]
            prices, is_sure = prices if is_same else worded, True
        found |= {role: place for role, place in prices.items() if role not in roles}
        # Several assets' prices side by side can lie above one another by chance.
        if table.has_header and "bid" in prices:
            is_sure &= not all(table.names[at].isupper() for at in prices.values())
    if "symbol" not in roles and not table.has_header:
        found |= content.symbol_by_content(table, free())
    if not is_sure or not found or "time" not in {*roles, *found}:
        return found
    roles |= found
    warn_of_roles_by_content(source, found)
    return {}


def refuse_whole_minutes(source: TabularSource, layout: TickLayout) -> None:
    """A spreadsheet drops the seconds of a full stamp, which piles ticks onto whole minutes."""
    places = [
        layout.roles[role] for role in (*_SHARED, *layout.symbol_parts) if role in layout.roles
    ]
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
        raise Question(cause, advice, {"time_format": "clock"})


def _with_markets(source: TabularSource, part: RecognisedSource) -> Iterator[Chunk]:
    """Puts currency pairs on FX days."""
    for chunk in part.chunks():
        rows = chunk.rows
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
