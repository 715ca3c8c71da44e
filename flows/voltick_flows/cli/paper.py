"""``voltick table`` and ``voltick export``."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from voltick.errors import UsageError
from voltick_flows.cli.export import OutputOption, export_frame
from voltick_flows.cli.options import LakeOption, any_number_of, date_option, flag, symbol_option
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
_OWN_OPTIONS = {"subsamples": ("split", "measure"), "ranking": ("top",), "forecasts": ("horizon",)}


def table(
    name: Literal[
        "descriptives", "persistence", "components", "subsamples", "ranking", "forecasts"
    ] = Argument(
        metavar="NAME",
        help="descriptives, persistence, components, subsamples, ranking or forecasts.",
    ),
    symbols: list[str] | None = any_number_of("SYMBOL", "The assets in order; by default all."),
    lake: LakeOption = None,
    form: PaperFormat | None = Option(
        None, "--format", help="By default for the terminal, or what the output's ending implies."
    ),
    output: OutputOption = None,
    digits: DigitsOption = 3,
    measure: str | None = Option(None, help="By default each asset's headline."),
    split: date | None = date_option(
        "--split", "For subsamples: the second period's first day; by default the middle."
    ),
    top: int | None = Option(None, min=1, help="For ranking: instruments an asset; 5."),
    horizon: int | None = Option(None, min=1, help="For forecasts: sessions ahead; 1."),
) -> None:
    """Write a table for a journal, in LaTeX, Markdown or xlsx."""
    from voltick.lake.layout import Layout
    from voltick.lake.reader import connect
    from voltick.paper.sample import Sample
    from voltick.paper.tables import TABLES

    given = {"measure": measure, "split": split, "top": top, "horizon": horizon}
    for option, value in given.items():
        if value is not None and option not in _OWN_OPTIONS.get(name, ("measure",)):
            raise UsageError(f"The table {name} takes no --{option}. Leave it out.")
    with connect(layout := Layout.at(lake)) as database:
        sample = Sample(
            layout, database, symbols or (), digits, measure, split, horizon or 1, top or 5
        )
        made = TABLES[name](sample)
    write_paper_table(made, form, output)
    for symbol, reason in sample.absences.items():
        tell(f"Warning: {symbol} is left out. {reason}")


def write_paper_table(made: PaperTable, form: PaperFormat | None, output: Path | None) -> None:
    import polars as pl

    from voltick.paper import formats

    form = form or (PAPER_ENDINGS.get(output.suffix.lower()) if output else "table")
    if form is None or (form == "table" and output):
        raise UsageError(f"Give --format, or end {output} in one of {', '.join(PAPER_ENDINGS)}.")
    texts = [[str(cell).replace("−", "-") for cell in line] for line in made.lines]
    if form == "table":
        print_table(made.headers, texts, made.title)
        print_wrapped(f"Note. {made.note}")
    elif form in ("csv", "json"):
        rows = pl.DataFrame(texts, list(made.headers), orient="row")
        export_frame(rows, "csv" if form == "csv" else "json", output)
    elif form == "xlsx":
        if output is None:
            raise UsageError("A workbook is not text. Name a file with --output.")
        with command_outputs().drafted(output, may_replace=True) as draft:
            formats.write_workbook(made, draft)
    else:
        text = formats.as_latex(made) if form == "latex" else formats.as_markdown(made)
        if output is None:
            return print(text, end="")
        with command_outputs().drafted(output, may_replace=True) as draft:
            draft.write_text(text, encoding="utf-8")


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
    count = export_package(Layout.at(lake), Path(folder), symbol or (), ticks)
    tell(
        f"Wrote the package of {count:,} asset(s) to {folder}. Its README.md says how to rerun it."
    )
