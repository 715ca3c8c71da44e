"""The estimates behind the answer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from voltick.report import columns
from voltick.report.answer import Answer, answer_of
from voltick.report.columns import Columns, half_life, span, word
from voltick.report.details import details_of, specification
from voltick.report.labels import Row, counted, number, sample, what_fits
from voltick_flows.cli.printed.rows import plain, print_notes_on, print_rows
from voltick_flows.cli.terminal import print_wrapped

if TYPE_CHECKING:
    from voltick.report.results import AssetResults
    from voltick.stages.estimate.unstored import Estimated

_COMPONENTS: Columns = {
    "Symbol": word("symbol"),
    "Measure": word("measure"),
    "Calendar": word("calendar"),
    "Last day": word("last_date"),
    "Slowest root is at least": half_life("slow_lower"),
    "What fits": lambda row: what_fits(row["memory"], row["half_life_method"] == "decay"),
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

    if found := details_of(asset):
        print("\nDetails")
    for topic, finding in found:
        print_wrapped(plain(f"{topic}: {finding}"), "  ")
    _print_fits(asset.fits, asset.summary)
    print_rows(asset.components, columns.COMPONENT_COLUMNS, "Slow and fast components")
    if best := asset.best_instruments:
        among = f"{counted(asset.ranking.height, 'instrument')}, with {specification(best[0])}"
        print_rows(best, columns.INSTRUMENT_COLUMNS, f"The best of {among}")
    totals = cleaning_totals(asset.table("cleaning_steps"))
    kinds = [{"kind": kind, "steps": steps} for kind, steps in totals.items()]
    print_rows(kinds, _CLEANING, "Cleaning, all days")


def print_estimated(found: Sequence[Estimated]) -> None:
    """For each, the answer and then the estimators behind it."""
    from voltick.analysis.headline import is_of_volatility

    answers = [each.answer() for each in found]
    for each, row in zip(found, answers, strict=True):
        series = f"log {row['measure']}" if row["is_logged"] else row["measure"]
        print()
        print_wrapped(f"{row['symbol']}, {series}: {sample(row)}")
        is_volatility = is_of_volatility(row["measure"], row["is_logged"])
        print_answer(answer_of(row, is_volatility=is_volatility, is_ranked=False))
        _print_fits(each.fits.to_dicts(), row)
    print_notes_on(answers)


def print_answer(answer: Answer) -> None:
    print()
    print_wrapped(answer.lead)
    for topic, finding in answer.findings:
        print_wrapped(plain(f"{topic}: {finding}"), "  ")


def _print_fits(fits: Sequence[Row], summary: Row) -> None:
    title = f"Estimators on {summary['measure']}, which assume one root"
    made = [fit for fit in fits if fit["estimate"] is not None]
    print_rows(made, _FITS, f"{title}; the headline is {summary['estimator']}")
