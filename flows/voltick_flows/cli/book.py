"""``voltick forecast`` and ``voltick risk``."""

from pathlib import Path

import typer

from voltick_flows.cli.export import (
    FormatOption,
    OutputOption,
    VerbatimOption,
    export_frame,
    is_for_people,
)
from voltick_flows.cli.options import LakeOption, any_number_of, flag
from voltick_flows.cli.terminal import pasteable, printable, tell


def forecast(
    symbols: list[str] | None = any_number_of("SYMBOL", "By default every asset."),
    lake: LakeOption = None,
    horizon: int = typer.Option(1, min=1, help="Sessions to average over."),
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
) -> None:
    """Print each asset's recommended forecast, for the session and from close to close."""
    from voltick.book.morning import morning_view
    from voltick.lake.layout import Layout
    from voltick.lake.reader import applied_hours, connect
    from voltick.lake.settings_file import load_settings
    from voltick_flows.cli.printed.morning import print_morning

    layout = Layout.at(lake)
    with connect(layout) as database:
        settings = load_settings(layout.settings).with_applied(applied_hours(database))
        rows = morning_view(database, settings, symbols or (), horizon)
    if is_for_people(form, output):
        print_morning(rows.to_dicts(), horizon)
    else:
        export_frame(rows, form, output, verbatim)


def risk(
    positions: Path = typer.Argument(help="A book's name, or a file of positions."),
    lake: LakeOption = None,
    basket: str | None = typer.Option(
        None, metavar="NAME", help="Whose intraday correlations to use; by default the best fit."
    ),
    partial: bool = flag("--partial", "Name and leave out positions without a forecast."),
    ignore_column: list[str] | None = typer.Option(
        None, metavar="NAME", help="A column that changes no position's meaning. Repeatable."
    ),
    form: FormatOption = None,
    output: OutputOption = None,
    verbatim: VerbatimOption = False,
) -> None:
    """Print the one-day volatility, VaR and shortfall of linear positions in one currency.

    Exits with 1, and notifies, if the VaR is stale, over the book's limit or rests on a doubt.
    """
    from voltick.book.risk import portfolio_risk
    from voltick.lake.layout import Layout
    from voltick.upkeep.book_alarms import findings_of, refusal
    from voltick.upkeep.notify import notify_of_risk, quotable

    layout, name = Layout.at(lake), str(positions)
    try:
        result = portfolio_risk(
            positions, lake, basket=basket, partial=partial, ignore_columns=ignore_column or ()
        )
        if is_for_people(form, output):
            print(*map(printable, pasteable(result.summary()).splitlines()), sep="\n")
        else:
            export_frame(result.to_frame(), form, output, verbatim)
    except Exception as error:
        notify_of_risk(layout, tell, name, [refusal(name, quotable(error))])
        raise
    findings = list(findings_of(name, result.book, result.positions.to_dicts()))
    if not is_for_people(form, output):
        for finding in findings:
            tell(finding.line)
    notify_of_risk(layout, tell, name, findings)
    if findings:
        raise typer.Exit(1)
