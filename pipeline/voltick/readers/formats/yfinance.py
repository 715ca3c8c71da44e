"""The headers of yfinance and R's quantmod, which give each column a ticker and a field."""

import re

from voltick.readers.tabular import TabularSource
from voltick.readers.text_table import TextTable

_FIELD = "Open|High|Low|Close|Adj Close|Adjusted|Volume|Dividends|Stock Splits|Capital Gains"
_JOINED_NAMES = (
    re.compile(rf"(?P<ticker>.+)\.(?P<field>{_FIELD})"),
    re.compile(rf"\('(?P<field>{_FIELD})', '(?P<ticker>.+)'\)"),
    re.compile(rf"\('(?P<ticker>.+)', '(?P<field>{_FIELD})'\)"),
)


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
    return []


def _from_header_rows(table: TextTable) -> list[str]:
    """A row of fields and one of tickers, in either order, and then perhaps the index's name."""
    rows = [line.split(table.delimiter) for line in table.source.head[:3]]
    if len(rows) < 3 or not len(rows[0]) == len(rows[1]) == len(table.names):
        return []
    fields, tickers = rows[:2] if re.fullmatch(_FIELD, rows[0][-1]) else rows[1::-1]
    is_labelled = (fields[0], tickers[0]) == ("Price", "Ticker")
    names_index = rows[2][0] in ("Date", "Datetime") and not any(rows[2][1:])
    if not is_labelled and not (names_index and re.fullmatch(_FIELD, fields[-1])):
        return []
    table.rename(["Date", *fields[1:]])
    table.skip_lines = 3 if names_index else 2
    table.sample = [row for row in table.sample if row not in rows[:2]]
    return ["", *tickers[1:]]
