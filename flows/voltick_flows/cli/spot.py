"""``voltick spot``."""

from typing import Annotated

import typer

from voltick_flows.cli.export import FormatOption, OutputOption, VerbatimOption, export_frame
from voltick_flows.cli.options import LakeOption, parse_date


def spot(
    symbol: Annotated[str, typer.Argument(help="An asset with ticks or one-minute bars.")],
    lake: LakeOption = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="The day; by default the last."),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last day of a span.")
    ] = None,
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
) -> None:
    """Compute the spot variance of every five minutes, with its band. Stores nothing."""
    from voltick.lake.api import Lake

    rows = Lake(lake).spot_variance(symbol, parse_date("--from", start), parse_date("--to", end))
    export_frame(rows, form, output, verbatim)
