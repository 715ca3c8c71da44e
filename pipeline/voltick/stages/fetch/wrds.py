"""Fetching the TAQ days that a lake lacks, and saying why any of them did not come."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.runs import utc_now
from voltick.lake.side_tables import read_naming
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings
from voltick.settings.operations import UniverseSettings
from voltick.settings.wrds import WrdsSettings
from voltick.stages.execution.runner import Progress
from voltick.stages.fetch.wrds_days import HeldDays
from voltick.stages.fetch.wrds_service import NoRight, WrdsError, WrdsService, table_name

FIRST_DAY = date(2003, 9, 10)
_TIME_TO_OPEN_A_YEAR = timedelta(31)


@dataclass
class Fetched:
    days: int = 0
    """Symbol-days with rows."""
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def fetch_wrds(manifest: Manifest, settings: WrdsSettings, progress: Progress) -> Fetched:
    """Fetches into ``incoming/wrds/TICKER/DAY/``. It connects only if something is lacking.

    Parameters
    ----------
    manifest : Manifest
        Of the locked lake. What it has loaded once is not fetched again.
    settings : WrdsSettings
        The account, symbols and days.
    progress : Progress
        Counts symbol-days.

    Returns
    -------
    Fetched
        How many came, and why the others did not.
    """
    if not settings.username or not settings.start:
        raise UsageError("WRDS needs an account and a first day: set wrds.username and wrds.start.")
    layout, fetched = manifest.layout, Fetched()
    if settings.start < FIRST_DAY:
        fetched.warnings.append(f"WRDS serves TAQ from {FIRST_DAY}. Earlier days are left out.")
    first, last = max(settings.start, FIRST_DAY), min(settings.end or date.max, utc_now().date())
    if settings.end and settings.end > last:
        fetched.warnings.append(_not_published([max(first, last + timedelta(1))]))
    kinds = ("trades", "quotes") if settings.quotes else ("trades",)
    held = HeldDays(manifest, read_naming(layout, UniverseSettings()), kinds)
    lacking = [
        (day, symbol)
        for day in _closed_sessions(layout, first, last)
        for symbol in dict.fromkeys(settings.symbols)
        if held.lacking(symbol, day)
    ]
    if not lacking:
        return fetched
    with (
        closing(WrdsService(settings)) as service,
        progress.track("Fetching from WRDS", len(lacking)) as advance,
    ):
        fetch = _Fetch(service, held, fetched)
        try:
            for day, symbol in lacking:
                fetch.day(symbol, day)
                advance(1)
        except WrdsError as error:
            fetched.failures.append(str(error))
        else:
            fetch.judge_empty_days()  # Only the days after one tell a halt from an end.
        fetch.report_tables()
    return fetched


def _closed_sessions(layout: Layout, first: date, last: date) -> list[date]:
    if first > last:
        return []
    market = market_for(MarketSettings(calendar="XNYS"), None, layout.calendars)
    sessions = market.schedule(first, last)
    return sessions.filter(sessions["close"] < utc_now())["date"].to_list()


class _Fetch:
    """Gathers the days that did not come by their cause, so that each cause is told once."""

    def __init__(self, service: WrdsService, held: HeldDays, fetched: Fetched) -> None:
        self._service, self._held, self._fetched = service, held, fetched
        self._tables_of = cache(service.tables_of)
        self._subscribes_to = cache(service.subscribes_to)
        self._unsubscribed: set[int] = set()
        self._unpublished: set[date] = set()
        self._absent: dict[date, str] = {}
        self._forbidden: dict[date, str] = {}
        self._empty: dict[str, list[date]] = defaultdict(list)

    def day(self, symbol: str, day: date) -> None:
        lacking = self._held.lacking(symbol, day)
        if not self._is_served(day, {kind for kinds in lacking.values() for kind in kinds}):
            return
        with suppress(NoRight):
            if any(self._add(ticker, day, kinds) for ticker, kinds in lacking.items()):
                self._fetched.days += 1
            elif lacking and not self._held.has_rows(symbol, day):
                self._empty[symbol].append(day)

    def judge_empty_days(self) -> None:
        failures, warnings = self._fetched.failures, self._fetched.warnings
        for symbol, days in self._empty.items():
            if (last := self._held.last_day_with_rows(symbol)) is None:
                failures.append(
                    f"WRDS has no rows of the symbol {symbol} on these days. Check its spelling: a "
                    "share class follows a dot, as in BRK.A and GOOG.L."
                )
                continue
            if gaps := [day for day in days if day < last]:
                for day in gaps:
                    self._held.mark_empty(symbol, day)
                warnings.append(
                    f"WRDS has no rows of {symbol} on {_days(gaps)}, though it has later ones. If "
                    f"it had another ticker then, add OLD,,LAST_DAY,{symbol} to aliases.csv."
                )
            if since := [day for day in days if day > last]:
                # One day may be a halt, or a quiet day of a thin stock.
                (failures if len(since) > 1 else warnings).append(
                    f"WRDS has no rows of {symbol} after {last}: none on {_days(since)}. If it was "
                    f"renamed, put the new ticker in its place in wrds.symbols, and add "
                    f"{symbol},,{last},NEW to aliases.csv. If it was delisted, take it out."
                )

    def report_tables(self) -> None:
        failures = self._fetched.failures
        failures += [
            f"Your WRDS account does not subscribe to TAQ for {year} (schema taqm_{year}). Ask "
            "your WRDS representative, or choose other dates."
            for year in sorted(self._unsubscribed)
        ]
        if self._forbidden:
            failures.append(
                f"Your WRDS account may not read the {_kinds(self._forbidden.values())} of "
                f"{_days(self._forbidden)}, such as {_first_table(self._forbidden)}. Ask your WRDS "
                "representative, or choose other dates; wrds.quotes=false takes trades alone."
            )
        if self._absent:
            failures.append(
                f"WRDS has no table of the {_kinds(self._absent.values())} of "
                f"{_days(self._absent)}, such as {_first_table(self._absent)}, though it is long "
                "due. Ask your WRDS representative, or choose other dates."
            )
        if self._unpublished:
            self._fetched.warnings.append(_not_published(self._unpublished))

    def _add(self, ticker: str, day: date, kinds: list[str]) -> bool:
        def copy(kind: str, target: Path) -> int:
            try:
                return self._service.copy_day(kind, ticker, day, target)
            except NoRight:
                self._forbidden[day] = kind
                raise

        return self._held.add(ticker, day, kinds, copy)

    def _is_served(self, day: date, kinds: Collection[str]) -> bool:
        if not self._subscribes_to(day.year):
            self._unsubscribed.add(day.year)
            return False
        tables = self._tables_of(day.year)
        if not (missing := sorted(kind for kind in kinds if table_name(kind, day) not in tables)):
            return True
        if self._is_overdue(missing[-1], day):
            self._absent[day] = missing[-1]
        else:
            self._unpublished.add(day)
        return False

    def _is_overdue(self, kind: str, day: date) -> bool:
        """Whether WRDS has gone on to later days, or should have begun that year by now."""
        today, own = utc_now().date(), table_name(kind, day)
        prefix = own.partition("_")[0]
        if not any(name.startswith(prefix) for name in self._tables_of(day.year)):
            return today - day > _TIME_TO_OPEN_A_YEAR
        years = range(day.year, today.year + 1)
        return any(
            name.startswith(prefix) and name > own
            for year in years
            for name in self._tables_of(year)
        )


def _days(days: Collection[date]) -> str:
    return f"{min(days)} and {len(days) - 1:,} later day(s)" if len(days) > 1 else str(min(days))


def _kinds(kinds: Iterable[str]) -> str:
    return " or ".join(sorted(set(kinds), reverse=True))


def _first_table(kinds: dict[date, str]) -> str:
    day = min(kinds)
    return f"taqm_{day.year}.{table_name(kinds[day], day)}"


def _not_published(days: Collection[date]) -> str:
    return f"WRDS has not yet published {_days(days)}. A later fetch will try again."
