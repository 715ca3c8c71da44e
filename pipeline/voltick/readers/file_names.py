"""The symbol that a file's name gives."""

import re

from voltick.inputs.symbols import MAX_SYMBOL_LENGTH, plain_symbol
from voltick.readers.context import SourceStream
from voltick.readers.currencies import calendar_of

_TICKER = re.compile(r"([A-Z][A-Z0-9]{0,13}(?:[.-][A-Z]{1,3}|!)?)(?:[-_ ].*)?")
# A currency future, or a number with its exchange's letters.
_NUMBERED = re.compile(
    r"(6[A-Z](?:[FGHJKMNQUVXZ]\d\d?)?|\d{4,6}\.[A-Z]{1,2}|(?i:s[hz])[.#]?\d{6})(?:[-_ .].*)?"
)
_LOWER_CASE_TICKER = re.compile(r"([a-z]{2,5}|[a-z]{3,5}usd[tc]?)(?:[-_ .].*|\d+[a-z]{0,3})?")
# MetaTrader appends the bar's minutes, brokers a letter for the account, and Yahoo =X.
_PAIR_AND_SUFFIX = re.compile(r"([A-Z]{6})(?:=X|[MHD]?\d{1,5}|[a-z]{1,3}\d*)?(?:[-_ .].*)?")
_WORDS = frozenset("trade trades quote quotes ticks data taq bars".upper().split())
_LOWER_CASE_WORDS = _WORDS | frozenset(
    "all bar book close daily day dump feed file final hist index input last log min month my new "
    "night ohlc ohlcv old order out part plain price raw rows stock table temp test tick tmp today "
    "week wrds year".upper().split()
)
# Vendors and exchanges that downloads put before the ticker. CME and ICE are tickers too.
_VENDORS = re.compile(
    r"((DAT|HISTDATA_COM)_(ASCII|NT|MT|MS|XLSX)|alpaca|amex|barchart|bats|binance(us)?|bitfinex|bitflyer"
    r"|bitmex|bitstamp|bittrex|bloomberg|bmfbovespa|bse|bybit|capitalcom|cbot(_mini)?|cme_mini"
    r"|coinbase|comex|deribit|dukascopy|eodhd|eurex|euronext|finam|firstrate|forexcom|ftx|fx(_idc)?|fxcm"
    r"|gdax|gemini|hkex|huobi|ibkr|iex|kaggle|kibot|kraken|kucoin|lse|moex|mt[45]|nasdaq|nse|nymex|nyse"
    r"|oanda|okx|pepperstone|poloniex|polygon|quandl|refinitiv|reuters|stooq|tiingo|tradingview"
    r"|tvc|xetr|yahoo|yfinance)(_DLY?)?[-_ ]+(?=[A-Z]|\d{4}\b)",
    re.IGNORECASE,
)
_MARKETS = re.compile(
    "bitget|bithumb|coincheck|coinone|dydx|gate(io)?|htx|hyperliquid|korbit|mexc|okex|uniswap|upbit"
    "|zaif|[cd]ex|spot|cash|index|fut(ures?)?|perp(etual)?|swap|near|far",
    re.IGNORECASE,
)
_TRADINGVIEW = re.compile(r"[A-Z][A-Z0-9]*_(?:(?:DLY?|IDC|MINI)_)*([A-Z0-9.!_]+), \d*[SDWM]?\b.*")
# A second word in capitals may as well be the ticker, unless it is a currency or a frequency.
_OTHER_TICKER = re.compile(r"[-_ ](?!(US|EUR|[MHD]\d|MIN|OHLC|BID|ASK|EQUITY))([A-Z]{3,}|0\d{3,})")
_PART_OF_SERIES = re.compile(
    r"(?<!\d)(19|20)\d\d([-_.]?[01]\d[-_.]?[0-3]\d|[-_.][01]\d)(?!\d)"
    r"|_Candlestick_.*"
    r"|(?<![a-z])(trades?|quotes?|ticks?|taq|part[-_ ]?\d+)(?![a-z])",
    re.IGNORECASE,
)
_LEADING_LENGTH = re.compile(r"^\d{1,4}[-_ ]?(min(ute)?s?|secs?|hours?|[mh])[-_ ]?(?=[A-Z]{2})")
_UNNAMED = "ASSET"
_PAIR_AS_WORD = re.compile(r"(?<![A-Za-z])(?=([A-Z]{3})[-_]?([A-Z]{3})(?![A-Za-z]))")


def is_market(name: str) -> bool:
    """Whether a word names an exchange or a kind of market, as a column of one asset's may."""
    return bool(_VENDORS.match(f"{name}_A") or _MARKETS.fullmatch(name))


def without_vendor(stem: str) -> str:
    """A file's name without the vendor or exchange that it starts with."""
    if chart := _TRADINGVIEW.fullmatch(stem):
        return chart[1]
    vendor = _VENDORS.match(stem)
    rest = stem[vendor.end() :] if vendor else stem
    is_word = re.split(r"[-_ .]", rest)[0].upper() in _LOWER_CASE_WORDS
    return stem if is_word else rest.partition(",")[0] if vendor else stem


def ticker_in_name(source: SourceStream, has_header: bool = True) -> str | None:
    stem = _LEADING_LENGTH.sub("", without_vendor(source.member.stem))
    # Whatever stands before a currency pair is no asset.
    for word in _PAIR_AS_WORD.finditer(stem):
        if calendar_of(word[1] + word[2]) and not stem.startswith(word[1] + word[2]):
            return word[1] + word[2]
    pair = _PAIR_AND_SUFFIX.fullmatch(stem[:6].upper() + stem[6:])
    # Lakes hold files such as EURUSD5.csv, with a header, under that whole name.
    is_named = _TICKER.fullmatch(stem) or _NUMBERED.fullmatch(stem)
    if pair and calendar_of(pair[1]) and not (is_named and has_header):
        return pair[1]
    match = is_named or _LOWER_CASE_TICKER.fullmatch(stem)
    symbol = match and (match[1] if is_named else match[1].upper())
    if not symbol or symbol in (_WORDS if is_named else _LOWER_CASE_WORDS):
        return None
    if is_named and not _OTHER_TICKER.search(stem, len(symbol)):
        return symbol
    if not source.options.symbol:
        source.warn(
            f"The symbol {symbol} is taken from the file's name; --as-symbol gives another."
        )
    return symbol


def name_as_symbol(source: SourceStream) -> str:
    """The name of a file without a ticker, less what differs among one asset's files."""
    name = source.member.stem
    if _PART_OF_SERIES.search(name):
        name = re.sub(r"([-_. ])[-_. ]+", r"\1", _PART_OF_SERIES.sub("", name)).strip("-_. ")
    symbol = plain_symbol(name[:MAX_SYMBOL_LENGTH]) or _UNNAMED
    if not source.options.symbol:
        source.warn(
            f"The file names no asset, so it is called {symbol}; --as-symbol gives another name."
        )
    return symbol


def stated_symbol(source: SourceStream, from_name: str | None) -> str:
    """The symbol of a file without a column for it: the user's, else the one in its name."""
    symbol = source.options.symbol or (plain_symbol(from_name) if from_name else None)
    return symbol or name_as_symbol(source)
