"""One book's positions in; its risk, and what is to be kept of it, out. It commits nothing."""

import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from voltick.book.assessment import Assessor, NoForecast
from voltick.book.positions import Position
from voltick.book.values import by_asset
from voltick.fingerprint import fingerprint
from voltick.lake import parquet
from voltick.lake.books import Issue
from voltick.lake.layout import Layout
from voltick.lake.manifest import day_number
from voltick.lake.pieces import DamagedFile, DataFile
from voltick.lake.reader import open_snapshot
from voltick.lake.results import ResultPart
from voltick.lake.settings import Settings
from voltick.stages.books.issuing import issued_rows, replaced_rows, to_issue
from voltick.stages.books.profits import new_profits
from voltick.stages.execution.task import failure_message
from voltick.tables.book import BOOK_POSITIONS, BOOKS, RISK, Alarm, alarms_of


class LastNumber(NamedTuple):
    """What is remembered of the last time that a book had a number."""

    date: int | None = None
    symbols: Sequence[str] = ()

    @classmethod
    def of(cls, part: ResultPart | None) -> "LastNumber":
        return cls(*json.loads(part.summary)) if part else cls()


@dataclass(frozen=True)
class BookJob:
    layout: Layout
    label: str
    snapshot: Path
    """The lake's tables as this refresh will publish them."""
    settings: Settings
    positions: Mapping[str, Position]
    refusal: str | None
    """Why the positions could not be read."""
    damage: str | None
    """A data file that the book needs is not as it was committed."""
    stored: ResultPart | None
    issues: Mapping[int, Issue]
    batches: tuple[int, int]
    """For the book as it stands and for its history, since a repair gives up whole batches."""


@dataclass(frozen=True)
class BookMeasured:
    alarms: tuple[Alarm, ...]
    part: ResultPart | None
    """None if the book stands as it stood."""
    batches: Sequence[tuple[int, int, Sequence[DataFile]]]
    failures: Sequence[str]
    issues: Sequence[Issue] = ()


def measure_book(job: BookJob) -> BookMeasured:
    """Measures a book's risk, issues it if it is news, and fills in the profits now known."""
    if job.damage:
        raise DamagedFile(job.damage)
    with closing(open_snapshot(job.snapshot)) as database:
        assessor, last = Assessor(database, job.layout, job.settings), LastNumber.of(job.stored)
        symbols = list(by_asset(job.positions, assessor.assets))
        rows, progress = _assessed(job, assessor, symbols, last)
        writer, issues = parquet.BatchWriter(job.layout, job.batches[1]), dict(job.issues)
        if day := rows["date"][0]:
            has_number = rows["var_99"][0] is not None
            offered = Issue(
                book=job.label,
                date=day_number(day),
                piece=0,
                issue=1,
                positions=_digest(job.positions) if has_number else None,
                progress=progress,
                is_in_hindsight=assessor.recent.has_closed_since(symbols or last.symbols, day),
            )
            if issue := to_issue(offered, issues, last.date):
                if issue.date in issues:
                    writer.add(replaced_rows(database, issues[issue.date]))
                issues[issue.date] = replace(issue, piece=writer.add(issued_rows(issue, rows)))
            last = LastNumber(offered.date, symbols) if has_number else last
        for issue, tables in list(new_profits(assessor, issues)):
            # The snapshot has the rows of an issue that was replaced just now.
            if issues[issue.date] is job.issues.get(issue.date):
                issues[issue.date] = replace(issue, piece=writer.add(tables))
    standing = _as_it_stands(job, rows, last)
    return replace(
        standing,
        issues=[issue for day, issue in issues.items() if issue is not job.issues.get(day)],
        batches=[*standing.batches, (writer.batch, writer.count, writer.finish())],
    )


def book_failed(job: BookJob, error: Exception) -> BookMeasured:
    """Yesterday's number must not pass for today's, so the book stands as refused."""
    return _as_it_stands(job, _refused(job, failure_message(error)), LastNumber.of(job.stored))


def _assessed(
    job: BookJob, assessor: Assessor, symbols: Sequence[str], last: LastNumber
) -> tuple[pl.DataFrame, float]:
    reason = job.refusal
    if reason is None:
        try:
            made = assessor.assess(job.positions, var_limit=job.settings.books[job.label].var_limit)
            return made.result.to_frame().with_columns(book=pl.lit(job.label)), made.progress
        except NoForecast as lack:
            reason = " ".join(f"{symbol}: {why}" for symbol, why in lack.reasons.items())
    recent = assessor.recent
    days = map(recent.date_of, (symbols, last.symbols, list(recent.assets)))
    return _refused(job, reason, next(filter(None, days), None)), 0.0


def _refused(job: BookJob, reason: str, day: date | None = None) -> pl.DataFrame:
    limit = job.settings.books[job.label].var_limit
    row = {"date": day, "var_limit": limit, "flags": ["refused"], "note": reason}
    return RISK.from_rows([row]).with_columns(book=pl.lit(job.label))


def _as_it_stands(job: BookJob, rows: pl.DataFrame, last: LastNumber) -> BookMeasured:
    whole, digest = rows.row(0, named=True), fingerprint(rows.write_json())
    alarms = alarms_of(whole["flags"])
    failures = [f"Book {job.label}: {whole['note']}"] if Alarm.REFUSED in alarms else []
    if job.stored and job.stored.inputs == digest:
        return BookMeasured(alarms, None, (), failures)
    writer = parquet.BatchWriter(job.layout, job.batches[0])
    piece = writer.add({BOOKS.name: rows[:1], BOOK_POSITIONS.name: rows[1:]})
    part = ResultPart(piece, "", digest, json.dumps(last))
    return BookMeasured(alarms, part, [(writer.batch, writer.count, writer.finish())], failures)


def _digest(positions: Mapping[str, Position]) -> str:
    """Of the sizes alone, so that a file that is saved again in another way is no news."""
    sizes = ((name, own.value, own.quantity) for name, own in positions.items())
    return fingerprint(sorted(f"{name} {value:.10g} {units:.10g}" for name, value, units in sizes))
