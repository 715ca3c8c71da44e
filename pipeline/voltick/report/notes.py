"""Flags and notes in words: each once, at its level, with the days that it concerns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import fetch_rows
from voltick.report import labels
from voltick.report.labels import Row
from voltick.results import some_of
from voltick.tables.day_flags import DAY_FLAGS
from voltick.tables.flags import Level
from voltick.tables.ranking import RANKING_FLAGS

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_MOST_NAMES, _MOST_DAYS = 5, 3


class Case(NamedTuple):
    days: str = ""
    """In words; empty for a flag of the whole asset."""
    note: str | None = None
    """The figures and any line to paste; for days, those of the latest."""
    n_days: int = 1


Raised = dict[str, dict[str, Case]]
"""For each flag, the symbols that have it."""


def flags_in(rows: Sequence[Row], levels: Collection[Level]) -> Raised:
    """Those that the rows themselves carry."""
    raised: Raised = defaultdict(dict)
    for row in rows:
        for flag in row["flags"]:
            if labels.flag_level(flag) in levels:
                day = row.get("influential_date") if flag == "influential_day" else None
                note = row.get("hours_note") if flag == "hours_mismatch" else None
                raised[flag][row["symbol"]] = Case(str(day or ""), note)
    return raised


def flags_of(
    database: DuckDBPyConnection, summaries: Sequence[Row], levels: Collection[Level]
) -> Raised:
    """The assets' own flags and those of their days. A day that the user has listed is settled."""
    raised = flags_in(summaries, levels)
    if not summaries:
        return raised
    wanted = ", ".join(
        quoted_text(code) for code, flag in DAY_FLAGS.items() if flag.level in levels
    )
    query = (
        f"SELECT flag, symbol, count(*) AS n_days, max(date, {_MOST_DAYS}) AS latest, "
        "arg_max_null(note, date) AS note "
        "FROM (SELECT symbol, date, flags, note, unnest(flags) AS flag FROM days "
        f"WHERE {among([row['symbol'] for row in summaries])}) WHERE flag IN ({wanted}) "
        "AND (flag = 'excluded' OR NOT list_has_any(flags, ['excluded', 'included'])) "
        # An impossible variance carries both flags, and its own says more.
        "AND NOT (flag = 'wrong_scale' AND list_contains(flags, 'impossible_variance')) "
        "GROUP BY ALL ORDER BY flag, symbol"
    )
    raised = defaultdict(dict, {flag: who for flag, who in raised.items() if flag not in DAY_FLAGS})
    for row in fetch_rows(database, query):
        days = ", ".join(map(str, sorted(row["latest"])))
        if earlier := row["n_days"] - len(row["latest"]):
            days += f" and {labels.counted(earlier, 'earlier day')}"
        raised[row["flag"]][row["symbol"]] = Case(days, row["note"], row["n_days"])
    return raised


def flag_notes(raised: Raised) -> list[str]:
    """A paragraph for each flag, after the symbols that have it. What needs a person is first."""
    notes = []
    for flag in _by_level(raised):
        cases = raised[flag]
        who = [f"{symbol} ({case.days})" if case.days else symbol for symbol, case in cases.items()]
        notes.append(f"{some_of(who, _MOST_NAMES)}: {_explained(flag, cases)}")
    return notes


def own_flag_notes(raised: Raised) -> list[str]:
    """The same for one asset, which needs no naming."""
    notes = []
    for flag in _by_level(raised):
        (case,) = raised[flag].values()
        notes.append((f"{case.days}: " if case.days else "") + _explained(flag, raised[flag]))
    return notes


def stored_notes(rows: Iterable[Row]) -> list[str]:
    """Each of the rows' notes once, after the symbols that it concerns."""
    concerned: dict[str, dict[str, None]] = {}
    for row in rows:
        for part in notes_by_cause(row):
            concerned.setdefault(part, {})[row["symbol"]] = None
    paragraphs: dict[tuple[str, ...], list[str]] = {}
    for part, who in concerned.items():
        paragraphs.setdefault(tuple(who), []).append(part)
    return [f"{some_of(who, _MOST_NAMES)}: {' '.join(parts)}" for who, parts in paragraphs.items()]


def run_notes(database: DuckDBPyConnection, summaries: Sequence[Row]) -> list[str]:
    """What a run says under its table: what needs a person, and why an answer is missing or
    makes no use of intraday rows."""
    lacking = filter(_falls_short, summaries)
    return flag_notes(flags_of(database, summaries, ["act"])) + stored_notes(map(_why, lacking))


def _falls_short(summary: Row) -> bool:
    is_makeshift = summary["measure"] == "log_sq_ret" and summary["price_source"] != "daily"
    return is_makeshift or summary["estimate"] is None or "failed" in summary["flags"]


def notes_by_cause(row: Row) -> list[str]:
    """A row of ``summary`` keeps its causes apart, and any other has one."""
    if row.get("notes") is not None:
        return row["notes"]
    return [labels.sentence(row["note"])] if row["note"] else []


def _why(summary: Row) -> Row:
    """Where the data cannot tell, the stored note speaks only of lesser things."""
    if "cannot_tell" in summary["flags"] and "failed" not in summary["flags"]:
        return summary | {"notes": [labels.meaning("cannot_tell")]}
    return summary


def _by_level(raised: Raised) -> list[str]:
    return sorted(raised, key=lambda flag: labels.flag_level(flag) != "act")


def _explained(flag: str, cases: Mapping[str, Case]) -> str:
    text, (symbol, case) = labels.meaning(flag), next(iter(cases.items()))
    if flag in RANKING_FLAGS:
        text = f"On the robust set from daily returns: {text}"
    if case.note and not case.days:
        text += f" {case.note}"
    elif case.days and flag in DAY_FLAGS and DAY_FLAGS[flag].is_doubt:
        text += _of_each_doubt(cases)
    elif case.note and labels.flag_level(flag) == "act":
        text += f" On the latest such day of {symbol}: {labels.sentence(case.note)}"
    return f"{text} [{flag}]"


def _of_each_doubt(cases: Mapping[str, Case]) -> str:
    """Each day in doubt has its own lines to paste, so one cannot stand for the others."""
    shown = [(symbol, case.note) for symbol, case in cases.items() if case.note][:_MOST_NAMES]
    text = "".join(
        f" On the latest such day of {symbol}: {labels.sentence(note)}" for symbol, note in shown
    )
    if more := sum(case.n_days for case in cases.values()) - len(shown):
        text += f" `voltick status --all` has {labels.counted(more, 'more day')}."
    return text
