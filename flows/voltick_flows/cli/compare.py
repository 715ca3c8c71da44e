"""``voltick compare``."""

from datetime import date
from pathlib import Path
from typing import Literal, cast

from typer import Argument, Option

from voltick.errors import UsageError
from voltick_flows.cli.export import (
    Format,
    OutputOption,
    VerbatimOption,
    export_frame,
    is_for_people,
)
from voltick_flows.cli.options import LakeOption, date_option
from voltick_flows.cli.paper import PAPER_ENDINGS, DigitsOption, PaperFormat, write_paper_table


def compare(
    symbols: list[str] | None = Argument(
        None, help="Two assets to compare; or with --split or --against, the assets to show."
    ),
    lake: LakeOption = None,
    split: date | None = date_option("--split", "The first day of the second period."),
    against: Path | None = Option(
        None, metavar="LAKE", help="Another lake, such as a branch, to set beside."
    ),
    measure: str | None = Option(None, help="By default the headline measure."),
    form: Literal[Format, "markdown", "xlsx"] | None = Option(
        None,
        "--format",
        help="By default a table, or what the output file's ending implies. markdown and xlsx "
        "are for --against.",
    ),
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
            names = layout.root.name, other.root.name
            names = names if names[0] != names[1] else ("this", "other")
            made = robustness_table(rows, names, digits)
            return write_paper_table(made, cast(PaperFormat, chosen), output)
    elif form in ("markdown", "xlsx"):
        raise UsageError(
            f"{form} is for --against. For two periods, use `voltick table subsamples`."
        )
    elif split:
        rows = compare_periods(layout, symbols or (), split, measure)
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
