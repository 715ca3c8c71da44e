"""``voltick spot``."""

from datetime import date

from typer import Argument

from voltick_flows.cli.export import FormatOption, OutputOption, VerbatimOption, export_frame
from voltick_flows.cli.options import LakeOption, date_option


def spot(
    symbol: str = Argument(help="An asset with ticks or one-minute bars."),
    lake: LakeOption = None,
    start: date | None = date_option("--from", "The day; by default the last."),
    end: date | None = date_option("--to", "The last day of a span."),
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
) -> None:
    """Compute the spot variance of every five minutes, with its band. Stores nothing."""
    from voltick.lake.api import Lake

    export_frame(Lake(lake).spot_variance(symbol, start, end), form, output, verbatim)
