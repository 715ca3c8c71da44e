"""``voltick show``."""

from typing import Annotated

import typer

from voltick_flows.cli.export import FormatOption, OutputOption, VerbatimOption, is_for_people
from voltick_flows.cli.options import LakeOption


def show(
    symbol: Annotated[str | None, typer.Argument(help="One asset to show in depth.")] = None,
    lake: LakeOption = None,
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
) -> None:
    """Print the answer for all assets, or for one in depth. Other formats give rows of summary."""
    from voltick.lake.layout import Layout
    from voltick_flows.cli.answer import export_summary, print_answers, print_asset

    if not is_for_people(form, output):
        export_summary(Layout.at(lake), [symbol] if symbol else [], form, output, verbatim)
    elif symbol is None:
        print_answers(Layout.at(lake))
    else:
        print_asset(Layout.at(lake), symbol)
