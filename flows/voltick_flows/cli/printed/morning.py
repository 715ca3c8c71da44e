"""The morning view of forecasts."""

from collections.abc import Sequence
from functools import partial

from voltick.report.columns import Cell, value, word
from voltick.report.labels import MISSING, Row
from voltick_flows.cli.printed.rows import print_notes_on, print_rows
from voltick_flows.cli.terminal import print_wrapped


def print_morning(rows: Sequence[Row], horizon: int) -> None:
    shown: dict[str, Cell] = {"Symbol": word("symbol"), "For": word("target_session")}
    for target, header, whose in (
        ("session", "Session", "Its"),
        ("close_to_close", "Close to close", "That"),
    ):
        shown |= {
            header: _in_percent(f"{target}_volatility"),
            f"{whose} interval": partial(_interval_in_percent, target),
            f"{whose} change": _in_percent(f"{target}_change", "+.0f", "%"),
        }
    shown |= {"Age": value("age_sessions", 0), "Flags": lambda row: ", ".join(row["flags"])}
    ahead = "the next session" if horizon == 1 else f"the mean of the next {horizon} sessions"
    print_rows(
        rows, shown, f"Volatility in percent a day, for {ahead}; the data's age is in sessions"
    )
    if not rows:
        print_wrapped("The lake has no asset yet. Run `voltick run FILES`.")
    print_notes_on(rows)


def _in_percent(key: str, pattern: str = ".2f", sign: str = "") -> Cell:
    return lambda row: MISSING if row[key] is None else f"{100 * row[key]:{pattern}}{sign}"


def _interval_in_percent(target: str, row: Row) -> str:
    lower, upper = (_in_percent(f"{target}_{end}")(row) for end in ("lower", "upper"))
    return upper if upper == MISSING else f"{lower} to {upper}"
