"""The answer, for all assets or for one."""

import shlex
from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from voltick.lake.layout import Layout
from voltick.lake.reader import fetch_rows
from voltick.report import columns
from voltick.report.answer import IN_ROWS, OPEN_LIMITS, has_open_limit
from voltick.report.columns import Columns, value, word
from voltick.report.labels import MISSING, PRICE_SOURCES, Row, is_outdated, sample
from voltick.report.mixed import mixed_notice
from voltick.report.notes import flag_notes, flags_of, run_notes, stored_notes
from voltick_flows.cli.printed.details import print_answer, print_details, print_details_of_all
from voltick_flows.cli.printed.rows import plain, print_notes, print_rows
from voltick_flows.cli.terminal import print_wrapped, tell

_ANSWER: Columns = {
    "Symbol": word("symbol"),
    "Days": value("n_days", 0),
    **columns.ANSWER_IN_A_LINE,
}

_RETURNS = {"daily": "from daily prices", "intraday": "from intraday prices"}
_SUMMARIES = "FROM summary ORDER BY symbol"


def print_answers(
    layout: Layout, database: DuckDBPyConnection, *, in_full: bool = False
) -> list[Row]:
    """Returns the rows of ``summary``."""
    rows = fetch_rows(database, _SUMMARIES)
    _print_assets(layout, database, rows, in_full)
    return rows


def print_changes(
    layout: Layout, database: DuckDBPyConnection, asked: Sequence[str], changed: Sequence[str]
) -> None:
    """The answer for the assets that were asked for, or else for those that changed."""
    rows = fetch_rows(database, _SUMMARIES)
    shown = [row for row in rows if row["symbol"] in (asked or changed)]
    if rows and not shown:
        return print_wrapped("No asset has changed. `voltick show` prints the answer.")
    _print_assets(layout, database, shown, in_full=False)
    if len(shown) < len(rows):
        print_wrapped("No other asset has changed. `voltick show` prints them all.")


def _print_assets(
    layout: Layout, database: DuckDBPyConnection, rows: list[Row], in_full: bool
) -> None:
    if not rows:
        advice = f"Run `voltick run FILES`, or fill {layout.incoming}."
        return print_wrapped(f"The lake has no asset yet. {advice}")
    _print_table(rows)
    if notice := mixed_notice(database, rows):
        print_wrapped(notice)
    if in_full:
        print_details_of_all(rows)
        print_notes(flag_notes(flags_of(database, rows, ["act", "know"])) + stored_notes(rows))
    else:
        print_notes(run_notes(database, rows))


def tell_what_to_do(database: DuckDBPyConnection, symbols: Sequence[str]) -> None:
    """On standard error, beside output that is for a program."""
    rows = [row for row in fetch_rows(database, _SUMMARIES) if row["symbol"] in symbols]
    for note in flag_notes(flags_of(database, rows, ["act"])):
        tell(f"Warning: {note}")


def print_asset(database: DuckDBPyConnection, symbol: str, *, in_full: bool = False) -> None:
    # It loads Polars, which the list of all assets can do without.
    from voltick.report.results import AssetResults

    asset = AssetResults(database, symbol)
    summary = asset.summary
    sources = {
        "Measure": summary["measure"],
        "Calendar": summary["calendar"],
        "Source": PRICE_SOURCES.get(summary["price_source"]),
        "Daily returns": _RETURNS.get(summary["returns_source"], summary["returns_source"]),
    }
    said = [f"{name}: {text}." for name, text in sources.items() if text]
    print_wrapped(" ".join([f"{symbol}: {sample(summary)}.", *said]))
    print_answer(asset.answer)
    if in_full:
        print_details(asset)
    print_notes(asset.notes("act") + asset.notes("know"))
    if not in_full and summary["estimate"] is not None:
        print()
        print_wrapped(f"`voltick show {shlex.quote(symbol)} --all` adds the other estimates.")


def _print_table(rows: Sequence[Row]) -> None:
    shown, legend = dict(_ANSWER), ["Intervals are in brackets, and half-lives are in sessions."]
    if any("not_daily" in row["flags"] for row in rows):
        legend.append(IN_ROWS)
    if any(map(has_open_limit, rows)):
        legend.append(plain(OPEN_LIMITS))
    if any(row["n_tied_with_top"] for row in rows):
        legend.append("+N counts the instruments that cannot be told from the best.")
    if not any(row["top_by_f"] for row in rows):
        del shown["Best instrument"]
    if any(map(is_outdated, rows)):
        legend.append("An earlier release computed these results; `voltick run` completes them.")
    if lacking := [row for row in rows if any(show(row) == MISSING for show in shown.values())]:
        symbol = shlex.quote(lacking[0]["symbol"])
        legend.append(f"A dash marks what the data do not give; `voltick show {symbol}` says why.")
    else:
        legend.append(f"`voltick show {shlex.quote(rows[0]['symbol'])}` gives it in words.")
    newest = max(filter(None, (row["last_date"] for row in rows)), default=None)
    print_rows(rows, shown, "Persistence of volatility" + (f", up to {newest}" if newest else ""))
    if any(row["estimate"] is not None for row in rows):
        print_wrapped(" ".join(legend))
