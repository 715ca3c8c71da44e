"""How far each position's data reach, and what in them bears on a book's risk."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from duckdb import DuckDBPyConnection

from voltick.findings.finding import Finding
from voltick.findings.freshness import Calendars, freshness, latest_days
from voltick.lake.manifest import day_number
from voltick.lake.quoting import among
from voltick.lake.reader import fetch_rows
from voltick.lake.runs import utc_now
from voltick.lake.settings import Settings
from voltick.results import distinct_flags, raised_flags, sentences

Row = dict[str, Any]

_NEWS_DAYS = 5
_LONG_WEEKEND = timedelta(4)
_OF_THE_ASSET = ("failed", "hours_mismatch")
_OF_A_RETURN = ("split_inferred", "false_close", "confirmed_move", "conflict", "disputed_value")


@dataclass(frozen=True)
class LastDays:
    """One asset's."""

    last_date: date
    coverage: float
    """The share of that session that its prices cover."""
    flags: Sequence[str]
    note: str | None


class Recent:
    """The last days of a lake's assets."""

    def __init__(self, database: DuckDBPyConnection, settings: Settings) -> None:
        self._database, assets = database, latest_days(database)
        self._calendars = Calendars(database, assets, settings)
        self.assets = {asset["symbol"]: asset for asset in assets}
        self._late: dict[str, Finding] = {
            found.subject: found for found in freshness(database, assets, settings)
        }

    def date_of(self, symbols: Collection[str]) -> date | None:
        """The close that a book's risk is for: its latest day, or a later one that is due."""
        held = [symbol for symbol in symbols if symbol in self.assets]
        due = (self._late[symbol].due for symbol in held if symbol in self._late)
        latest = (self.assets[one]["dates"][1 if self.misdated(one) else 0] for one in held)
        return max((*latest, *filter(None, due)), default=None)

    def misdated(self, symbol: str) -> date | None:
        """Its last day, if that alone lies in the future. A simulation may run on into it."""
        last, *earlier = self.assets[symbol]["dates"]
        is_alone = earlier and earlier[0] <= utc_now().date() < last - _LONG_WEEKEND
        return last if is_alone else None

    def has_closed_since(self, symbols: Sequence[str], day: date) -> bool:
        """Whether, by the clock, one of these assets has had a later session."""
        held = (self.assets[symbol] for symbol in symbols if symbol in self.assets)
        one_a_market = {self._calendars.expected(asset).market: asset for asset in held}
        return any(self._calendars.last_closed(asset) > day for asset in one_a_market.values())

    def awaits(self, symbol: str, day: date) -> bool:
        """Whether the asset's data lack a session up to that day."""
        asset = self.assets.get(symbol)
        return not asset or self._calendars.sessions_behind(asset, day) > 0

    def last_days(self, symbols: Sequence[str]) -> dict[str, LastDays]:
        since = min(self.assets[symbol]["dates"][:_NEWS_DAYS][-1] for symbol in symbols)
        query = (
            f"SELECT symbol, flatten(max_by(flags, date, {_NEWS_DAYS})) AS flags, "
            "arg_max_null(coverage, date) AS coverage FROM days "
            f"WHERE has_values AND date >= '{since}' AND {among(symbols)} GROUP BY ALL"
        )
        news = {row["symbol"]: row for row in fetch_rows(self._database, query)}
        query = f"SELECT symbol, flags, note FROM summary WHERE {among(symbols)}"
        summaries = {row["symbol"]: row for row in fetch_rows(self._database, query)}
        return {symbol: self._last_days(summaries[symbol], news[symbol]) for symbol in symbols}

    def _last_days(self, summary: Row, news: Row) -> LastDays:
        late = self._late.get(summary["symbol"])
        faults = [flag for flag in summary["flags"] if flag in _OF_THE_ASSET]
        events = [flag for flag in news["flags"] if flag in _OF_A_RETURN]
        return LastDays(
            self.assets[summary["symbol"]]["dates"][0],
            news["coverage"] or 1.0,
            distinct_flags([raised_flags(stale=late), faults, events]),
            sentences(summary["note"] if faults else None, late.detail if late else None),
        )


def progress_of(days: Iterable[LastDays]) -> float:
    """A number that grows whenever one of these assets gets later prices, and not otherwise."""
    return sum(day_number(own.last_date) + own.coverage for own in days)
