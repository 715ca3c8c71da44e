"""``voltick run``."""

from typing import Annotated, Any, Literal

import typer

from voltick.errors import UsageError
from voltick_flows.cli.options import LakeOption, parse_date, with_source_flags

DirectOption = Annotated[bool, typer.Option("--direct", help="Run the stages without Prefect.")]


@with_source_flags
def run(
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PATH]...", help="Files, folders or globs to add as sources."),
    ] = None,
    lake: LakeOption = None,
    symbol: Annotated[
        list[str] | None,
        typer.Option("--symbol", metavar="SYMBOL", help="Work on this asset alone. Repeatable."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Recompute from the stored raw data.")
    ] = False,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="With --force: the first day.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="With --force: the last day.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="These files win where earlier ones disagree.")
    ] = False,
    prefect: Annotated[
        bool, typer.Option("--prefect", help="Record the run in Prefect, starting a server for it.")
    ] = False,
    direct: DirectOption = False,
    dask: Annotated[
        str | None, typer.Option("--dask", metavar="ADDRESS", help="Run the tasks on this cluster.")
    ] = None,
    form: Annotated[
        Literal["table", "csv", "json"],
        typer.Option("--format", help="csv and json give every asset's row of summary."),
    ] = "table",
    *,
    source_keys: dict[str, Any],
) -> None:
    """Bring the lake up to date, creating it if needed, and print what changed."""
    first_day, last_day = parse_date("--from", start), parse_date("--to", end)
    if (first_day or last_day) and not force:
        raise UsageError("--from and --to limit what --force recomputes. Add --force.")
    if first_day and last_day and first_day > last_day:
        raise UsageError(f"--from {first_day} is after --to {last_day}.")
    if prefect and direct:
        raise UsageError("Choose one of --prefect and --direct.")
    keys = source_keys | ({"on_conflict": "replace"} if replace else {})
    if keys and not paths:
        raise UsageError("Flags such as --unit and --replace describe files. Name the files too.")

    from voltick.lake.layout import Layout
    from voltick.lake.sources import add_sources, source_name
    from voltick.settings.addresses import is_address
    from voltick.stages.ingest.discover import files_of
    from voltick.stages.request import Request
    from voltick_flows.cli.printed.answer import print_changes
    from voltick_flows.cli.show import export_summary
    from voltick_flows.cli.terminal import Bars, report_run
    from voltick_flows.dispatch import run_refresh

    layout = Layout.at(lake)
    names = tuple(source_name(layout, path) for path in paths or ())
    for path, name in zip(paths or (), names, strict=True):
        if (
            not is_address(name)
            and not layout.path_of(name).exists()
            and not any(files_of(layout, name))
        ):
            raise UsageError(f"No file or folder matches {path}. Check the path.")
    if names:
        add_sources(layout, names, keys)
    request = Request(tuple(symbol or ()), force, first_day, last_day, names, replace)
    outcome = run_refresh(
        layout,
        request,
        engine="direct" if direct else "prefect" if prefect else "auto",
        dask_address=dask,
        progress=Bars(),
    )
    report_run(outcome)
    if form == "table":
        print_changes(layout, request.symbols, outcome.changed)
    else:
        export_summary(layout, request.symbols, form, None, False)
    if outcome.failures:
        raise typer.Exit(1)
