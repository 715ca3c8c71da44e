"""Fetching the TAQ days that a lake lacks into ``incoming/wrds/SYMBOL/DAY/``."""

from __future__ import annotations

import os
import shutil
from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

from voltick.errors import UsageError
from voltick.lake.deliveries import current_deliveries, delivered_paths
from voltick.lake.manifest import Manifest
from voltick.lake.runs import utc_now
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings
from voltick.settings.wrds import WrdsSettings
from voltick.stages.execution.runner import Progress
from voltick.stages.fetch.wrds_service import TABLES, NotSubscribed, WrdsError, WrdsService

FIRST_DAY = date(2003, 9, 10)


@dataclass
class Fetched:
    days: int = 0
    """Symbol-days with rows."""
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def fetch_wrds(manifest: Manifest, settings: WrdsSettings, progress: Progress) -> Fetched:
    """It connects only if a day is lacking. One that was loaded once is not fetched again."""
    if not settings.username or not settings.start:
        raise UsageError("WRDS needs an account and a first day: set wrds.username and wrds.start.")
    layout, fetched = manifest.layout, Fetched()
    if settings.start < FIRST_DAY:
        fetched.warnings.append(f"WRDS serves TAQ from {FIRST_DAY}. Earlier days are left out.")
    first, last = max(settings.start, FIRST_DAY), min(settings.end or date.max, utc_now().date())
    market = market_for(MarketSettings(calendar="XNYS"), None, layout.calendars)
    sessions = market.schedule(first, last) if first <= last else None
    days = (
        [] if sessions is None else sessions.filter(sessions["close"] < utc_now())["date"].to_list()
    )
    if settings.end and settings.end > last:
        fetched.warnings.append(_not_published([max(first, last + timedelta(1))]))
    root = layout.incoming / "wrds"
    loaded = {
        layout.path_of(path).parent
        for path in {*delivered_paths(manifest), *current_deliveries(manifest)}
    }
    lacking = [
        (day, symbol)
        for day in days
        for symbol in dict.fromkeys(settings.symbols)
        if (folder := root / symbol / str(day)) not in loaded and not folder.exists()
    ]
    if lacking:
        known = {
            folder.parent.name
            for folder in (*loaded, *root.glob("*/2*"))
            if folder.parent.parent == root
        }
        with closing(WrdsService(settings)) as service:
            try:
                _fetch(service, root, lacking, known, settings, fetched, progress)
            except WrdsError as error:
                fetched.failures.append(str(error))
    return fetched


def _fetch(
    service: WrdsService,
    root: Path,
    lacking: list[tuple[date, str]],
    known: set[str],
    settings: WrdsSettings,
    fetched: Fetched,
    progress: Progress,
) -> None:
    kinds = ("trades", "quotes") if settings.quotes else ("trades",)
    unpublished, empty = set(), []
    with progress.track("Fetching from WRDS", len(lacking)) as advance:
        for year, wanted in groupby(lacking, lambda pair: pair[0].year):
            try:
                tables = service.tables_of(year)
                for day, symbol in wanted:
                    if not tables >= {f"{TABLES[kind]}_{day:%Y%m%d}" for kind in kinds}:
                        unpublished.add(day)
                    elif _fetch_day(service, root / symbol / str(day), symbol, day, kinds):
                        fetched.days += 1
                        known.add(symbol)
                    else:
                        empty.append((day, symbol))
                    advance(1)
            except NotSubscribed as error:
                fetched.failures.append(str(error))
    for day, symbol in empty:
        if symbol in known:  # Halted or not listed then. The empty folder saves asking again.
            (root / symbol / str(day)).mkdir(parents=True)
    for symbol in sorted({symbol for _, symbol in empty} - known):
        fetched.failures.append(
            f"WRDS has no rows of the symbol {symbol} on these days. Check its spelling: a share "
            "class follows a dot, as in BRK.A and GOOG.L."
        )
    if unpublished:
        fetched.warnings.append(_not_published(unpublished))


def _fetch_day(
    service: WrdsService, folder: Path, symbol: str, day: date, kinds: Collection[str]
) -> bool:
    """Trades and quotes appear together, by one rename of their folder."""
    draft = folder.parent.parent / ".draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        for kind in kinds:
            if service.copy_day(kind, symbol, day, file := draft / f"{kind}.csv.gz"):
                with file.open("rb+") as written:
                    os.fsync(written.fileno())
            else:
                file.unlink()
        if has_rows := any(draft.iterdir()):
            folder.parent.mkdir(exist_ok=True)
            draft.rename(folder)
        return has_rows
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _not_published(days: Collection[date]) -> str:
    more = f" and {len(days) - 1:,} later day(s)" if len(days) > 1 else ""
    return f"WRDS has not yet published {min(days)}{more}. A later fetch will try again."
