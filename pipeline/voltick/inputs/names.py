"""The names that columns go by, as keys: lower case, without blanks and punctuation."""

import re
import unicodedata
from functools import lru_cache

_INDEX_NAME = re.compile(r"unnamed\d*|indexlevel\d+")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A column's name without case, blanks and punctuation; empty for an unnamed column."""
    key = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())
    return "" if _INDEX_NAME.fullmatch(key) else key


def _keys(text: str) -> tuple[str, ...]:
    return tuple(text.split())


TICK_ROLES = {
    "time": _keys(
        "timem dt datetime timestamp siptimestamp tsevent windowstart time ts utctime timeutc "
        "gmttime localtime tradetime quotetime transacttime opentime timemsc epoch unixtime unix"
    ),
    "date": _keys("date day tradedate tradingdate tradingday"),
    "nanoseconds": _keys("timemnano"),
    "symbol": _keys("symroot symbol ticker sym ric instrument security asset pair"),
    "suffix": _keys("symsuffix suffix"),
    "price": _keys("price tradeprice last lastprice px prc mid midprice midquote"),
    "size": _keys("size tradevolume tradesize volume quantity qty shares lastsize amount vol"),
    "bid": _keys("bestbid bestbidprice bid bidprice bidpx00 bidpx"),
    "ask": _keys(
        "bestask bestofferprice bestaskprice bestoffer ask ofr offerprice askprice askpx00 offer "
        "askpx"
    ),
    "bid_size": _keys(
        "bestbidsizeshares bestbidsiz bestbidsize bidsiz bidsize bidsz00 bidvolume bidqty"
    ),
    "ask_size": _keys(
        "bestasksizeshares bestasksiz bestoffersize bestasksize asksiz ofrsiz offersize asksize "
        "asksz00 askvolume askqty"
    ),
    "venue": _keys("ex exchange venue publisherid"),
    "condition": _keys("trscond cond salecondition qucond quotecondition mode condition"),
    "correction": _keys("trcorr corr tradecorrectionindicator correction"),
    "cancel": _keys("qucancel quotecancelcorrection iscancelled"),
    "open": _keys("open openprice"),
    "high": _keys("high highprice"),
    "low": _keys("low lowprice"),
    "close": _keys("close closeprice"),
}
"""For each role, its names in order of precedence."""

UTC_KEYS = _keys("utctime timeutc gmttime")
BEST_QUOTE_KEYS = _keys("bestbid bestbidprice")

DAILY_ROLES = {
    "date": _keys(
        "date dlycaldt dateid dt day tradedate tradingdate tradingday caldt datadate "
        "observationdate datetime timestamp windowstart tsevent time month period"
    ),
    "symbol": _keys("permno symbol ticker symroot sym asset instrument security ric tic"),
    "measure": _keys("measure variable name field metric series"),
    "value": _keys("value"),
}

KNOWN_KEYS = frozenset(
    key for roles in (TICK_ROLES, DAILY_ROLES) for keys in roles.values() for key in keys
) | {"hour", "minute", "second", "adjclose", "rv5", "rkparzen", "implvolatility"}
