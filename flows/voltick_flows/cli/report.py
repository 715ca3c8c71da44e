"""``voltick report``."""

from datetime import date
from pathlib import Path

from typer import Exit, Option

from voltick.errors import UsageError, VoltickError
from voltick_flows.cli.options import LakeOption, any_number_of, date_option
from voltick_flows.cli.outputs import OverwriteOption


def report(
    symbols: list[str] | None = any_number_of("SYMBOL", "Draw these assets' pages alone."),
    lake: LakeOption = None,
    session: date | None = date_option("--date", "Draw this session's raw and clean trades."),
    output: Path | None = Option(
        None, metavar="DIR", help="Where the pages go; by default report/ in the lake."
    ),
    overwrite: OverwriteOption = False,
) -> None:
    """Write HTML pages that open offline, and print where they are."""
    if session and not symbols:
        raise UsageError(f"--date needs an asset, as in `voltick report IBM --date {session}`.")

    from voltick.lake.layout import Layout
    from voltick.report.build import draw_day, update_report
    from voltick.report.folder import asset_page
    from voltick_flows.cli.terminal import Bars, tell

    layout, named = Layout.at(lake), list(dict.fromkeys(symbols or ()))
    if session is None:
        index = update_report(layout, named, output, Bars(), overwrite)
        print(*[index.parent / asset_page(symbol) for symbol in named] or [index], sep="\n")
        return
    errors = []
    for symbol in named:
        try:
            print(draw_day(layout, symbol, session, output, overwrite))
        except VoltickError as error:
            if len(named) == 1:
                raise
            errors.append(error)
            tell(f"Error: {error}")
    if errors:
        raise Exit(1)
