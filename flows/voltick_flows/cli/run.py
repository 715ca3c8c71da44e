"""``voltick run``."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Exit, Option

from voltick.errors import LakeError, UsageError
from voltick.lake.layout import Layout
from voltick_flows.cli.options import (
    DaskOption,
    LakeOption,
    any_number_of,
    date_option,
    flag,
    symbol_option,
    with_source_flags,
)

if TYPE_CHECKING:
    from voltick.lake.runs import Run

_Format = Literal["table", "csv", "json"]
DirectOption = Annotated[bool, Option("--direct", help="Run the stages without Prefect.")]


@with_source_flags
def run(
    paths: list[str] | None = any_number_of("PATH", "Files, folders or globs to add as sources."),
    lake: LakeOption = None,
    symbol: list[str] | None = symbol_option("Work on this asset alone."),
    force: bool = flag("--force", "Recompute from the stored raw data."),
    start: date | None = date_option("--from", "With --force: the first day."),
    end: date | None = date_option("--to", "With --force: the last day."),
    replace: bool = flag("--replace", "These files win where earlier ones disagree."),
    prefect: bool = flag("--prefect", "Record the run in Prefect, starting a server for it."),
    direct: DirectOption = False,
    wait: float = Option(
        0, min=0, metavar="MINUTES", help="Queue this long behind another writer."
    ),
    dask: DaskOption = None,
    form: _Format = Option(
        "table", "--format", help="csv and json give every asset's row of summary."
    ),
    *,
    source_keys: dict[str, Any],
) -> None:
    """Bring the lake up to date, creating it if needed, and print what changed."""
    if (start or end) and not force:
        raise UsageError("--from and --to limit what --force recomputes. Add --force.")
    if start and end and start > end:
        raise UsageError(f"--from {start} is after --to {end}.")
    if prefect and direct:
        raise UsageError("Choose one of --prefect and --direct.")
    keys = source_keys | ({"on_conflict": "replace"} if replace else {})
    if keys and not paths:
        raise UsageError("Flags such as --unit and --replace describe files. Name the files too.")

    from voltick.lake.lock import LakeBusyError, Queueing
    from voltick.lake.sources import add_sources, source_name
    from voltick.settings.addresses import is_address
    from voltick.stages.ingest.discover import files_of
    from voltick.stages.request import Request
    from voltick_flows.cli.terminal import Bars, tell
    from voltick_flows.dispatch import Engine, run_refresh

    layout = Layout.at(lake)
    names = tuple(source_name(layout, path) for path in paths or ())
    for path, name in zip(paths or (), names, strict=True):
        if not (is_address(name) or layout.path_of(name).exists() or any(files_of(layout, name))):
            raise UsageError(f"No file or folder matches {path}. Check the path.")
    request = Request(tuple(symbol or ()), force, start, end, names, replace)
    engine: Engine = "direct" if direct else "prefect" if prefect else "auto"
    queueing = Queueing(wait, tell)
    try:
        if names:
            queueing.when_free(lambda: add_sources(layout, names, keys))
        outcome = run_refresh(
            layout, request, engine=engine, dask_address=dask, progress=Bars(), queueing=queueing
        )
    except LakeBusyError as busy:
        remedy = (
            f"It did not end within --wait {wait:g}" if wait else "To queue, add --wait MINUTES"
        )
        raise LakeError(f"{busy.state}. {remedy}; reading works meanwhile.") from None
    _print_outcome(layout, request.symbols, outcome, form)
    if outcome.failures:
        raise Exit(1)


def _print_outcome(layout: Layout, asked: Sequence[str], outcome: "Run", form: _Format) -> None:
    from voltick.findings.finding import in_one_line
    from voltick.lake.reader import connect
    from voltick.upkeep.status import alarms
    from voltick_flows.cli.printed.answer import print_changes, tell_what_to_do
    from voltick_flows.cli.printed.baskets import print_baskets
    from voltick_flows.cli.show import export_summary
    from voltick_flows.cli.terminal import report_run

    with connect(layout) as database:
        raised = alarms(layout, database, asked)
        report_run(outcome, in_one_line(raised) if raised else None)
        if form == "table":
            print_changes(layout, database, asked, outcome.changed)
            if outcome.baskets_pooled:
                print_baskets(database, outcome.baskets_pooled)
        else:
            export_summary(database, asked, form, None, False)
            tell_what_to_do(database, asked or outcome.changed)
