"""The estimates behind the answer."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from voltick.report import columns
from voltick.report.columns import Columns, half_life, span, word
from voltick.report.details import details_of, specification
from voltick.report.labels import Row, counted, number, sample
from voltick_flows.cli.printed.rows import plain, print_notes_on, print_rows
from voltick_flows.cli.terminal import print_wrapped

if TYPE_CHECKING:
    from voltick.report.results import AssetResults

_COMPONENTS: Columns = {
    "Symbol": word("symbol"),
    "Measure": word("measure"),
    "Calendar": word("calendar"),
    "Last day": word("last_date"),
    "Slowest root is at least": half_life("slow_lower"),
    "What fits": word("memory"),
    "Most accurate": word("most_accurate"),
}
_RANKED: Columns = {
    "Symbol": word("symbol"),
    "Robust set": span("robust"),
    "From": word("robust_instrument"),
    "Best by strength": word("top_by_strength"),
}
_FITS: Columns = {"Estimator": word("estimator")} | {
    header: show for header, show in columns.FIT_COLUMNS.items() if header != "Std. error"
}
_CLEANING: Columns = {
    "Kind": word("kind"),
    "Rows": lambda row: number(row["steps"][0]["rows_left"], 0),
    "Removed by step": lambda row: ", ".join(
        f"{step['step']} {step['rows_removed']:,}" for step in row["steps"][1:]
    ),
    "Left": lambda row: number(row["steps"][-1]["rows_left"], 0),
}


def print_details_of_all(summaries: Sequence[Row]) -> None:
    print_rows(summaries, _COMPONENTS, "Samples and components; half-lives are in sessions")
    ranked = [row for row in summaries if row["top_by_f"] or row["top_by_strength"]]
    print_rows(ranked, _RANKED, "From daily returns, assuming one root")


def print_details(asset: AssetResults) -> None:
    from voltick.report.results import cleaning_totals

    summary = asset.summary
    if found := details_of(asset):
        print("\nDetails")
    for topic, finding in found:
        print_wrapped(plain(f"{topic}: {finding}"), "  ")
    fits = [fit for fit in asset.fits if fit["estimate"] is not None]
    title = f"Estimators on {summary['measure']}, which assume one root"
    print_rows(fits, _FITS, f"{title}; the headline is {summary['estimator']}")
    print_rows(asset.components, columns.COMPONENT_COLUMNS, "Slow and fast components")
    if best := asset.best_instruments:
        among = f"{counted(asset.ranking.height, 'instrument')}, with {specification(best[0])}"
        print_rows(best, columns.INSTRUMENT_COLUMNS, f"The best of {among}")
    totals = cleaning_totals(asset.table("cleaning_steps"))
    kinds = [{"kind": kind, "steps": steps} for kind, steps in totals.items()]
    print_rows(kinds, _CLEANING, "Cleaning, all days")


def print_fits(fits: Sequence[Row], headline: str) -> None:
    """Rows of ``persistence``, a table for each symbol and measure, and the headline's notes."""
    for (symbol, measure), group in groupby(fits, lambda fit: (fit["symbol"], fit["measure"])):
        rows = list(group)
        series = f"log {measure}" if rows[0]["is_logged"] else measure
        print_rows(rows, _FITS, f"{symbol}, {series}: {sample(rows[0])}")
    print_notes_on([fit for fit in fits if fit["estimator"] == headline] or fits)
