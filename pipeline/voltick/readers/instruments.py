"""Columns that tell one symbol's instruments apart: an expiry, a strike, a market, a currency."""

import re
from collections.abc import Collection
from dataclasses import replace

import polars as pl

from voltick.inputs.cells import most, shown
from voltick.inputs.symbols import ABSENT
from voltick.readers.labels import (
    NO_ASSET,
    cells_of,
    is_no_asset,
    label_places,
    scan,
    tells_apart,
)
from voltick.readers.own_prices import has_own_prices, keep_a_distance
from voltick.readers.roles import renamed_columns
from voltick.readers.tabular import TabularSource
from voltick.readers.ticks import TickLayout

_EXPIRY = re.compile(
    r"(contract|option|opt|fut|future)?(expir(y|ation|e|es)|maturity|(?<=.)delivery|delivery(?=.)|exp)"
    r"(date|dt|day|month|time|timestamp)?|exdate|(data)?vencimi?ento|verfall(stag)?|[eé]ch[eé]ance"
    r"|(到期|交割)(月|日).*|限月|만기일?|(дата)?экспираци[ия]"
)
_STRIKE = re.compile(
    r"(option|opt)?(strike|strk|exercise)(price|pr|px)?|履約價格?|行权价格?|행사가"
)
_RIGHT = re.compile(r"[cp]e?|calls?|puts?|[買賣]權|[认認][购購沽]|看[涨跌]|콜|풋", re.IGNORECASE)
_NO_RIGHT = re.compile(r"xx|ff?|fut(ures?)?|-", re.IGNORECASE)
_LISTING = re.compile(
    r"exch|venue|market|source|provider|platform|curr|quote|segment|series|board|product|category"
    r"|instrument|contract|asset|symbol|pair|交易所|市[场場]|币种|бирж"
)
_TENOR = re.compile("(fut(ures?)?)?month|tenor|term|月份")
_DAYS_LEFT = re.compile(r"\d{1,3}(\.\d+)?")
_WORD = re.compile(r"[^\W\d]{2}")
_MOST_COLUMNS, _MOST_SESSIONS, _ROWS_TO_TELL = 6, 5, 20_000


def contract_terms(source: TabularSource, taken: Collection[int]) -> dict[str, int]:
    """A future's expiry as its ``contract``, or an option's ``expiry``, ``strike`` and ``right``.

    Parameters
    ----------
    source
        The table.
    taken
        The places of the columns that have a role.

    Returns
    -------
    dict
        The place of each that the table has.
    """
    table, found = source.table, dict[str, int]()
    free = sorted(set(range(len(table.names))) - {*taken, *renamed_columns(source)})
    for place in free:
        if _STRIKE.fullmatch(table.keys[place]):
            found.setdefault("strike", place)
        elif _EXPIRY.fullmatch(table.keys[place]) and _are_expiries(_filled(source, place)):
            found.setdefault("expiry", place)
    if "strike" not in found:
        return {"contract": found["expiry"]} if found else {}
    rights = [at for at in free if most(_filled(source, at), _RIGHT.fullmatch)]
    # Futures may come first in a file that has both.
    rights += [at for at in free if most(_filled(source, at), _NO_RIGHT.fullmatch)]
    return found | ({"right": rights[0]} if rights else {})


def with_instruments(source: TabularSource, layout: TickLayout) -> TickLayout:
    """The layout, with the columns whose values join the symbol to name an instrument.

    Parameters
    ----------
    source
        The table, which is read once more if it has such a candidate.
    layout
        Its columns, with those of ``contract_terms``.

    Returns
    -------
    TickLayout
    """
    terms = {
        role: layout.roles[role] for role in ("expiry", "strike", "right") if role in layout.roles
    }
    roles = {role: place for role, place in layout.roles.items() if role not in terms}
    layout = replace(layout, roles=roles)
    places = _option_places(source, layout, terms) if terms else []
    if "expiry" in terms and not places:
        layout = replace(layout, roles={"contract": terms["expiry"]} | roles)
    if not (places := places or _listing_places(source, layout, terms.values())):
        return layout
    names = ", ".join(shown(source.table.names[at] or at + 1) for at in places)
    source.warn(
        f"The rows are of instruments that differ in {names}, so that is added to their symbols; "
        "--column NAME=ignore leaves a column out."
    )
    parts = {f"symbol part {number}": at for number, at in enumerate(places, 2)}
    roles = {role: place for role, place in layout.roles.items() if place not in places}
    return replace(layout, roles=roles | parts, symbol_parts=tuple(parts))


def _filled(source: TabularSource, place: int) -> list[str]:
    return [text for text in source.table.examples(place) if text not in ABSENT]


def _are_expiries(cells: list[str]) -> bool:
    """They recur, and are no count of the days that are left."""
    return len(set(cells)) <= len(cells) / 2 and not most(cells, _DAYS_LEFT.fullmatch)


def _option_places(source: TabularSource, layout: TickLayout, terms: dict[str, int]) -> list[int]:
    """All the terms, unless the symbol names the option already, or the prices are the
    underlying's."""
    rows = scan(source, layout, list(terms.values()))
    if "symbol" not in rows.schema:
        rows = rows.with_columns(symbol=pl.lit(layout.symbol))
    strike, labels = str(terms["strike"]), [str(place) for place in terms.values()]
    rows = rows.with_columns(option=pl.struct(labels).hash())
    options = rows.filter(pl.col(strike).cast(pl.Float64, strict=False) > 0).unique(
        ["symbol", "option"]
    )
    if options.is_empty():
        return []
    if options.height == options["symbol"].n_unique():
        is_unnamed = "right" in terms and not options["symbol"].str.contains(r"\d").any()
        is_future_too = rows.n_unique(["symbol", "option"]) > rows["symbol"].n_unique()
        if not is_future_too and (not is_unnamed or source.options.symbol):
            return []
    # A column may give the strike at the money beside the underlying's prices.
    distance = (pl.col("level") / pl.col(strike).cast(pl.Float64, strict=False)).log().abs()
    return [] if rows.select(distance.median() < 0.2).item() else list(terms.values())


def _listing_places(source: TabularSource, layout: TickLayout, terms: Collection[int]) -> list[int]:
    """The columns of words or codes whose values have prices of their own within a symbol."""
    table = source.table
    taken = [place for role, place in layout.roles.items() if role != "venue"]
    places, named = [], []
    for place in label_places(source, [*taken, *terms]):
        cells, key = table.examples(place), table.keys[place]
        are_words = most(cells, _WORD.search) and not most(cells, NO_ASSET.fullmatch)
        if (are_words and _LISTING.search(key)) or _TENOR.fullmatch(key):
            named.append(place)
        elif place != layout.roles.get("venue") and not is_no_asset(table, place):
            are_codes = 2 * len(set(cells)) <= len(cells) and min(map(len, cells)) > 3
            places += [place] if are_words or are_codes or most(cells, _RIGHT.fullmatch) else []
    places = [*named, *places][:_MOST_COLUMNS]
    if not places:
        return []
    keys = {role: layout.roles[role] for role in ("symbol", "contract") if role in layout.roles}
    block = cells_of(source, keys | {str(at): at for at in places}, is_whole=False)
    count = block.n_unique(list(keys)) if keys else 1
    if not (places := [at for at in places if block.n_unique([*keys, str(at)]) > count]):
        return []
    rows = scan(source, layout, places, is_whole=False)
    rows = rows.sort("time", maintain_order=True).head(_ROWS_TO_TELL)
    rows = rows.with_columns(asset=pl.struct(pl.lit(0), *keys).hash())
    found = []
    for place in places:
        label = str(place)
        if 2 * rows[label].n_unique() > rows.height:
            continue
        # Bars and snapshots have a row for each listing and stamp. Downloads that overlap agree.
        stamps, prices = (rows.n_unique(["asset", "time", *more]) for more in ((), ["level"]))
        do_differ = prices - stamps > (0.05 if "close" in layout.roles else 0.2) * rows.height
        is_apart = do_differ and tells_apart(rows, ["asset", "time"], label)
        # A label that changes a few times a day may name the day or its session, and gaps leap.
        switches = rows.sort("asset", "time", maintain_order=True)[label].rle_id().n_unique()
        days = rows.n_unique(["asset", pl.col("time").dt.date()])
        leaps = switches > _MOST_SESSIONS * days and has_own_prices(rows, label, "asset")
        if leaps or (place in named and (is_apart or keep_a_distance(rows, label, "asset"))):
            found.append(place)
            rows = rows.with_columns(asset=pl.struct("asset", label).hash())
    return found
