"""The markets and clocks that are weighed, each with the evidence that it must first make up.

Their usual hours are listed here because a calendar takes about a second to build. Only the
calendars of those that fit best are built.
"""

import re
from dataclasses import dataclass, replace
from functools import cache

from voltick.sessions.finding.clues import calendars_pointed_to
from voltick.settings.market import clock_seconds

NEW_YORK = "America/New_York"

# Code, zone, hours, handicap, and the suffixes of Yahoo, Reuters and Bloomberg. A code that is
# listed twice has changed its hours. Brussels and Amsterdam keep the days of Paris.
_EXCHANGES = """
XNYS America/New_York 09:30-16:00 0 US UN UW UQ
XTSE America/Toronto 09:30-16:00 4 TO V CN CT
XMEX America/Mexico_City 08:30-15:00 6 MX MM
BVMF America/Sao_Paulo 10:00-18:00 4 SA BZ BS
BVMF America/Sao_Paulo 10:00-17:00 4 SA BZ BS
XBUE America/Argentina/Buenos_Aires 11:00-17:00 7 BA AR
XLON Europe/London 08:00-16:30 3 L LN IL
XETR Europe/Berlin 09:00-17:30 3.1 DE GY GR
XPAR Europe/Paris 09:00-17:30 3.2 PA FP
XAMS Europe/Amsterdam 09:00-17:30 - AS NA
XBRU Europe/Brussels 09:00-17:30 - BR BB
XLIS Europe/Lisbon 08:00-16:30 - LS PL
XDUB Europe/Dublin 08:00-16:28 - IR ID
XSWX Europe/Zurich 09:00-17:30 4 SW S VX SE
XMIL Europe/Rome 09:00-17:30 4.1 MI IM
XMAD Europe/Madrid 09:00-17:30 4.2 MC SM SQ
XSTO Europe/Stockholm 09:00-17:30 4.3 ST SS
XWBO Europe/Vienna 09:00-17:30 - VI AV
XHEL Europe/Helsinki 10:00-18:30 5 HE FH
XCSE Europe/Copenhagen 09:00-17:00 5 CO DC
XWAR Europe/Warsaw 09:00-17:00 5.1 WA PW
XBUD Europe/Budapest 09:00-17:00 - BD HB
XOSL Europe/Oslo 09:00-16:20 5 OL NO
XPRA Europe/Prague 09:00-16:20 - PR CP
ASEX Europe/Athens 10:00-17:20 - AT GA
XIST Europe/Istanbul 10:00-18:00 5 IS TI
XMOS Europe/Moscow 10:00-18:45 4.6 ME MM RX
XJSE Africa/Johannesburg 09:00-17:00 5.2 JO J SJ
XSAU Asia/Riyadh 10:00-15:00 6 SR AB
XBOM Asia/Kolkata 09:15-15:30 3 NS BO IN IB IS
XSES Asia/Singapore 09:00-17:00 5.3 SI SP
XKLS Asia/Kuala_Lumpur 09:00-17:00 - KL MK
XBKK Asia/Bangkok 10:00-16:30 6 BK TB
XIDX Asia/Jakarta 09:00-15:50 6 JK IJ
XHKG Asia/Hong_Kong 09:30-12:00-13:00-16:00 4 HK
XSHG Asia/Shanghai 09:30-11:30-13:00-15:00 4 SS SZ SH CH XSHG XSHE
XTAI Asia/Taipei 09:00-13:30 5 TW TWO TT
XKRX Asia/Seoul 09:00-15:30 5 KS KQ
XKRX Asia/Seoul 09:00-15:00 6 KS KQ
XTKS Asia/Tokyo 09:00-11:30-12:30-15:00 4 T JP JT
XTKS Asia/Tokyo 09:00-11:30-12:30-15:30 4 T JP JT
XASX Australia/Sydney 10:00-16:00 4 AX AU AT
XNZE Pacific/Auckland 10:00-16:45 6 NZ
"""
_COIN = re.compile(
    r"USDT(?!RY|HB)|USDC(?!AD|HF|N[HY]|ZK)|BUSD|PERP|^(X?BTC|XBT|ETH|SOL|XRP|LTC|DOGE|ADA|BNB)[-/_.]?[A-Z]{3}$|^(BTC|XBT)$"
)
_OF_B3 = re.compile(r"(WIN|WDO|IND|DOL)([$@]|FUT|[FGHJKMNQUVXZ]\d\d|$)")
_CHINESE_PREFIX = re.compile(r"^(S[HZ]|HK)[.#]?\d{5,6}")
_FAVOURED, _UNLIKELY = -1.0, 4.0
_LONGEST_EXTENSION = 150
_FALSE_UTC, _FALSE_OFFSET = 5.0, 3.0

_ANY_MARKETS_CLOCKS = {"UTC": 2.0, NEW_YORK: 3.5}
# Programs write the time of the user's computer, and mostly for American markets.
_USERS_CLOCKS = {
    "America/Chicago": 4.5,
    "America/Los_Angeles": 5.0,
    "Europe/Berlin": 5.5,
    "Europe/London": 8.5,
    "America/Denver": 7.0,
    "Europe/Athens": 7.0,
    "Europe/Moscow": 8.5,
    "Asia/Kolkata": 7.0,
    "Asia/Shanghai": 7.0,
    "Asia/Tokyo": 7.0,
    "Australia/Sydney": 8.0,
    "UTC-5h": 8.5,
}
_BROKERS_CLOCKS = {
    f"{NEW_YORK}+7h": 2.5,
    "Europe/Athens": 3.0,
    "UTC+1h": 9.0,
    "UTC+2h": 9.0,
    "UTC+3h": 9.0,
    "UTC+4h": 9.0,
    # Terminals also convert to their user's time, wherever that is.
    "UTC+5h": 9.0,
    "UTC+6h": 9.0,
    "UTC+7h": 9.0,
    "UTC-3h": 9.0,
    "Pacific/Auckland": 9.0,
}


@dataclass(frozen=True)
class Hours:
    """A market's usual week."""

    calendar: str
    zone: str
    edges: tuple[int, ...]
    """The open, a break's two ends and the close, in minutes after the date's midnight."""
    handicap: float = 0.0
    weekdays: tuple[int, ...] = (0, 1, 2, 3, 4)
    are_the_calendars: bool = True
    """False for hours that point to a calendar whose session is another."""
    replace_the_calendars: bool = False
    """True for hours that the exchange has kept, and its calendar lacks."""
    rarity: float = 0.0
    """What is left of its handicap beside its calendar's usual hours, if both are pointed to."""
    is_pointed_to: bool = False
    """By a word in the ticker or a file's name. Unlike a suffix, that excuses no poor fit."""

    @property
    def is_hinted(self) -> bool:
        return self.is_pointed_to or self.handicap < 0

    @property
    def are_extended(self) -> bool:
        return self.edges == _EXTENDED.edges

    @property
    def start_behind(self) -> float:
        """The points that it must make up."""
        return min(self.handicap, _FAVOURED + self.rarity) if self.is_pointed_to else self.handicap

    @property
    def reach(self) -> tuple[int, int]:
        """The most minutes of extended hours before the open and after the close. What trades
        beyond them is none of this exchange's stocks, unless its ticker says so."""
        if self.handicap < 0 or self.is_round_the_clock:
            return 1440, 1440
        if self.calendar == "XNYS":
            return self.edges[0] - 4 * 60, 20 * 60 - self.edges[-1]
        return _LONGEST_EXTENSION, _LONGEST_EXTENSION

    @property
    def is_round_the_clock(self) -> bool:
        return self.edges[-1] - self.edges[0] >= 21 * 60


def _hours(calendar: str, zone: str, times: str, handicap: float) -> Hours:
    edges = [clock_seconds(time) // 60 for time in times.split("-")]
    edges[0] -= 1440 if edges[0] >= edges[-1] else 0
    weekdays = (6, 0, 1, 2, 3) if calendar == "XSAU" else (0, 1, 2, 3, 4)
    return Hours(calendar, zone, (*edges, edges[-1], edges[-1])[:4], handicap, weekdays)


_EXTENDED = replace(_hours("XNYS", NEW_YORK, "04:00-20:00", 0), are_the_calendars=False)
# Metals and futures pause for an hour a day, which their calendars leave out.
_WITH_PAUSE = replace(_hours("FX", NEW_YORK, "18:00-17:00", 0), are_the_calendars=False)
_OLD_CME = replace(
    _hours("CMES", "America/Chicago", "17:00-16:15", 3), replace_the_calendars=True, rarity=4
)
# Brazil's futures open an hour before its stocks, and in some months trade until 18:30.
_B3_FUTURES = replace(
    _hours("BVMF", "America/Sao_Paulo", "09:00-18:30", 6),
    are_the_calendars=False,
    replace_the_calendars=True,
    is_pointed_to=True,
)
# The "regular hours" of America's index futures outlast those of its stocks.
_INDEX_FUTURES = replace(
    _hours("XNYS", NEW_YORK, "09:30-16:15", 0), are_the_calendars=False, replace_the_calendars=True
)
# Asia's futures by day keep the holidays of its stocks, and longer hours.
_DAY_FUTURES = tuple(
    replace(_hours(*each, 7), are_the_calendars=False, replace_the_calendars=True, rarity=3)
    for each in (
        ("XSHG", "Asia/Shanghai", "09:00-11:30-13:30-15:00"),
        ("XSHG", "Asia/Shanghai", "09:15-11:30-13:00-15:15"),
        ("XSHG", "Asia/Shanghai", "09:30-11:30-13:00-15:15"),
        ("XHKG", "Asia/Hong_Kong", "09:15-12:00-13:00-16:30"),
        ("XTAI", "Asia/Taipei", "08:45-13:45"),
        ("XKRX", "Asia/Seoul", "08:45-15:45"),
    )
)
# Many brokers still stop quoting America's indices when their futures once paused.
_INDEX_CFD = replace(
    _hours("CMES", "America/Chicago", "17:00-15:15", 3), are_the_calendars=False, rarity=2
)
_ROUND_THE_CLOCK = (
    replace(_hours("24/7", "UTC", "00:00-24:00", 0), weekdays=tuple(range(7))),
    _hours("24/5", "UTC", "00:00-24:00", 4),
    _hours("FX", NEW_YORK, "17:00-17:00", 1),
    replace(_hours("CMES", "America/Chicago", "17:00-16:00", 1), are_the_calendars=False),
    _OLD_CME,
    _INDEX_CFD,
    _hours("IEPA", NEW_YORK, "20:00-18:00", 5),
)


def markets_for(symbol: str, file_names: str = "") -> list[Hours]:
    """Every market that is weighed. One that the ticker points to starts ahead."""
    suffixes = set(re.split(r"[^A-Z0-9]+", symbol.upper())[1:])
    suffixes |= set(_CHINESE_PREFIX.findall(symbol.upper()))
    listed = [
        replace(hours, handicap=_FAVOURED) if is_named else hours
        for hours, own in _exchanges()
        if (is_named := not suffixes.isdisjoint(own)) or hours.handicap >= 0
    ]
    always, *others = _ROUND_THE_CLOCK
    if "FX" in suffixes:
        others = variants_of(next(hours for hours in others if hours.calendar == "FX"))
    elif _COIN.search(symbol.upper()):
        always = replace(always, handicap=4 * _FAVOURED)
    pointed = calendars_pointed_to(f"{symbol} {file_names}")
    listed, others = (
        [replace(hours, is_pointed_to=hours.calendar in pointed) for hours in each]
        for each in ([*listed, _EXTENDED], [always, *others])
    )
    listed += [replace(hours, is_pointed_to=hours.calendar in pointed) for hours in _DAY_FUTURES]
    if "CMES" in pointed:
        listed.append(_INDEX_FUTURES)
    if _OF_B3.match(symbol.upper()):
        listed = [*(hours for hours in listed if hours.calendar != "BVMF"), _B3_FUTURES]
    if any(hours.is_hinted for hours in listed):
        # Another exchange could only fit by chance, but America's tickers may be any word.
        is_american = any(hours.is_hinted and hours.calendar == "XNYS" for hours in listed)
        listed = [
            hours if hours.is_hinted or is_american else replace(hours, handicap=_UNLIKELY)
            for hours in listed
            if hours.is_hinted or hours.calendar == "XNYS"
        ]
    return [*listed, *others]


def variants_of(named: Hours) -> list[Hours]:
    """The hours at which the assets of a named market may be seen to trade."""
    if named.calendar == "XNYS":
        return [named, _EXTENDED]
    if named.calendar in ("FX", "CMES"):
        own = [next(hours for hours in _ROUND_THE_CLOCK if hours.calendar == named.calendar)]
        paused = [_WITH_PAUSE] if named.calendar == "FX" else [named]
        return [replace(hours, handicap=0) for hours in (*own, *paused)]
    return [named]


def clocks_for(hours: Hours, is_named: bool) -> dict[str, float]:
    """The clocks that stamps without a zone may be on, with their handicaps."""
    clocks = dict(_ANY_MARKETS_CLOCKS)
    if hours.calendar in ("24/7", "24/5"):
        clocks = {NEW_YORK: 5.5}
    elif hours.is_round_the_clock:
        clocks = _USERS_CLOCKS | _BROKERS_CLOCKS | clocks
    elif is_named or hours.handicap <= 0 or hours.is_pointed_to:
        clocks = _USERS_CLOCKS | {f"{NEW_YORK}+7h": _USERS_CLOCKS["Europe/Athens"]} | clocks
    # Currencies come in UTC or on a broker's clock more often than in New York's time.
    return clocks | ({NEW_YORK: 2.0, "UTC": 1.0} if hours.calendar == "FX" else {hours.zone: 0.0})


def clocks_behind_utc(hours: Hours, offsets: list[int]) -> dict[str, float]:
    """The same for stamps that claim UTC. Brokers count their epochs on their own clock, and
    programs label an exchange's time as UTC, or UTC with one of its ``offsets``, in minutes."""
    others = {hours.zone: 0.0}
    if hours.is_round_the_clock:
        others = {} if hours.zone == "UTC" else clocks_for(hours, is_named=True)
    elif hours.handicap <= 0 or hours.is_pointed_to:
        others[f"{NEW_YORK}+7h"] = _BROKERS_CLOCKS[f"{NEW_YORK}+7h"]
        others["Europe/Athens"] = _BROKERS_CLOCKS["Europe/Athens"]
        others |= {f"UTC{-offset / 60:+g}h": _FALSE_OFFSET for offset in offsets if offset}
    return {clock: _FALSE_UTC + handicap for clock, handicap in others.items()} | {"UTC": 0.0}


@cache
def _exchanges() -> list[tuple[Hours, list[str]]]:
    """One whose handicap is "-" has a twin, and is weighed only for a ticker with its suffix."""
    lines = (line.split() for line in _EXCHANGES.strip().splitlines())
    return [
        (_hours(code, zone, times, -1 if handicap == "-" else float(handicap)), suffixes)
        for code, zone, times, handicap, *suffixes in lines
    ]
