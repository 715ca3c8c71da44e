"""When a book's number goes into its history, and the rows that it adds there."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.lake.books import Issue
from voltick.lake.manifest import day_of
from voltick.lake.quoting import quoted_text
from voltick.lake.reader import fetch_frame
from voltick.lake.runs import utc_now
from voltick.tables.book import RISK_HISTORY, RISK_POSITIONS, RISK_REPLACED

Tables = dict[str, pl.DataFrame]
_LEAST_PROGRESS = 0.01


def to_issue(offered: Issue, issues: Mapping[int, Issue], reached: int | None) -> Issue | None:
    """``offered`` with its number, if it is news. ``reached`` is the date of the last number.

    Only other positions or later prices are news, and only while the next day's outcome is open.
    """
    if reached is None:
        reached = max((day for day, one in issues.items() if one.positions), default=0)
    if (standing := issues.get(offered.date)) is None:
        # Data that a removal has taken back do not make it an earlier evening.
        return offered if offered.date > reached else None
    is_closed = (
        offered.date < reached
        or standing.profit_date is not None
        or (offered.is_in_hindsight and not standing.is_in_hindsight)
    )
    is_news = offered.positions is not None and (
        offered.positions != standing.positions
        or offered.progress > standing.progress + _LEAST_PROGRESS
    )
    return replace(offered, issue=standing.issue + 1) if is_news and not is_closed else None


def issued_rows(issue: Issue, rows: pl.DataFrame) -> Tables:
    """``rows`` are those of ``RISK``, with the book's name."""
    stamped = rows.with_columns(date=day_of(issue.date), issue=issue.issue, issued_at=utc_now())
    return {RISK_HISTORY.name: stamped[:1], RISK_POSITIONS.name: stamped[1:]}


def stored_rows(database: DuckDBPyConnection, issue: Issue) -> Tables:
    own = f"book = {quoted_text(issue.book)} AND date = '{day_of(issue.date)}'"
    return {
        table.name: table.conform(fetch_frame(database, f"FROM {table.name} WHERE {own}"))
        for table in (RISK_HISTORY, RISK_POSITIONS)
    }


def replaced_rows(database: DuckDBPyConnection, issue: Issue) -> Tables:
    whole, positions = stored_rows(database, issue).values()
    stamp = pl.lit(whole["issued_at"].first(), pl.Datetime)
    positions = positions.with_columns(issue=issue.issue, issued_at=stamp)
    return {RISK_REPLACED.name: pl.concat(map(RISK_REPLACED.conform, (whole, positions)))}
