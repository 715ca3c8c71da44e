"""Bringing a lake up to date: the stages in order, and then one publication."""

from collections.abc import Callable
from pkgutil import resolve_name

from threadpoolctl import threadpool_limits

from voltick.cleaning.days import CLEANING_VERSION
from voltick.fingerprint import fingerprint
from voltick.inputs.symbols import respelled
from voltick.lake.assets import reported_symbols
from voltick.lake.baskets import all_baskets
from voltick.lake.books import assessed_books
from voltick.lake.found_hours import with_found_hours
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.reader import unknown_asset
from voltick.lake.runs import Run, open_for_writing, recorded_run
from voltick.lake.settings_file import save_settings, with_withdrawn
from voltick.lake.side_tables import EVERY_SYMBOL, split_tickers
from voltick.lake.upgrades import record_versions, upgrade_notice
from voltick.liquidity.days import LIQUIDITY_VERSION
from voltick.measures.days import MEASURES_VERSION
from voltick.readers.source import READER_VERSION
from voltick.stages.context import Context, read_configuration
from voltick.stages.estimate.asset import VERSIONS
from voltick.stages.execution.runner import LocalRunner, NoProgress, Progress, Runner
from voltick.stages.fetch.wrds import fetch_wrds
from voltick.stages.request import Request


def _has_baskets(context: Context) -> bool:
    return bool(context.settings.baskets or all_baskets(context.manifest))


def _has_books(context: Context) -> bool:
    return bool(context.settings.books or assessed_books(context.manifest))


STAGES: list[tuple[str, Callable[[Context], bool] | None]] = [
    ("voltick.stages.ingest.stage:Ingest", None),
    ("voltick.stages.measure.stage:Measure", None),
    ("voltick.stages.estimate.stage:Estimate", None),
    ("voltick.stages.relate.day_stage:Relate", _has_baskets),
    ("voltick.stages.relate.history_stage:EstimateBaskets", _has_baskets),
    ("voltick.stages.relate.pool_stage:PoolBaskets", _has_baskets),
    ("voltick.stages.books.stage:MeasureBooks", _has_books),
]
"""In order, each with what a lake must have for it to be imported and run."""
METHOD_VERSIONS = {
    "reading": str(READER_VERSION),
    "measuring": f"{CLEANING_VERSION}.{LIQUIDITY_VERSION}.{MEASURES_VERSION}",
    "estimation": fingerprint(VERSIONS),
}


def refresh_lake(
    layout: Layout,
    request: Request | None = None,
    runner: Runner | None = None,
    progress: Progress | None = None,
) -> Run:
    """Does whatever is stale. A failed file or asset is listed in the run and stops no other."""
    request = request or Request()
    with open_for_writing(layout, _command(request)) as manifest:
        return refresh_locked(manifest, _command(request), request, runner, progress)


def refresh_locked(
    manifest: Manifest,
    command: str,
    request: Request,
    runner: Runner | None = None,
    progress: Progress | None = None,
) -> Run:
    """The same, for a caller that already holds the lake."""
    layout = manifest.layout
    settings, naming, side = read_configuration(layout)
    if wanted_back := settings.withdrawn.keys() & request.named_paths:
        save_settings(layout.settings, with_withdrawn(layout.settings, dict.fromkeys(wanted_back)))
        settings, naming, side = read_configuration(layout)
    settings = with_found_hours(manifest, settings)
    runner = runner or LocalRunner(settings.refresh)
    # Tasks already fill the cores, and a threaded BLAS would make sums depend on their number.
    with threadpool_limits(1), recorded_run(manifest, command, settings, runner.engine) as run:
        context = Context(
            manifest, settings, naming, side, request, run, runner, progress or NoProgress()
        )
        if notice := upgrade_notice(manifest, METHOD_VERSIONS):
            context.progress.tell(notice)
        else:  # No work of other methods is stored, however this run ends.
            record_versions(manifest, METHOD_VERSIONS)
        if settings.wrds.symbols and not request.symbols:
            fetched = fetch_wrds(manifest, settings.wrds, context.progress)
            run.failures += fetched.failures
            run.warnings += fetched.warnings
        for stage, is_needed in STAGES:
            if is_needed is None or is_needed(context):
                context = resolve_name(stage)(context).run()
        if not request.symbols:
            record_versions(manifest, METHOD_VERSIONS)
        _warn_of_idle_names(context)
    _require_known(manifest, request)
    return run


def _command(request: Request) -> str:
    words = ["voltick run", *(f"--symbol {symbol}" for symbol in request.symbols)]
    words += ["--force"] if request.force else []
    words += [f"--from {request.start}"] if request.start else []
    words += [f"--to {request.end}"] if request.end else []
    return " ".join(words)


def _warn_of_idle_names(context: Context) -> None:
    """A misspelt symbol would otherwise leave its setting, table or split silently unused."""
    if context.request.symbols:
        return
    known, naming = set(reported_symbols(context.manifest)), context.naming
    matched = {EVERY_SYMBOL, *map(respelled, known)}
    loosely = {symbol.casefold() for symbol in matched}
    attached = {name for source in context.settings.sources for name in source.attach_to}
    side = context.side_tables
    contracts = {name for rolls in side.rolls.values() for name in rolls.values()}
    named = {
        "[symbols] in the settings": set(context.settings.symbols) - contracts,
        "rolls.csv": contracts,
        "exclusions.csv": set(side.exclusions) - matched,
        "inclusions.csv": set(side.inclusions) - matched,
        "attach_to": {name for name in attached if known.isdisjoint(naming.symbols_of(name))},
        # A list of splits or dividends may well cover a whole market.
        "splits.csv": {name for name in side.splits if name.casefold() in loosely} - matched,
        "dividends.csv": {name for name in side.dividends if name.casefold() in loosely} - matched,
    }
    warnings = context.run.warnings
    for place, names in named.items():
        if idle := sorted(filter(naming.wants, names - known)):
            warnings.append(f"{place} names {', '.join(idle)}, but no asset is called so.")
    warnings += split_tickers(known).values()


def _require_known(manifest: Manifest, request: Request) -> None:
    """Checked last, because the symbol may arrive with this very run."""
    known = reported_symbols(manifest)
    for symbol in request.symbols:
        if symbol not in known:
            raise unknown_asset(symbol, known)
