"""The names that columns go by, as keys: lower case, without blanks and punctuation."""

import re
import unicodedata
from functools import lru_cache

from voltick.inputs.languages import COLUMN_WORDS

_INDEX_NAME = re.compile(r"unnamed\d*|indexlevel\d+")
_UNIT_IN_CHINESE = re.compile("[元股手点]$")

_ZONED_NAME = re.compile(
    r"(?P<stamp>date[ _]?time|time[ _]?stamp|time|date|ts)[ _(\[]+(?P<zone>[A-Za-z_/]+)[)\]]?", re.I
)
# Tick History marks UTC with G. Abbreviations that several zones share, such as CST, are left out.
_ZONES = {
    **dict.fromkeys(("UTC", "GMT", "G", "Z"), "UTC"),
    **dict.fromkeys(("ET", "EST", "EDT", "NY"), "America/New_York"),
    **{name: name for name in ("CET", "EET")},
    "CEST": "CET",
    "KST": "Asia/Seoul",
    "CT": "America/Chicago",
    "JST": "Asia/Tokyo",
    "HKT": "Asia/Hong_Kong",
}
# How the labels begin that WRDS and SAS can write in place of the variables' names.
_WRDS_LABELS = {
    "dateoftrade": "date",
    "dateofquote": "date",
    "timeoftradeorquote": "timem",
    "exchangethatissued": "ex",
    "securitysymbolroot": "symroot",
    "securitysymbolsuffix": "symsuffix",
    "tradesalecondition": "trscond",
    "volumeoftrade": "size",
    "priceoftrade": "price",
    "bidsizeinunits": "bidsiz",
    "asksizeinunits": "asksiz",
    "conditionofquote": "qucond",
}
_VARIANCE = re.compile(
    r"(rv|rk|bv|bpv|medrv|minrv|tsrv|msrv|rsv|rrv|qmle)(\d+[a-z]*)?(_.*)?"
    r"|(reali[sz]ed_?)(var|variance|kernel)(_.*)?|variance|rvar"
)
_VOLATILITY = re.compile(r"(reali[sz]ed_?|r)vol(atility)?\d*(_.*)?|volatility|\w+_r[vk]\d*")


def snake_case(name: str) -> str:
    """A column's name as a measure's: in lower case, with an underscore between its words."""
    plain = unicodedata.normalize("NFKC", name).lower()
    return re.sub(r"[\W_]+", "_", plain).strip("_")


def is_variance_like(name: str) -> bool:
    """Whether a series is named as realized variances are."""
    return bool(_VARIANCE.fullmatch(snake_case(name).removeprefix("ext_")))


def is_variance_name(name: str) -> bool:
    """Whether it is named as a variance, a volatility or the log of either."""
    plain = re.sub(r"^(ext_)?((log|ln|sqrt)_?)?", "", snake_case(name))
    return bool(_VARIANCE.fullmatch(plain) or _VOLATILITY.fullmatch(plain))


def spelling(name: str) -> str:
    """A name without case, blanks and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A column's spelling, in English; empty if it has no name."""
    word = _UNIT_IN_CHINESE.sub("", key := spelling(name))
    return "" if _INDEX_NAME.fullmatch(key) else COLUMN_WORDS.get(word, key)


def words_of(name: str) -> set[str]:
    """The keys of a name's words, which change of case parts too, as in PriceUSD."""
    return set(map(name_key, snake_case(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)).split("_")))


def zone_in_name(name: str) -> tuple[str, str] | None:
    """The key of a stamp's column and the zone that its name gives, as in ``Time (EET)``."""
    match = _ZONED_NAME.fullmatch(name.strip())
    if match is None:
        return None
    return (name_key(match["stamp"]), zone) if (zone := named_zone(match["zone"])) else None


def named_zone(word: str) -> str | None:
    """The zone that a name or an abbreviation stands for, if it stands for one alone."""
    return _ZONES.get(word.upper()) or (word if "/" in word else None)


def column_key(name: str) -> str:
    """A stamp's column goes by its name without the zone, and a label by WRDS's variable."""
    key = (zone_in_name(name) or [name_key(name)])[0]
    return next((ours for label, ours in _WRDS_LABELS.items() if key.startswith(label)), key)


def zone_of_stamps(name: str) -> str | None:
    """The zone that a column's name gives its stamps."""
    if named := zone_in_name(name):
        return named[1]
    return "UTC" if name_key(name) in ("utctime", "timeutc", "gmttime") else None


def _keys(text: str) -> tuple[str, ...]:
    return tuple(text.split())


TICK_ROLES = {
    "time": _keys(
        "timem dt datetime timestamp siptimestamp tsevent windowstart time ts utctime timeutc "
        "gmttime localtime tradetime quotetime transacttime opentime timemsc epoch unixtime unix "
        "participanttimestamp"
    ),
    "date": _keys("date day tradedate tradingdate tradingday"),
    "nanoseconds": _keys("timemnano"),
    "symbol": _keys("symroot symbol ticker sym ric instrument security asset pair"),
    "suffix": _keys("symsuffix suffix"),
    "contract": _keys("contract contractsymbol contractmonth deliverymonth instrumentid"),
    "price": _keys("price tradeprice last lastprice ltp px prc mid midprice midquote current"),
    "size": _keys(
        "size tradevolume tradesize volume quantity qty shares lastsize amount vol tickvol "
        "tickvolume totalvolume"
    ),
    "bid": _keys("bestbid bestbidprice nbb bb bid bidprice bidpx00 bidpx"),
    "ask": _keys(
        "bestask bestofferprice bestaskprice bestoffer nbo bo ask ofr offerprice askprice askpx00 "
        "offer askpx"
    ),
    "bid_size": _keys(
        "bestbidsizeshares bestbidsiz bestbidsize bidsiz bidsize bidsz00 bidvolume bidqty bbsize"
    ),
    "ask_size": _keys(
        "bestasksizeshares bestasksiz bestoffersize bestasksize asksiz ofrsiz offersize asksize "
        "asksz00 askvolume askqty bosize"
    ),
    "venue": _keys("ex exchange venue publisherid"),
    "condition": _keys("trscond cond salecondition qucond quotecondition mode condition"),
    "correction": _keys("trcorr corr tradecorrectionindicator correction"),
    "cancel": _keys("qucancel quotecancelcorrection iscancelled cancel cancelled canceled"),
    "open": _keys("open openprice openingprice"),
    "high": _keys("high highprice"),
    "low": _keys("low lowprice"),
    "close": _keys("close closeprice closingprice"),
}
"""For each role, its names in order of precedence."""

BEST_QUOTE_KEYS = _keys("bestbid bestbidprice nbb bb")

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
