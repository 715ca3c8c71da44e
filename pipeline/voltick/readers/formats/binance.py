"""Binance's public trade and kline archives."""

import re

from voltick.readers.daily_rows import daily_prices
from voltick.readers.file_names import stated_symbol
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.readers.ticks import TickLayout, TickReader

_NAME = re.compile(r"(\w+)-(trades|aggTrades|\d+[smh]|1d)-\d{4}-\d\d(?:-\d\d)?\b.*", re.IGNORECASE)
_ROLES = {
    "trades": {"price": 1, "size": 2, "time": 4},
    "aggtrades": {"price": 1, "size": 2, "time": 5},
}
_KLINE = {"time": 0, "open": 1, "high": 2, "low": 3, "close": 4, "size": 5}
_SECONDS = {"s": 1, "m": 60, "h": 3600}


def detect(source: TabularSource) -> RecognisedSource | None:
    match = _NAME.fullmatch(source.member.name)
    if not source.is_format("binance", match):
        return None
    table = source.table
    if match is None:
        cause = "its name does not say whether it holds trades, aggTrades or klines"
        raise source.error(cause, "Restore the name, such as BTCUSDT-trades-2024-01-31.zip.")
    kind = match[2].lower()
    roles = _ROLES.get(kind, _KLINE)
    is_theirs = not table.has_header or table.keys[0] in ("id", "aggtradeid", "opentime")
    if not is_theirs or len(table.names) <= max(roles.values()):
        return None
    symbol = stated_symbol(source, match[1].upper())
    if kind == "1d":
        return daily_prices(source, "binance", roles, symbol)
    constants = {} if kind in _ROLES else {"length": int(kind[:-1][:4]) * _SECONDS[kind[-1]]}
    layout = TickLayout(
        "binance", roles, "UTC", symbol, time_numbers="epoch", calendar="24/7", constants=constants
    )
    return TickReader(source, layout).part()
