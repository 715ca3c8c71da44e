"""``voltick table`` and ``voltick export``."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from voltick.errors import UsageError
from voltick_flows.cli.export import OutputOption
from voltick_flows.cli.options import (
    LakeOption,
    any_number_of,
    date_option,
    flag,
    split_option,
    symbol_option,
)
from voltick_flows.cli.outputs import OverwriteOption, command_outputs
from voltick_flows.cli.terminal import print_table, print_wrapped, tell

if TYPE_CHECKING:
    from voltick.paper.table import PaperTable

PaperFormat = Literal["table", "latex", "markdown", "xlsx", "csv", "json"]
DigitsOption = Annotated[int, Option(min=0, max=8, help="Decimals of an estimate.")]
PAPER_ENDINGS: dict[str, PaperFormat] = {
    ".tex": "latex",
    ".md": "markdown",
    ".xlsx": "xlsx",
    ".csv": "csv",
    ".json": "json",
}
_OWN_OPTIONS = {
    "subsamples": ("measure", "split", "basket"),
    "ranking": ("top", "basket"),
    "accuracy": ("top", "basket"),
    "forecasts": ("horizon", "each", "basket"),
    "basket": ("measure", "each", "basket"),
}


def table(
    name: Literal[
        "descriptives",
        "persistence",
        "measures",
        "components",
        "subsamples",
        "ranking",
        "accuracy",
        "forecasts",
        "basket",
    ] = Argument(
        metavar="NAME",
        help="descriptives, persistence, measures, components, subsamples, ranking, accuracy, "
        "forecasts or basket.",
    ),
    symbols: list[str] | None = any_number_of("SYMBOL", "The assets in order; by default all."),
    lake: LakeOption = None,
    form: PaperFormat | None = Option(
        None, "--format", help="By default for the terminal, or what the output's ending implies."
    ),
    output: OutputOption = None,
    digits: DigitsOption = 3,
    basket: str | None = Option(
        None, metavar="NAME", help="Its members; for basket and subsamples, pooled."
    ),
    start: date | None = date_option("--start", "The sample's first day."),
    end: date | None = date_option("--end", "The sample's last day."),
    measure: list[str] | None = Option(
        None, help="By default each asset's headline. Repeatable for measures."
    ),
    split: Any = split_option(),
    top: int | None = Option(None, min=1, help="For ranking and accuracy: measures an asset; 5."),
    horizon: int | None = Option(None, min=1, help="For forecasts: sessions ahead; 1."),
    each: bool = flag("--each", "For forecasts and basket: a row for each asset."),
) -> None:
    """Write a table for a journal, in LaTeX, Markdown or xlsx."""
    from voltick.lake.layout import Layout
    from voltick.paper.making import table_of_lake
    from voltick.paper.request import TableRequest, WrittenTable, remember_table

    given = {"basket": basket, "split": split, "top": top, "horizon": horizon, "each": each}
    for option, value in (given | {"measure": measure}).items():
        if value and option not in _OWN_OPTIONS.get(name, ("measure", "basket")):
            raise UsageError(f"The table {name} takes no --{option}. Leave it out.")
    measures = dict.fromkeys(one.strip() for listed in measure or () for one in listed.split(","))
    if len(measures) > 1 and name != "measures":
        raise UsageError(f"The table {name} takes one --measure. `table measures` takes several.")
    if start and end and start > end:
        raise UsageError(f"--start {start} is after --end {end}.")
    given |= {"start": start, "end": end, "measures": list(measures)}
    stated = {key: value for key, value in given.items() if value}
    asked = TableRequest(name=name, symbols=tuple(symbols or ()), digits=digits, **stated)
    form = paper_format(form, output)
    made, asked, absences = table_of_lake(layout := Layout.at(lake), asked)
    write_paper_tables([made], form, output)
    if output and form != "table" and output.is_file():
        remember_table(layout, output, WrittenTable(form=form, request=asked))
    for symbol, reason in absences.items():
        tell(f"Warning: {symbol} is left out. {reason}")


def paper_format(form: PaperFormat | None, output: Path | None) -> PaperFormat:
    form = form or (PAPER_ENDINGS.get(output.suffix.lower()) if output else "table")
    if form is None or (form == "table" and output):
        raise UsageError(f"Give --format, or end {output} in one of {', '.join(PAPER_ENDINGS)}.")
    if form == "xlsx" and output is None:
        raise UsageError("A workbook is not text. Name a file with --output.")
    return form


def write_paper_tables(made: Sequence[PaperTable], form: PaperFormat, output: Path | None) -> None:
    from voltick.paper import formats

    if form == "table":
        for one in made:
            print_table(one.headers, formats.plain_cells(one), one.title)
            print_wrapped(f"Note. {one.note}")
    elif output is None:
        print(*(formats.as_text(one, form) for one in made), sep="\n", end="")
    else:
        with command_outputs().drafted(output, may_replace=True) as draft:
            formats.write_tables(made, form, draft)


def export(
    folder: str = Argument(
        metavar="DIR", help="A new folder; with --tables any folder, or an s3:// address."
    ),
    lake: LakeOption = None,
    symbol: list[str] | None = symbol_option("This asset alone."),
    ticks: bool = flag("--ticks", "Include the ticks, if their licence lets you pass them on."),
    tables: bool = flag("--tables", "Write each table as plain Parquet, and no package."),
    overwrite: OverwriteOption = False,
) -> None:
    """Write a replication package, or the tables for other systems."""
    from voltick.lake.layout import Layout
    from voltick.settings.addresses import is_address

    if tables:
        from voltick.paper.plain_tables import export_tables

        count = export_tables(Layout.at(lake), folder, symbol or (), ticks, overwrite)
        tell(f"Wrote {count} tables to {folder}.")
        return
    if is_address(folder):
        raise UsageError("A package is written to a folder. Only --tables can go to a bucket.")
    from voltick.paper.package import export_package

    tell("Writing the package, and running it once as a check...")
    made = export_package(Layout.at(lake), Path(folder), symbol or (), ticks)
    for file, reason in made.left_out.items():
        tell(f"Warning: the table {file} is left out. {reason}")
    held = f"the tables {', '.join(made.tables)}"
    if not made.tables:
        held = "no table for a journal; it takes those that were written with --output"
    tell(
        f"Wrote the package of {made.n_assets:,} asset(s) to {folder}. It holds {held}. Its "
        "README.md says how to rerun it."
    )
