"""The estimate stage: which assets' results are stale, and the commit of each new set."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import assets, pieces, results
from voltick.lake.deliveries import delivered_imports
from voltick.lake.manifest import day_number
from voltick.lake.results import Owner
from voltick.lake.side_tables import Naming
from voltick.sessions.cache import calendar_release
from voltick.stages.context import Context
from voltick.stages.contract import Plan, Stage
from voltick.stages.estimate.task import (
    BATCHES_PER_ASSET,
    TABLES_READ,
    VERSIONS,
    AssetEstimated,
    EstimateJob,
    ImportSource,
    asset_failed,
    estimate_asset,
)
from voltick.stages.execution.task import Task


@dataclass(frozen=True)
class _Stale:
    symbol: str
    inputs: str
    measured_serial: int
    is_measured: bool
    imports: Sequence[ImportSource]
    naming: Naming


class Estimate(Stage[EstimateJob, AssetEstimated]):
    task = Task("estimate", estimate_asset, asset_failed, holds_interpreter_lock=True)
    activity = "Estimating"

    def plan(self) -> Plan[EstimateJob] | None:
        with self.context.manifest.transaction():
            stale = list(_stale_assets(self.context))
        return Plan(_jobs(self.context, stale), len(stale)) if stale else None

    def commit(self, job: EstimateJob, done: AssetEstimated) -> None:
        manifest, run, symbol = self.context.manifest, self.context.run, job.symbol
        self.advance(1)
        if done.has_failed_whole:
            self.context.fail(symbol, done.failures[0])
            return
        run.failures += [f"{symbol}: {failure}" for failure in done.failures]
        if done.summary is None:
            results.forget_results(manifest, Owner("symbol", symbol))
        else:
            run.assets_estimated += 1
        results.save_parts(manifest, Owner("symbol", symbol), done.parts, run.run_id)
        conflict = None
        if done.conflicts:
            first, *others = done.conflicts
            more = f" So do {len(others):,} more days." if others else ""
            conflict = f"{symbol}: {first}{more}"
            if conflict != assets.conflict_of(manifest, symbol):
                run.failures.append(conflict)
        assets.save_estimate(
            manifest, symbol, done.inputs, done.summary, done.own_measures, conflict
        )
        if done.history and done.last_date:
            results.record_history(manifest, symbol, day_number(done.last_date), done.history)


def _imports_by_symbol(context: Context) -> Mapping[str, list[tuple[ImportSource, str, int]]]:
    found = defaultdict(list)
    for rows, file in delivered_imports(context.manifest):
        replaces, is_attached = bool(file.replaces), bool(rows.is_attached)
        source = ImportSource(
            rows.piece, file.file_id, rows.arrival, file.path, replaces, is_attached
        )
        for symbol in context.naming.symbols_of(rows.ticker):
            found[symbol].append((source, rows.ticker, rows.digest))
    return found


def _stale_assets(context: Context) -> Iterator[_Stale]:
    manifest, naming = context.manifest, context.naming
    imported = _imports_by_symbol(context)
    assets.add_assets(manifest, imported)
    for asset in assets.all_assets(manifest):
        symbol, imports = asset.symbol, imported.get(asset.symbol, [])
        if not context.request.includes(symbol) or asset.error:
            continue
        is_measured = asset.measured_with is not None
        has_tables = any(not source.is_attached for source, _, _ in imports)
        if not naming.wants(symbol) or not (is_measured or has_tables):
            if asset.estimated_with:
                results.forget_results(manifest, Owner("symbol", symbol))
            continue
        renames = {t: naming.renames[t] for _, t, _ in imports if t in naming.renames}
        inputs = fingerprint(
            (VERSIONS, calendar_release()),
            context.settings.for_symbol(symbol),
            asset.measured_serial,
            [
                (source.path, source.replaces, source.arrival, digest)
                for source, _, digest in imports
            ],
            renames,
            sorted(context.splits.get(symbol, {}).items()),
        )
        if inputs != asset.estimated_with or context.request.force:
            sources = [source for source, _, _ in imports]
            serial = asset.measured_serial
            yield _Stale(symbol, inputs, serial, is_measured, sources, Naming(renames))


def _jobs(context: Context, stale: Sequence[_Stale]) -> Iterator[EstimateJob]:
    manifest = context.manifest
    first_batches = list(manifest.reserve_batches(len(stale) * BATCHES_PER_ASSET))
    for asset, first_batch in zip(stale, first_batches[::BATCHES_PER_ASSET], strict=True):
        symbol = asset.symbol
        settings = context.settings.for_symbol(symbol)
        try:
            market = context.market(symbol) if asset.is_measured or settings.market.is_set else None
        except UsageError as error:
            context.fail(symbol, str(error))
            continue
        stored = {table: pieces.select_owned(manifest, table, symbol) for table in TABLES_READ}
        imported = pieces.files_holding(manifest, "imported", (i.piece for i in asset.imports))
        previous = results.parts_of(manifest, Owner("symbol", symbol))
        yield EstimateJob(
            layout=manifest.layout,
            symbol=symbol,
            settings=settings,
            market=market,
            naming=asset.naming,
            splits=context.splits.get(symbol, {}),
            stored=stored | {"imported": pieces.Selection("imported", imported, ())},
            imports=asset.imports,
            previous={} if context.request.force else previous,
            measured_serial=asset.measured_serial,
            inputs=asset.inputs,
            first_batch=first_batch,
            run_id=context.run.run_id,
        )
