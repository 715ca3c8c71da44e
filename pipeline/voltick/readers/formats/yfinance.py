"""Headers that give each column a ticker and a field, as those of yfinance and R's quantmod do."""

import re

from voltick.inputs.names import KNOWN_KEYS, name_key
from voltick.readers.content import are_distinct_prices
from voltick.readers.file_names import is_market
from voltick.readers.labels import numbers_of
from voltick.readers.side_by_side import tickers_above
from voltick.readers.tabular import TabularSource
from voltick.readers.text_table import TextTable

_FIELD = "Open|High|Low|Close|Adj Close|Adjusted|Volume|Dividends|Stock Splits|Capital Gains"
_JOINED_NAMES = (
    re.compile(rf"(?!Adj\.)(?P<ticker>.+)\.(?P<field>{_FIELD})"),
    re.compile(rf"\('(?P<field>{_FIELD})', '(?P<ticker>.+)'\)"),
    re.compile(rf"\('(?P<ticker>.+)', '(?P<field>{_FIELD})'\)"),
)
_TICKER = re.compile(r"[\w.=^-]*[A-Z][\w.=^-]*")
_ANY_FIELD = "(?P<field>(?i:(adj(usted)?[_ .]*)?close|open|high|low|volume|price|rv))"
_LOOSE_NAMES = (
    re.compile(rf"(?P<ticker>.+?)[-_ .:|(]+{_ANY_FIELD}\)?"),
    re.compile(rf"(?!(?i:rv)){_ANY_FIELD}[-_ .:|(]+(?P<ticker>.+?)\)?"),
)
_QUOTE_NAME = re.compile(r"(?P<ticker>.+?)[-_ .:]+(?P<field>bid|ask)([_ ]?price)?", re.IGNORECASE)
_NO_TICKER = re.compile(
    r"(un)?adj.*|raw|log.*|ln|sqrt|m(ed|in|ax)|av(g|erage)|mean|pre.*|next|norm.*|scaled|real|pred.*"
    r"|(open|clos|settl|split|strike|week|month|dai|lag|diff|chang|ret|pct|[se]?ma\d).*|\d{1,3}[a-z]*"
)
"""Words that tell one asset's series apart."""


def split_tickers(source: TabularSource) -> list[str]:
    """Each column's ticker, or none if the header has none. The columns keep their fields."""
    table = source.table
    if isinstance(table, TextTable) and (tickers := _from_header_rows(table)):
        return tickers
    for pattern in _JOINED_NAMES:
        matches = [pattern.fullmatch(name) for name in table.names]
        if any(matches) and matches.count(None) <= 2:
            pairs = zip(matches, table.names, strict=True)
            table.rename([match["field"] if match else name for match, name in pairs])
            return [match["ticker"] if match else "" for match in matches]
    return tickers_above(source) or _from_loose_names(source) or _from_quotes(source)


def _from_loose_names(source: TabularSource) -> list[str]:
    """Names such as QRS_close or close_QRS, if several tickers have closes of their own."""
    table = source.table
    is_told = source.options.columns or source.options.layout
    if is_told or {"close", "price", "rv", "dateid"} & {*table.keys}:
        return []
    for pattern in _LOOSE_NAMES:
        found = {
            place: (match["ticker"], name_key(match["field"]))
            for place, match in enumerate(map(pattern.fullmatch, table.names))
            if match and (key := name_key(match["ticker"])) not in KNOWN_KEYS
            if not _NO_TICKER.fullmatch(key)
        }
        for field in ("close", "adjclose", "price", "rv"):
            places = [place for place, (_, own) in found.items() if own == field]
            if len(places) > 1 and _are_several_assets(source, places, field):
                pairs = [found.get(at, ("", name)) for at, name in enumerate(table.names)]
                table.rename([name for _, name in pairs])
                return [ticker for ticker, _ in pairs]
    return []


def _from_quotes(source: TabularSource) -> list[str]:
    """Names such as QRS_bid and QRS_ask, if they are of several assets or markets."""
    table = source.table
    matches = list(map(_QUOTE_NAME.fullmatch, table.names))
    bids, asks = (
        {
            own["ticker"]: at
            for at, own in enumerate(matches)
            if own and own["field"].lower() == side
        }
        for side in ("bid", "ask")
    )
    is_told = source.options.columns or source.options.layout
    if len(bids) < 2 or bids.keys() != asks.keys() or is_told or {"bid", "price"} & {*table.keys}:
        return []
    if not (all(map(is_market, bids)) or are_distinct_prices(numbers_of(source, bids.values()))):
        return []
    pairs = zip(matches, table.names, strict=True)
    table.rename([match["field"] if match else name for match, name in pairs])
    return [match["ticker"] if match else "" for match in matches]


def _are_several_assets(source: TabularSource, places: list[int], field: str) -> bool:
    """One asset has several prices too, which lie close together or have known names, and several
    measures, which are seldom named in capitals."""
    table = source.table
    if field == "rv":
        return all(table.names[place][:-2].isupper() for place in places)
    if field != "price":
        return True
    if table.has("bid", "ask"):
        return False
    if all(is_market(re.sub(r"(?i)[\W_]*price[\W_]*", "", table.names[at])) for at in places):
        return True
    levels = list(filter(None, numbers_of(source, places).median().row(0)))
    are_all = sum("price" in key for key in table.keys) == len(places)
    return are_all and len(levels) > 1 and max(levels) > 1.1 * min(levels)


def _from_header_rows(table: TextTable) -> list[str]:
    """A row of fields and one of tickers, in either order, and then perhaps the index's name."""
    rows = [line.split(table.delimiter) for line in table.source.head[:3]]
    if len(rows) < 3 or not len(rows[0]) == len(rows[1]) == len(table.names):
        return []
    has_fields_first = rows[1][0] == "Ticker" or re.fullmatch(_FIELD, rows[0][-1])
    fields, tickers = rows[:2] if has_fields_first else rows[1::-1]
    is_labelled = (fields[0], tickers[0]) == ("Price", "Ticker")
    names_index = rows[2][0] in ("Date", "Datetime") and not any(rows[2][1:])
    are_tickers = not tickers[0] and all(_TICKER.fullmatch(name) for name in tickers[1:])
    if not is_labelled and not ((names_index or are_tickers) and re.fullmatch(_FIELD, fields[-1])):
        return []
    table.rename(["Date", *fields[1:]])
    table.skip_lines = 3 if names_index else 2
    table.sample = [row for row in table.sample if row not in rows[:2]]
    return ["", *tickers[1:]]
