"""A book's alarms as findings, for ``status`` and for notifications."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from voltick.findings.finding import Finding
from voltick.lake.reader import fetch_rows
from voltick.lake.tables import FLAG_MEANINGS
from voltick.results import sentences, some_of
from voltick.tables.book import ALARM_FLAGS, Alarm, alarms_of

Row = Mapping[str, Any]
_MOST_NAMES = 5


def book_findings(database: DuckDBPyConnection) -> Iterator[Finding]:
    """Of every book, as the last refresh left it."""
    positions = defaultdict(list)
    query = "SELECT book, symbol, flags, note FROM book_positions WHERE len(flags) > 0 ORDER BY ALL"
    for row in fetch_rows(database, query):
        positions[row["book"]].append(row)
    for book in fetch_rows(database, "FROM books ORDER BY book"):
        yield from findings_of(book["book"], book, positions[book["book"]])


def findings_of(name: str, book: Row, positions: Sequence[Row]) -> Iterator[Finding]:
    """Each day's breach or stale number is news. A refusal or a doubt is news only once."""
    day, var = book["date"], book["var_99"]
    for alarm in alarms_of(book["flags"]):
        flagged = [row for row in positions if not set(row["flags"]).isdisjoint(ALARM_FLAGS[alarm])]
        symbols = sorted(row["symbol"] for row in flagged)
        who = some_of(symbols, _MOST_NAMES)
        match alarm:
            case Alarm.REFUSED:
                yield refusal(name, book["note"])
            case Alarm.OVER_LIMIT:
                detail = f"Its 99% VaR for {day} is {_amount(var)}, and the limit "
                detail += f"{_amount(book['var_limit'])}."
                yield Finding("book over its limit", name, detail, day, f"{var:.2g}")
            case Alarm.STALE:
                late = f"Its VaR for {day} lacks the latest data of {who}." if who else None
                yield Finding("stale book", name, str(sentences(late, book["note"])), day)
            case Alarm.IN_DOUBT:
                yield Finding("book in doubt", name, _doubt(book, flagged), version=repr(symbols))


def refusal(name: str, reason: str) -> Finding:
    return Finding("refused book", name, reason, version=reason)


def _doubt(book: Row, doubted: Sequence[Row]) -> str:
    notes = [f"{row['symbol']}: {row['note']}" for row in doubted[:_MOST_NAMES]]
    if more := len(doubted) - len(notes):
        notes.append(f"`voltick risk` names {more:,} more.")
    if "assumed_risk" in book["flags"]:
        notes.append(FLAG_MEANINGS["assumed_risk"])
    return str(sentences(*notes))


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
