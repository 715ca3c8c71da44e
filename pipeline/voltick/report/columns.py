"""Rows of results as tables of text, and the columns that several outputs show."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from voltick.report import labels
from voltick.report.labels import MISSING, Row, interval, meanings, number, p_value, sentence
from voltick.tables.day_flags import DAY_FLAGS

_SHARES = ("remaining_22", "remaining_66", "remaining_252", "slow_share")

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


def remarks(
    rows: Sequence[Row],
    name: Cell,
    result: str,
    *,
    name_all: bool = False,
    said: Collection[str] = (),
) -> list[str]:
    """Each flag, and each reason for a missing ``result``, once, with the rows it concerns.

    The flags of days are left to the top of the asset's page, which names the days, and so are
    the flags in ``said``.
    """
    concerned: dict[str, dict[str, None]] = {}
    for row in rows:
        reason = [sentence(row["note"])] if row[result] is None and row["note"] else []
        flags = [flag for flag in row["flags"] if flag not in DAY_FLAGS and flag not in said]
        for text in meanings([flags]) + reason:
            concerned.setdefault(text, {})[name(row)] = None
    everyone = set(map(name, rows))
    return [
        text if len(who) == len(everyone) and not name_all else f"{', '.join(who)}: {text}"
        for text, who in concerned.items()
    ]


def _forward_filter_set(row: Row) -> str:
    return "empty" if "empty_set" in row["flags"] and row["ff_lower"] is None else span("ff")(row)


def _statistic(row: Row, key: str) -> str:
    if row["statistic"].endswith("half_life"):
        return labels.half_life(row[key])
    return labels.percent(row[key], 0) if row["statistic"] in _SHARES else number(row[key], 2)


def half_life(key: str) -> Cell:
    return lambda row: labels.half_life(row[key])


def half_life_span(prefix: str) -> Cell:
    return lambda row: labels.half_lives(row[f"{prefix}_lower"], row[f"{prefix}_upper"])


def _with_interval(estimate: Cell, limits: Cell | None, row: Row) -> str:
    if limits is None or limits(row) == MISSING:
        return estimate(row)
    return f"{estimate(row)} [{limits(row).replace(' to ', ', ')}]"


def _half_life_in_answer(row: Row) -> str:
    text = labels.half_life(labels.half_life_in(row))
    return text if text == MISSING or labels.step(row) == "session" else f"{text} rows"


def _best_instrument(row: Row) -> str:
    best = row["top_by_f"] or MISSING
    return f"{best} +{row['n_tied_with_top']}" if row["n_tied_with_top"] else best


def _standing(row: Row) -> str:
    if row["first_stage_f"] is None:
        return row["note"] or ""
    is_tied = row["tied_with_leader"] and row["f_rank"] != 1
    said = {"weak": row["is_weak"], "tied with the best F": is_tied}
    return ", ".join(text for text, holds in said.items() if holds)


ANSWER_COLUMNS: Mapping[str, tuple[Cell, Cell | None]] = {
    "Persistence": (
        lambda row: "cannot tell" if "cannot_tell" in row["flags"] else number(row["estimate"]),
        span("ci"),
    ),
    "OLS": (value("ols_estimate"), None),
    "Half-life": (_half_life_in_answer, half_life_span("half_life")),
    "Left after a year": (
        value("left_after_year", 0, labels.percent),
        lambda row: labels.shares(row["left_lower"], row["left_upper"]),
    ),
    "Best instrument": (_best_instrument, None),
}
"""The answer in a row of ``summary``: each header's estimate, and its interval if it has one."""
ANSWER_IN_A_LINE: Columns = {
    header: partial(_with_interval, *cells) for header, cells in ANSWER_COLUMNS.items()
}
COMPONENT_COLUMNS: Columns = {
    "Statistic": lambda row: labels.STATISTICS[row["statistic"]],
    "Measure": word("measure"),
    "Estimate": lambda row: _statistic(row, "value"),
    "Interval": lambda row: f"{_statistic(row, 'ci_lower')} to {_statistic(row, 'ci_upper')}",
    "Assumes": lambda row: labels.ASSUMPTIONS[row["statistic"]],
}
ACCURACY_COLUMNS: Columns = {
    "Measure": word("measure"),
    "Rank": value("rank", 0),
    "QLIKE": value("qlike", 4),
    "Gap": value("gap", 4),
    "p": lambda row: p_value(row["gap_p"]),
}
FIT_COLUMNS: Columns = {
    "Persistence": value("estimate", 4),
    "Std. error": value("std_error", 4),
    "Interval": span("ci", 4),
    "One-root half-life": half_life("half_life"),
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
