"""``voltick compare``."""

from typing import Annotated

import typer

from voltick.errors import UsageError
from voltick_flows.cli.export import (
    FormatOption,
    OutputOption,
    VerbatimOption,
    export_frame,
    is_for_people,
)
from voltick_flows.cli.options import LakeOption, parse_date


def compare(
    symbols: Annotated[
        list[str] | None,
        typer.Argument(help="Two assets to compare, or with --split the assets to test."),
    ] = None,
    lake: LakeOption = None,
    split: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first day of the second period.")
    ] = None,
    measure: Annotated[str | None, typer.Option(help="By default the headline measure.")] = None,
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
) -> None:
    """Test whether persistence changed at a date, or differs between two assets."""
    from voltick.lake.layout import Layout
    from voltick.stages.estimate.comparisons import compare_assets, compare_periods
    from voltick_flows.cli.answer import print_comparisons

    if day := parse_date("--split", split):
        rows = compare_periods(Layout.at(lake), symbols or (), day, measure)
    elif symbols and len(set(symbols)) == len(symbols) == 2:
        rows = compare_assets(Layout.at(lake), symbols[0], symbols[1], measure)
    else:
        raise UsageError("Name two different assets, or give a date with --split.")
    if is_for_people(form, output):
        print_comparisons(rows.to_dicts())
    else:
        export_frame(rows, form, output, verbatim)
