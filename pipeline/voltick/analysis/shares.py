"""Whether an asset has shares, which can split, by its name and its calendar."""

import re

from voltick.sessions import Market

_WITHOUT_SHARES = ("FX", "CMES", "24/7")
_MARKED = re.compile(
    r"(\^|\.[A-Z]|[CIX]:).*|.*(=[FX]|[12]!| (INDEX|COMDTY|CURNCY)|[-/](USD[CT]?|PERP)|_TO_USD)"
    r"|\d\d? ?(Y|YR|MO?)"
)
"""As vendors mark indices, futures, currencies, coins and the terms of interest rates."""
_MAJOR = "USD|EUR|GBP|JPY|CHF"
_NO_SHARE = re.compile(
    rf"[A-Z]{{3}}({_MAJOR})|({_MAJOR})[A-Z]{{3}}|[A-Z]{{2,}}(USDT|USDC)"
    "|BTC|XBT|ETH|XRP|DOGE|BITCOIN|ETHEREUM|LITECOIN|DOGECOIN|SOLANA"
    "|V?VIX(CLS)?|VX[DNO]|OVX|GVZ|VSTOXX|VDAX|(INDIA|CBOE)VIX"
    "|SPX|GSPC|NDX|DJIA?|NIFTY|SENSEX|KOSPI|NIKKEI|FTSE|IBOV(ESPA)?|MERVAL|I?MOEX|VNINDEX"
    "|BRENT(OIL)?(PRICES?)?|CRUDE(OIL)?|WTI|DCOIL[A-Z]+|DHHNGSP|NAT(URAL)?GAS|GASOLINE"
    "|DGS|DTB|SOFR|(L|SH|EUR)IBOR|YIELDS?"
    "|SILVER|COPPER|NICKEL|PLATINUM|PALLADIUM|WHEAT|COFFEE|COCOA|SUGAR|COTTON"
)
_BESIDE_IT = re.compile(
    "[A-Z]|MIN|DAILY|HISTORY|HISTORICAL|DATA(SET)?|PRICES?|CLOSE|SPOT|FUTURES?|INDEX|OIL|COIN|CBOE"
    f"|{_MAJOR}|USDT"
)


def has_shares(symbol: str, market: Market | None) -> bool:
    """False for what can only be an index, a currency, a coin, a commodity or a future.

    Parameters
    ----------
    symbol
        A ticker, or the name of a file. An unknown word in it may be a stock's, as in NIFTY_TCS.
    market
        Its calendar, if it has one.

    Returns
    -------
    bool
    """
    if (market and market.name in _WITHOUT_SHARES) or _MARKED.fullmatch(symbol.upper()):
        return False
    words = re.findall(r"[^\W\d_]+", re.sub(rf"^({_MAJOR})[-/_]", r"\1", symbol.upper()))
    telling = [word for word in words if not _BESIDE_IT.fullmatch(word)]
    return not (telling and all(map(_NO_SHARE.fullmatch, telling)))
