"""The answer in the terminal, for all assets or one in depth, in the report's words and rows."""

import re
import shlex
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

from voltick.lake.layout import Layout
from voltick.lake.quoting import among
from voltick.lake.reader import connect, fetch_rows, summary_of
from voltick.report import columns
from voltick.report.answer import answer_of, notes_on, specification
from voltick.report.columns import Cell, Columns, span, value, word
from voltick.report.labels import MISSING, Row, counted, number, p_value, sample
from voltick_flows.cli.export import Format, export
from voltick_flows.cli.terminal import print_table, print_wrapped

# Signs that every terminal can print, and that paste into code.
_ASCII = str.maketrans({"−": "-", MISSING: "-", "∞": "inf"})
_NEED_ACTION = {"failed", "hours_mismatch"}
_INTERVAL = re.compile(r"^([-\d]\S*|inf) to (\S+)$")

_HEADLINE = {name: show for name, show in columns.SUMMARY_COLUMNS.items() if "Move" not in name}
_DECAYING: Columns = {
    "Symbol": word("symbol"),
    "Month's move": value("move_half_life", 1),
    "Interval": span("move", 1),
    "Slowest root": value("slow_half_life", 1),
    "Its interval": span("slow", 1),
    "What fits": word("memory"),
    "Most accurate": word("most_accurate"),
}
_RANKED: Columns = {
    "Symbol": word("symbol"),
    "Robust set": span("robust"),
    "From": word("robust_instrument"),
    **columns.LEADER_COLUMNS,
}
_FITS: Columns = {"Estimator": word("estimator")} | {
    header: show for header, show in columns.FIT_COLUMNS.items() if header != "Std. error"
}
_SIDES: Columns = {
    "Symbol": word("symbol"),
    "Measure": word("measure"),
    "Days": value("n_obs", 0),
    "Persistence": value("estimate"),
    "Interval": span("ci"),
    "Move half-life": value("move_half_life", 1),
    "Its interval": span("move", 1),
    "d": value("d", 2),
}
_EQUALITY: Columns = {
    "Symbol": word("symbol"),
    "z": value("z", 2),
    "Gap in d": value("gap"),
    "p": lambda row: p_value(row["p_value"]),
    "Adjusted for the number of assets": lambda row: p_value(row["p_adjusted"]),
}
_CLEANING: Columns = {
    "Kind": word("kind"),
    "Rows": lambda row: number(row["steps"][0]["rows_left"], 0),
    "Removed by step": lambda row: ", ".join(
        f"{step['step']} {step['rows_removed']:,}" for step in row["steps"][1:]
    ),
    "Left": lambda row: number(row["steps"][-1]["rows_left"], 0),
}


def print_answers(layout: Layout, symbols: Sequence[str] = ()) -> list[Row]:
    """Returns the rows of ``summary`` that it printed."""
    with connect(layout) as database:
        rows = fetch_rows(database, "SELECT * FROM summary ORDER BY symbol")
    rows = [row for row in rows if not symbols or row["symbol"] in symbols]
    if not rows:
        print_wrapped(
            f"The lake has no asset yet. Run `voltick run FILES`, or fill {layout.incoming}."
        )
    print_rows(rows, _HEADLINE, "Persistence of volatility")
    decaying = [row for row in rows if row["memory"]]
    print_rows(decaying, _DECAYING, "Half-lives in sessions, without assuming one root")
    ranked = [row for row in rows if row["top_by_f"] or row["top_by_strength"]]
    print_rows(ranked, _RANKED, "Instruments")
    _print_notes(rows)
    return rows


def print_changes(layout: Layout, asked: Sequence[str], changed: Sequence[str]) -> None:
    """The whole answer if every asset changed, and otherwise a line for each that did."""
    with connect(layout) as database:
        rows = fetch_rows(database, "SELECT * FROM summary ORDER BY symbol")
    shown = [row for row in rows if row["symbol"] in (asked or changed)]
    if len(shown) == len(rows):
        print_answers(layout)
        return
    brief = {
        **_HEADLINE,
        "Best by F": word("top_by_f"),
        "Flags": lambda row: ", ".join(row["flags"]),
    }
    print_rows(shown, brief, "Persistence of volatility")
    _print_notes([row | {"flags": []} for row in shown if _NEED_ACTION.intersection(row["flags"])])
    if shown:
        command = (
            f"voltick show {shlex.quote(shown[0]['symbol'])}" if len(shown) == 1 else "voltick show"
        )
        print_wrapped(
            f"No other asset has changed. `{command}` gives the notes, and explains the flags."
        )
    else:
        print_wrapped("No asset has changed. `voltick show` prints the answer.")


def export_summary(
    layout: Layout, symbols: Sequence[str], form: Format | None, output: Path | None, verbatim: bool
) -> None:
    with connect(layout) as database:
        for symbol in symbols:
            summary_of(database, symbol)
        export(
            database.sql(f"FROM summary WHERE {among(symbols)} ORDER BY symbol"),
            form,
            output,
            verbatim,
        )


def print_asset(layout: Layout, symbol: str) -> None:
    # It loads Polars, which the list of all assets can do without.
    from voltick.report.results import AssetResults, cleaning_totals

    with connect(layout) as database:
        asset = AssetResults(database, symbol)
        summary, answer, best = asset.summary, answer_of(asset), asset.best_instruments
        fits = [fit for fit in asset.fits if fit["estimate"] is not None]
        totals = cleaning_totals(asset.table("cleaning_steps"))
    print_wrapped(
        f"{symbol}: {sample(summary)}. Calendar: {summary['calendar'] or 'none'}. Prices: "
        f"{summary['price_source'] or 'none'}. Returns: {summary['returns_source'] or 'none'}."
    )
    print_wrapped(answer.lead)
    for topic, finding in answer.findings:
        print_wrapped(f"{topic}: {finding}".translate(_ASCII), "  ")
    headline = f"the headline is {summary['estimator']}"
    print_rows(fits, _FITS, f"Estimators on {summary['measure']}; {headline}")
    print_rows(asset.components, columns.COMPONENT_COLUMNS, "Slow and fast components")
    if best:
        among = f"{counted(asset.ranking.height, 'instrument')}, with {specification(best[0])}"
        print_rows(best, columns.INSTRUMENT_COLUMNS, f"The best of {among} (F is the better guide)")
    kinds = [{"kind": kind, "steps": steps} for kind, steps in totals.items()]
    print_rows(kinds, _CLEANING, "Cleaning, all days")
    _print_notes([answer.caveats])


def print_fits(fits: Sequence[Row], headline: str) -> None:
    """Rows of ``persistence``, a table for each symbol and measure, and the headline's notes."""
    for (symbol, measure), group in groupby(fits, lambda fit: (fit["symbol"], fit["measure"])):
        rows = list(group)
        series = f"log {measure}" if rows[0]["is_logged"] else measure
        print_rows(rows, _FITS, f"{symbol}, {series}: {sample(rows[0])}")
    _print_notes([fit for fit in fits if fit["estimator"] == headline] or fits)


def print_comparisons(rows: Sequence[Row]) -> None:
    """Rows that each hold two sides, under names that end in _a and _b."""
    sides, tests = [], []
    for row in rows:
        periods = "symbol" in row
        for end, period in (("_a", "before"), ("_b", "after")):
            own = {key.removesuffix(end): cell for key, cell in row.items() if key.endswith(end)}
            side = row | own
            sides.append(side | {"symbol": f"{row['symbol']} {period}"} if periods else side)
        tests.append(
            row if periods else row | {"symbol": f"{row['symbol_a']} and {row['symbol_b']}"}
        )
    print_rows(sides, _SIDES, "Estimates")
    later = "the later period" if "symbol" in rows[0] else rows[0]["symbol_b"]
    print_rows(
        tests, _EQUALITY, f"Test of equal persistence; z is positive if {later} is more persistent"
    )
    _print_notes(tests)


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
    _print_notes(rows)


def _in_percent(key: str, pattern: str = ".2f", sign: str = "") -> Cell:
    return lambda row: MISSING if row[key] is None else f"{100 * row[key]:{pattern}}{sign}"


def _interval_in_percent(target: str, row: Row) -> str:
    lower, upper = (_in_percent(f"{target}_{end}")(row) for end in ("lower", "upper"))
    return upper if upper == MISSING else f"{lower} to {upper}"


def print_rows(rows: Sequence[Row], shown: Columns, title: str) -> None:
    """Prints nothing if there is no row. The first column names a row, and stays as it is."""
    if table := columns.tabulate(rows, shown):
        headers = [
            text if text.split()[0].isupper() else text[0].lower() + text[1:] for text in shown
        ]
        cells = [[name, *map(_plain, rest)] for name, *rest in table.rows]
        print_table(headers, cells, title)


def _plain(cell: str) -> str:
    return _INTERVAL.sub(r"[\1, \2]", cell.translate(_ASCII))


def _print_notes(rows: Sequence[Row]) -> None:
    if notes := notes_on(rows):
        print("\nNotes")
    for note in notes:
        print_wrapped(note.replace("−", "-"), "  ")
