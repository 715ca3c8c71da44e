"""``voltick compare``."""

from pathlib import Path
from typing import Annotated, Literal, cast

import typer

from voltick.errors import UsageError
from voltick_flows.cli.export import (
    Format,
    OutputOption,
    VerbatimOption,
    export_frame,
    is_for_people,
)
from voltick_flows.cli.options import LakeOption, parse_date
from voltick_flows.cli.paper import PAPER_ENDINGS, DigitsOption, PaperFormat, write_paper_table


def compare(
    symbols: Annotated[
        list[str] | None,
        typer.Argument(
            help="Two assets to compare; or with --split or --against, the assets to show."
        ),
    ] = None,
    lake: LakeOption = None,
    split: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first day of the second period.")
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="LAKE", help="Another lake, such as a branch, to set beside."),
    ] = None,
    measure: Annotated[str | None, typer.Option(help="By default the headline measure.")] = None,
    form: Annotated[
        Literal[Format, "markdown", "xlsx"] | None,
        typer.Option(
            "--format",
            help="By default a table, or what the output file's ending implies. markdown and xlsx "
            "are for --against.",
        ),
    ] = None,
    output: OutputOption = None,
    digits: DigitsOption = 3,
    verbatim: VerbatimOption = False,
) -> None:
    """Compare persistence in two periods, two assets or two lakes."""
    from voltick.lake.layout import Layout
    from voltick.paper.robustness import compare_lakes, robustness_table
    from voltick.stages.estimate.comparisons import compare_assets, compare_periods
    from voltick_flows.cli.printed.comparisons import print_comparisons

    layout = Layout.at(lake)
    if against:
        if split or measure:
            raise UsageError(
                "--against compares each lake's headline. Leave out --split and --measure."
            )
        rows = compare_lakes(layout, other := Layout.at(against), symbols or ())
        chosen = form or (PAPER_ENDINGS.get(output.suffix.lower()) if output else "table")
        if chosen in ("table", "latex", "markdown", "xlsx"):
            names = (
                (layout.root.name, other.root.name)
                if layout.root.name != other.root.name
                else ("this", "other")
            )
            return write_paper_table(
                robustness_table(rows, names, digits), cast(PaperFormat, chosen), output
            )
    elif form in ("markdown", "xlsx"):
        raise UsageError(
            f"{form} is for --against. For two periods, use `voltick table subsamples`."
        )
    elif day := parse_date("--split", split):
        rows = compare_periods(layout, symbols or (), day, measure)
    elif symbols and len(set(symbols)) == len(symbols) == 2:
        rows = compare_assets(layout, symbols[0], symbols[1], measure)
    else:
        raise UsageError(
            "Name two different assets, or give a date with --split, or a lake with --against."
        )
    if is_for_people(plain := cast(Format | None, form), output):
        print_comparisons(rows.to_dicts())
    else:
        export_frame(rows, plain, output, verbatim)
