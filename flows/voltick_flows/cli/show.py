"""``voltick show``."""

from collections.abc import Sequence
from pathlib import Path

from typer import Argument

from voltick.lake.layout import Layout
from voltick_flows.cli.export import (
    Format,
    FormatOption,
    OutputOption,
    VerbatimOption,
    export,
    is_for_people,
)
from voltick_flows.cli.options import LakeOption, flag


def show(
    symbol: str | None = Argument(None, help="One asset, whose answer is in words."),
    lake: LakeOption = None,
    in_full: bool = flag("--all", "Add the other estimates, which stand behind the answer."),
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
) -> None:
    """Print the answer for all assets, or for one. Other formats give rows of summary."""
    from voltick_flows.cli.printed.answer import print_answers, print_asset

    if not is_for_people(form, output):
        export_summary(Layout.at(lake), [symbol] if symbol else [], form, output, verbatim)
    elif symbol is None:
        print_answers(Layout.at(lake), in_full=in_full)
    else:
        print_asset(Layout.at(lake), symbol, in_full=in_full)


def export_summary(
    layout: Layout, symbols: Sequence[str], form: Format | None, output: Path | None, verbatim: bool
) -> None:
    from voltick.lake.quoting import among
    from voltick.lake.reader import connect, summary_of

    with connect(layout) as database:
        for symbol in symbols:
            summary_of(database, symbol)
        rows = database.sql(f"FROM summary WHERE {among(symbols)} ORDER BY symbol")
        export(rows, form, output, verbatim)
