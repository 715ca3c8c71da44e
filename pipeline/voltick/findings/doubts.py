"""Days that the data cannot decide. They alarm until they are settled or acknowledged."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from voltick.findings.finding import Finding
from voltick.lake.layout import Layout
from voltick.lake.quoting import among
from voltick.lake.reader import fetch_rows
from voltick.lake.settings import Settings
from voltick.results import sentences
from voltick.tables.day_flags import DAY_FLAGS, day_flags_that

_DOUBTS = day_flags_that(lambda flag: flag.is_doubt)
OF_A_RETURN = ("possible_split", "unconfirmed_close")


def doubts_of(day: Mapping[str, Any]) -> Iterator[Finding]:
    """From a row of ``days``. An inclusion settles a doubt about the day's variance.

    The note of a doubt about its return holds the lines that settle it.
    """
    flags = day["flags"]
    for flag in () if "excluded" in flags else _DOUBTS:
        if flag in flags and (flag in OF_A_RETURN or "included" not in flags):
            remedy = None if flag in OF_A_RETURN else DAY_FLAGS[flag].meaning
            detail = str(sentences(day["note"], remedy, f"[{flag}]"))
            yield Finding("suspicious day", day["symbol"], detail, day["date"], flag)


def acknowledged_keys(layout: Layout) -> frozenset[str]:
    return frozenset(
        layout.acknowledged.read_text().split() if layout.acknowledged.exists() else ()
    )


def open_doubts(
    database: DuckDBPyConnection, layout: Layout, settings: Settings, symbols: Sequence[str]
) -> list[Finding]:
    """Those on which today's forecasts or tails rest, and that nobody has acknowledged."""
    query = (
        "SELECT symbol, date, flags, note, count(*) OVER (PARTITION BY symbol ORDER BY date DESC) "
        f"AS age FROM days WHERE {among(symbols)} QUALIFY list_has_any(flags, {_DOUBTS}) "
        "ORDER BY symbol, date"
    )
    seen = acknowledged_keys(layout)
    return [
        doubt
        for day in fetch_rows(database, query)
        if day["age"] <= settings.for_symbol(day["symbol"]).forecasts.days_remembered
        for doubt in doubts_of(day)
        if doubt.key not in seen
    ]
