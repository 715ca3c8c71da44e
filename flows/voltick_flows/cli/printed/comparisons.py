"""Tests of equal persistence. Only what is tested is printed, so no number belies a verdict."""

from collections.abc import Sequence
from datetime import date

from voltick.inference.components import wording
from voltick.report.columns import Cell, span, value, word
from voltick.report.labels import Row, p_value, percent
from voltick_flows.cli.printed.rows import print_notes_on, print_rows
from voltick_flows.cli.terminal import print_wrapped

_MOST_CONCLUSIONS = 3


def print_pair(rows: Sequence[Row]) -> None:
    (row,) = rows
    a, b = (f"{row[f'symbol_{end}']} ({row[f'measure_{end}']})" for end in "ab")
    days = f"their {row['n_obs_a']:,} common days" if row["paired"] else "separate days"
    named = [row | {"symbol": f"{row['symbol_b']} against {row['symbol_a']}"}]
    shown = {"Assets": word("symbol")} | _test_columns(adjusted=None)
    print_rows(named, shown, f"Persistence of {b} less that of {a}, on {days}")
    _print_words(named, [row["conclusion"]])


def print_periods(rows: Sequence[Row], split: date | str) -> None:
    """A row for each asset, or for each part of a basket."""
    is_basket, is_searched = "part" in rows[0], isinstance(split, str)
    title = f"Change in persistence {'at an unknown date' if is_searched else f'from {split}'}"
    shown: dict[str, Cell] = {"Part" if is_basket else "Symbol": word("symbol")}
    if is_basket:
        title += f", in the {rows[0]['n_members']:,} members of {rows[0]['basket']}"
        rows = [row | {"symbol": row["part"]} for row in rows]
    elif len(measures := {row["measure"] for row in rows} - {None}) == 1:
        title += f", of {measures.pop()}"
    else:
        shown["Measure"] = word("measure")
    if is_searched:
        shown["Best date"] = word("first_date_b")
    else:
        shown |= {"Days before": value("n_obs_a", 0), "After": value("n_obs_b", 0)}
    is_adjusted = not is_basket and len(rows) > 1
    print_rows(rows, shown | _test_columns("p_adjusted" if is_adjusted else None), title)
    if len(rows) <= _MOST_CONCLUSIONS:
        said = [f"{row['symbol']}: {row['conclusion']}" for row in rows if row["conclusion"]]
    else:
        said = [wording.exclusions(rows) or ""]
    _print_words(rows, [*said, wording.UNKNOWN_DATE if is_searched else None])


def print_members(rows: Sequence[Row]) -> None:
    shown = {"Symbol": word("symbol"), "Common share": value("common_share", 0, percent)}
    title = f"Persistence of each member of {rows[0]['basket']} less that of the rest"
    print_rows([row for row in rows if row["is_pooled"]], shown | _test_columns("p_holm"), title)
    said = [wording.exclusions(rows), wording.AGAINST_THE_REST]
    _print_words([row | {"flags": []} for row in rows], said)


def _test_columns(adjusted: str | None) -> dict[str, Cell]:
    shown: dict[str, Cell] = {
        "Gap in d": value("gap"),
        "Its 95% interval": span("gap"),
        "p": lambda row: p_value(row["p_value"]),
    }
    if adjusted:
        shown["Adjusted p"] = lambda row: p_value(row[adjusted])
    return shown | {"Verdict": word("verdict")}


def _print_words(rows: Sequence[Row], said: Sequence[str | None]) -> None:
    if any(row["gap"] is not None for row in rows):
        print()
        for paragraph in filter(None, [*said, wording.GAP_MEANING]):
            print_wrapped(paragraph)
    # The note says on which side noise alone fits.
    print_notes_on(
        [row | {"flags": [f for f in row["flags"] if f != "no_persistence"]} for row in rows]
    )
