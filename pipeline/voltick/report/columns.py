"""Rows of results as tables of text, and the columns that several outputs show."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from voltick.report.labels import (
    MISSING,
    STATISTICS,
    Row,
    interval,
    meanings,
    number,
    p_value,
    sentence,
)

Cell = Callable[[Row], str]
Columns = Mapping[str, Cell]
"""Each column's header, and what it shows of a row."""


@dataclass(frozen=True)
class TextTable:
    """False if it has no row."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int]
    highlighted: int | None
    notes: Sequence[str]

    def __len__(self) -> int:
        return len(self.rows)


def tabulate(
    rows: Iterable[Row],
    columns: Columns,
    *,
    text: Collection[str] = (),
    highlighted: int | None = None,
    notes: Sequence[str] = (),
) -> TextTable:
    """The first column and those named in ``text`` hold words, and the others numbers."""
    cells = [[show(row) for show in columns.values()] for row in rows]
    flush_left = [place for place, header in enumerate(columns) if not place or header in text]
    return TextTable(list(columns), cells, flush_left, highlighted, notes)


def word(key: str, missing: str = MISSING) -> Cell:
    return lambda row: str(row[key] or missing)


def value(key: str, digits: int = 3, show: Callable[[Any, int], str] = number) -> Cell:
    return lambda row: show(row[key], digits)


def span(prefix: str, digits: int = 3) -> Cell:
    """The interval in the columns ``<prefix>_lower`` and ``<prefix>_upper``."""
    return lambda row: interval(row[f"{prefix}_lower"], row[f"{prefix}_upper"], digits)


def remarks(rows: Sequence[Row], name: Cell, result: str, *, name_all: bool = False) -> list[str]:
    """Each flag, and each reason for a missing ``result``, once, with the rows it concerns."""
    concerned: dict[str, dict[str, None]] = {}
    for row in rows:
        reason = [sentence(row["note"])] if row[result] is None and row["note"] else []
        for text in meanings([row["flags"]]) + reason:
            concerned.setdefault(text, {})[name(row)] = None
    everyone = set(map(name, rows))
    return [
        text if len(who) == len(everyone) and not name_all else f"{', '.join(who)}: {text}"
        for text, who in concerned.items()
    ]


def _forward_filter_set(row: Row) -> str:
    return "empty" if "empty_set" in row["flags"] and row["ff_lower"] is None else span("ff")(row)


def _digits(row: Row) -> int:
    return 1 if row["statistic"].endswith("half_life") else 2


def _standing(row: Row) -> str:
    if row["first_stage_f"] is None:
        return row["note"] or ""
    is_tied = row["tied_with_leader"] and row["f_rank"] != 1
    return ", ".join(["weak"] * bool(row["is_weak"]) + ["tied with the best F"] * bool(is_tied))


SUMMARY_COLUMNS: Columns = {
    "Symbol": word("symbol"),
    "Calendar": word("calendar"),
    "Measure": word("measure"),
    "Days": value("n_days", 0),
    "Last day": word("last_date"),
    "OLS": value("ols_estimate"),
    "Persistence": lambda row: (
        "cannot tell" if "cannot_tell" in row["flags"] else number(row["estimate"])
    ),
    "Interval": span("ci"),
    "Half-life": value("half_life", 1),
    "Move half-life": value("move_half_life", 1),
}
COMPONENT_COLUMNS: Columns = {
    "Statistic": lambda row: STATISTICS[row["statistic"]],
    "Measure": word("measure"),
    "Estimate": lambda row: number(row["value"], _digits(row)),
    "Interval": lambda row: span("ci", _digits(row))(row),
}
ACCURACY_COLUMNS: Columns = {
    "Measure": word("measure"),
    "Rank": value("rank", 0),
    "QLIKE": value("qlike", 4),
    "Gap": value("gap", 4),
    "p": lambda row: p_value(row["gap_p"]),
}
LEADER_COLUMNS: Columns = {
    "Best by F": word("top_by_f"),
    "Best by strength": word("top_by_strength"),
}
FIT_COLUMNS: Columns = {
    "Persistence": value("estimate", 4),
    "Std. error": value("std_error", 4),
    "Interval": span("ci", 4),
    "Half-life": value("half_life", 1),
    "Noise ratio": value("noise_ratio", 2),
    "First-stage F": value("first_stage_f", 1),
    "Unit-root p": lambda fit: p_value(fit["unit_root_p"]),
    "Rows": value("n_obs", 0),
}
INSTRUMENT_COLUMNS: Columns = {
    "Instrument": word("instrument"),
    "Rank by F": value("f_rank", 0),
    "F": value("first_stage_f", 1),
    "Rank by strength": value("strength_rank", 0),
    "Mean strength": value("mean_strength"),
    "FF set": _forward_filter_set,
    "Remark": _standing,
}
