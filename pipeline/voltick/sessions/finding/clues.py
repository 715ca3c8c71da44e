"""The markets that a ticker or a file's name points to, short of an exchange's suffix."""

import re

_MONTH = r"[FGHJKMNQUVXZ]\d\d?"
_CME_ROOTS = "M?ES|M?NQ|M?YM|RTY|M2K|M?CL|M?GC|SIL?|HG|NG|Z[BFNT]|6[ABCEJS]"
_COINS = "X?BTC|XBT|ETH|SOL|XRP|LTC|DOGE|ADA|BNB"

# Each is a whole word, after which digits may follow. A stock may bear the name of a future, so
# none of these rules out a market that fits.
_WORDS = {
    "24/7": rf"({_COINS})(USD|EUR|KRW|JPY|TRADES)?|BITCOIN|ETHEREUM|BINANCE|BITMEX|BITSTAMP|BYBIT"
    "|COINBASE|KRAKEN|KUCOIN|OKX|UPBIT",
    "CMES": rf"({_CME_ROOTS})({_MONTH})?|CME|CBOT|COMEX|NYMEX|GLOBEX"
    "|(USA?(30|100|500|TECH)|NAS100)(IDXUSD)?",
    "XNYS": "SPY|QQQ|IWM|SPX|GSPC|NDX|IXIC|DJI|AAPL|AMZN|GOOGL?|MSFT|NVDA|TSLA|NYSE|NASDAQ|BATS",
    "XBOM": "(BANK|FIN)?NIFTY|NSEI?|NSEBANK|BSE|BSESN|SENSEX|RELIANCE|SBIN|FYERS|ZERODHA|UPSTOX",
    "XETR": "G?DAXI?|XETRA?|STOXX",
    "XPAR": "CAC|FCHI",
    "XLON": "FTSE|UKX|LSE",
    "XSTO": "OMXSTO|OMXS",
    "XMOS": "I?MOEX|MICEX|TQBR|SBER|GAZP|LKOH",
    "BVMF": "IBOV|BVSP|BMFBOVESPA|BOVESPA|PETR4|VALE3",
    "XTKS": "NIKKEI|N225|TOPIX",
    "XHKG": "HSI|HKEX",
    "XSHG": r"SSE|SZSE|CSI|I[CFHM]\d{4}",
    "XKRX": "KOSPI|KOSDAQ|KRX|KS11",
    "XTAI": "TWSE|TAIEX|TWII",
    "XASX": "ASX|AXJO",
}
_PATTERNS = {
    code: re.compile(rf"(?<![A-Z0-9])({words})(?![A-Z])") for code, words in _WORDS.items()
}


def calendars_pointed_to(names: str) -> set[str]:
    """Find the markets of the indices, futures, exchanges and brokers that are named.

    Parameters
    ----------
    names
        An asset's ticker and the names of its files, in any case.

    Returns
    -------
    set of str
        Codes of calendars.
    """
    return {code for code, pattern in _PATTERNS.items() if pattern.search(names.upper())}
