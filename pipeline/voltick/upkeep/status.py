"""What in a lake needs a person. It takes no lock, so it works during a refresh."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.atomic import write_atomically
from voltick.findings.doubts import acknowledged_keys, doubts_of
from voltick.findings.finding import Finding
from voltick.findings.freshness import freshness, latest_days
from voltick.lake.layout import Layout
from voltick.lake.reader import applied_hours, connect, fetch_rows
from voltick.lake.runs import lost_settings, unfinished_run
from voltick.lake.settings import Settings
from voltick.lake.settings_file import load_settings
from voltick.lake.side_tables import Naming, read_side_tables, split_tickers
from voltick.lake.tables import FLAG_MEANINGS
from voltick.tables.book import STATUS
from voltick.tables.day_flags import DAY_FLAGS, DayFlag
from voltick.upkeep.book_alarms import book_findings

Row = dict[str, Any]
_NEWS_DAYS = 5
# Without a calendar, a closure this long may be a holiday, as at the lunar new year.
_LONGEST_HOLIDAY = 10
_CUT_SHORT = "Prices stop early or start late: the file may be incomplete."

_DOUBTFUL_DAYS = """
    WITH doubtful AS (
        SELECT *, row_number() OVER (PARTITION BY symbol ORDER BY date DESC) AS age FROM days
        QUALIFY len(flags) > 0 OR missing_before > 0
    )
    SELECT doubtful.*, calendar
    FROM doubtful JOIN (SELECT symbol, calendar FROM summary) USING (symbol)
    ORDER BY symbol, date
"""


@dataclass(frozen=True)
class Status:
    last_run: Row
    assets: int
    last_date: date | None
    findings: Sequence[Finding]
    acknowledged: frozenset[str]

    @property
    def new(self) -> list[Finding]:
        return [f for f in self.findings if f.needs_person and f.key not in self.acknowledged]

    def to_frame(self) -> pl.DataFrame:
        def row(found: Finding) -> Row:
            state = "acknowledged" if found.key in self.acknowledged else "new"
            named = {name: getattr(found, name) for name in ("kind", "subject", "detail", "key")}
            return named | {
                "date": found.day,
                "state": state if found.needs_person else "information",
            }

        return STATUS.from_rows(list(map(row, self.findings)))


def lake_status(layout: Layout, due: date | None = None) -> Status:
    """``due`` is the last day that every asset should have."""
    with connect(layout) as database:
        settings = load_settings(layout.settings).with_applied(applied_hours(database))
        recent = latest_days(database)
        findings = [
            *_lake_findings(layout),
            *book_findings(database),
            *_file_findings(database),
            *_asset_findings(database, settings),
            *_basket_findings(database),
            *freshness(database, recent, settings, due),
            *_day_findings(database),
        ]
        findings = _without_contracts(findings, layout, settings)
        last_run = fetch_rows(database, "FROM runs ORDER BY run_id DESC LIMIT 1")[0]
        assets = fetch_rows(database, "SELECT count(*) AS assets FROM summary")[0]["assets"]
    last_date = max((asset["dates"][0] for asset in recent), default=None)
    return Status(last_run, assets, last_date, findings, acknowledged_keys(layout))


def alarms(
    layout: Layout, database: DuckDBPyConnection, symbols: Sequence[str] = ()
) -> list[Finding]:
    """The unacknowledged findings that bear on today's numbers, of these assets or of all with
    the books. A refused book is left to the run, which lists it among its failures."""
    settings = load_settings(layout.settings).with_applied(applied_hours(database))
    late = list(freshness(database, latest_days(database), settings))
    findings = [] if symbols else list(book_findings(database))
    late = [finding for finding in late if not symbols or finding.subject in symbols]
    findings += _without_contracts(late, layout, settings)
    seen = acknowledged_keys(layout)
    return [one for one in findings if one.needs_person and not (one.is_failure or one.key in seen)]


def acknowledge(layout: Layout, findings: Iterable[Finding]) -> None:
    """Silences exactly these faults, and forgets those that are gone."""
    keys = sorted({finding.key for finding in findings})
    write_atomically(layout.acknowledged, "\n".join(keys).encode())


def _lake_findings(layout: Layout) -> Iterator[Finding]:
    if began := unfinished_run(layout):
        detail = (
            f"The run that began on {began[:16].replace('T', ' ')} UTC did not finish, so the "
            "results are those from before it. `voltick run` goes on from its work."
        )
        yield Finding("interrupted run", "", detail, version=began)
    if not layout.settings.exists():
        yield Finding("lost settings", "", lost_settings(layout))


def _file_findings(database: DuckDBPyConnection) -> Iterator[Finding]:
    for file in fetch_rows(database, "FROM files WHERE is_current ORDER BY path"):
        status, path, note = file["status"], file["path"], file["note"]
        if status in ("refused", "unreadable"):
            yield Finding(f"{status} file", path, note, version=file["hash"])
        elif status == "waiting":
            yield Finding("waiting file", path, note, needs_person=False)
        elif file["rejected_rows"] and status != "removed":
            detail = f"{file['rejected_rows']:,} row(s); see the table rejects."
            yield Finding("unreadable rows", path, detail, version=file["hash"])


def _asset_findings(database: DuckDBPyConnection, settings: Settings) -> Iterator[Finding]:
    rows = fetch_rows(database, "FROM summary ORDER BY symbol")
    for row in rows:
        if "failed" in row["flags"]:
            yield Finding("failed asset", row["symbol"], row["note"], version=row["note"])
        if "clock_suspect" in row["flags"]:
            yield Finding("suspicious clock", row["symbol"], FLAG_MEANINGS["clock_suspect"])
        if "hours_mismatch" in row["flags"]:
            yield Finding("other hours", row["symbol"], row["hours_note"] or row["note"])
        if day := row["influential_date"]:
            detail = f"{day}: {FLAG_MEANINGS['influential_day']}"
            yield Finding("influential day", row["symbol"], detail, version=str(day))
    for symbol, advice in split_tickers({row["symbol"] for row in rows}).items():
        yield Finding("two spellings", symbol, advice, needs_person=False)
    absent = set(settings.universe.symbols) - set(settings.universe.exclude)
    for symbol in sorted(absent - {row["symbol"] for row in rows}):
        yield Finding("absent asset", symbol, "It is in the universe, but no source has it.")


def _basket_findings(database: DuckDBPyConnection) -> Iterator[Finding]:
    for row in fetch_rows(database, "FROM baskets WHERE list_contains(flags, 'failed')"):
        yield Finding("failed basket", row["basket"], row["note"], version=row["note"])


def _without_contracts(
    findings: Sequence[Finding], layout: Layout, settings: Settings
) -> list[Finding]:
    """A contract is thin before its time and silent after. Its continuous symbol speaks for it."""
    contracts = _contracts(layout, settings, {finding.subject for finding in findings})
    return [
        finding
        for finding in findings
        if finding.subject not in contracts or finding.kind in ("failed asset", "conflict")
    ]


def _contracts(layout: Layout, settings: Settings, symbols: Iterable[str]) -> set[str]:
    listed = read_side_tables(layout, Naming()).rolls.values()
    rolls = [settings.for_symbol(name).roll for name in settings.symbols]
    matched = {name for name in symbols if any(roll.matches(name) for roll in rolls)}
    return (matched - set(settings.symbols)) | {name for own in listed for name in own.values()}


def _day_findings(database: DuckDBPyConnection) -> Iterator[Finding]:
    for day in fetch_rows(database, _DOUBTFUL_DAYS):
        symbol, flags, is_recent = day["symbol"], day["flags"], day["age"] <= _NEWS_DAYS
        if missing := day["missing_before"]:
            is_holiday = day["calendar"] is None and missing <= _LONGEST_HOLIDAY
            yield Finding(
                "missing sessions", symbol, str(missing), day["date"], needs_person=not is_holiday
            )
        if "conflict" in flags or "disputed_value" in flags:
            yield Finding("conflict", symbol, day["note"], day["date"])
        yield from doubts_of(day)
        if "excluded" in flags or "included" in flags:
            continue
        for flag in flags:
            known = DAY_FLAGS.get(flag, DayFlag("know", flag))
            alarm, detail = known.alarm, f"{known.meaning} [{flag}]"
            if flag == "short_day":
                # An early close makes a short day too, but its prices cover their session.
                alarm, detail = "always" if day["coverage"] < 12 / 13 else "never", _CUT_SHORT
            elif flag == "variance_outlier" and not day["is_used"]:
                alarm = "never"
            if (
                alarm != "never"
                and not known.is_doubt
                and flag not in ("conflict", "disputed_value")
            ):
                is_alarm = alarm == "always" or is_recent
                yield Finding("suspicious day", symbol, detail, day["date"], flag, is_alarm)
