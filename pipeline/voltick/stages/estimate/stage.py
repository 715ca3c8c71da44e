"""The estimate stage: which assets' results are stale, and the commit of each new set."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import assets, pieces, results
from voltick.lake.deliveries import delivered_imports
from voltick.lake.manifest import Manifest, day_number
from voltick.lake.results import Owner
from voltick.lake.side_tables import Naming
from voltick.sessions.cache import calendar_release
from voltick.stages.context import Context
from voltick.stages.contract import Plan, Stage
from voltick.stages.estimate.inputs import ImportSource, StoredAsset
from voltick.stages.estimate.task import (
    BATCHES_PER_ASSET,
    TABLES_READ,
    VERSIONS,
    AssetEstimated,
    EstimateJob,
    asset_failed,
    estimate_asset,
)
from voltick.stages.execution.task import Task


@dataclass(frozen=True)
class _Held:
    """What the lake holds of one symbol."""

    symbol: str
    is_measured: bool
    imports: Sequence[ImportSource]
    naming: Naming
    state: tuple[Any, ...]
    """Changes whenever its sessions or daily rows do."""

    @property
    def has_days(self) -> bool:
        return self.is_measured or any(not source.is_attached for source in self.imports)


@dataclass(frozen=True)
class _Stale:
    own: _Held
    contracts: Sequence[_Held]
    inputs: str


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


def _holdings(context: Context) -> dict[str, _Held]:
    manifest, naming = context.manifest, context.naming
    imported = defaultdict(list)
    for rows, file in delivered_imports(manifest):
        facts = bool(file.replaces), bool(rows.is_attached), file.format == "databento"
        source = ImportSource(rows.piece, file.file_id, rows.arrival, file.path, *facts)
        for symbol in naming.symbols_of(rows.ticker):
            imported[symbol].append((source, rows.ticker, rows.digest))
    assets.add_assets(manifest, [*imported, *context.continuous_symbols])
    held = {}
    for asset in assets.all_assets(manifest):
        imports = imported.get(asset.symbol, [])
        renames = {t: naming.renames[t] for _, t, _ in imports if t in naming.renames}
        digests = [
            (source.path, source.replaces, source.arrival, digest) for source, _, digest in imports
        ]
        sources, state = (
            [source for source, _, _ in imports],
            (asset.measured_serial, digests, renames),
        )
        held[asset.symbol] = _Held(
            asset.symbol, asset.measured_with is not None, sources, Naming(renames), state
        )
    return held


def _stale_assets(context: Context) -> Iterator[_Stale]:
    manifest, held, continuous = context.manifest, _holdings(context), context.continuous_symbols
    with_days = [
        symbol for symbol in held if held[symbol].has_days and context.naming.wants(symbol)
    ]
    for asset in assets.all_assets(manifest):
        symbol, own = asset.symbol, held[asset.symbol]
        if not context.request.includes(symbol) or asset.error:
            continue
        is_continuous = symbol in continuous and context.naming.wants(symbol)
        contracts = (
            [held[name] for name in context.contracts_of(symbol, with_days)]
            if is_continuous
            else []
        )
        if not context.naming.wants(symbol) or not (own.has_days or contracts):
            if asset.estimated_with:
                results.forget_results(manifest, Owner("symbol", symbol))
            continue
        if own.has_days and contracts:
            context.fail(
                symbol,
                "It has data of its own. Give the continuous contract another name.",
            )
            continue
        inputs = fingerprint(
            (VERSIONS, calendar_release()),
            context.settings.for_symbol(symbol),
            [(each.symbol, each.state) for each in (own, *contracts)],
            context.side_tables.of(symbol),
        )
        if inputs != asset.estimated_with or context.request.force:
            yield _Stale(own, contracts, inputs)


def _stored(manifest: Manifest, held: _Held) -> StoredAsset:
    tables = {table: pieces.select_owned(manifest, table, held.symbol) for table in TABLES_READ}
    imported = pieces.files_holding(manifest, "imported", (each.piece for each in held.imports))
    tables["imported"] = pieces.Selection("imported", imported, ())
    return StoredAsset(manifest.layout, held.symbol, held.naming, tables, held.imports)


def _jobs(context: Context, stale: Sequence[_Stale]) -> Iterator[EstimateJob]:
    manifest = context.manifest
    first_batches = list(manifest.reserve_batches(len(stale) * BATCHES_PER_ASSET))
    for asset, first_batch in zip(stale, first_batches[::BATCHES_PER_ASSET], strict=True):
        symbol, everyone = asset.own.symbol, (asset.own, *asset.contracts)
        settings, listed = context.settings.for_symbol(symbol), context.side_tables.of(symbol)
        measured = (each.symbol for each in everyone if each.is_measured)
        on_market = symbol if settings.market.is_set else next(measured, None)
        try:
            market = context.market(on_market) if on_market else None
        except UsageError as error:
            context.fail(symbol, str(error))
            continue
        previous = results.parts_of(manifest, Owner("symbol", symbol))
        yield EstimateJob(
            layout=manifest.layout,
            symbol=symbol,
            settings=settings,
            market=market,
            listed=listed,
            stored=_stored(manifest, asset.own),
            contracts=[_stored(manifest, contract) for contract in asset.contracts],
            previous={} if context.request.force else previous,
            measured_with=fingerprint(
                [each.state[0] for each in everyone], list(listed.rolls.items())
            ),
            inputs=asset.inputs,
            first_batch=first_batch,
            run_id=context.run.run_id,
        )
