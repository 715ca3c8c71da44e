"""The estimate stage: which assets' results are stale, and the commit of each new set."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import assets, pieces, results
from voltick.lake.deliveries import delivered_imports, imported_tickers
from voltick.lake.manifest import Manifest
from voltick.lake.results import Owner
from voltick.lake.side_tables import Naming
from voltick.numerics.packing import packed
from voltick.sessions.cache import calendar_release
from voltick.stages.context import Context
from voltick.stages.contract import Plan, Stage
from voltick.stages.estimate.asset import TABLES_READ, VERSIONS, AssetEstimated, AssetJob
from voltick.stages.estimate.inputs import ImportSource, StoredAsset
from voltick.stages.estimate.task import (
    BATCHES_PER_JOB,
    AssetsEstimated,
    EstimateJob,
    estimate_assets,
    estimate_each_asset,
)
from voltick.stages.execution.task import Task
from voltick.stages.request import Request

# Assets with short histories share a job, and so its files.
_DAYS_PER_JOB, _ASSETS_PER_JOB = 1500, 50


@dataclass(frozen=True)
class _Held:
    """What the lake holds of one symbol."""

    symbol: str
    is_measured: bool
    has_days: bool
    tickers: Sequence[str]
    """Those whose imported rows it may own."""
    naming: Naming
    state: tuple[Any, ...]
    """Changes whenever its sessions or daily rows do."""


@dataclass(frozen=True)
class _Stale:
    own: _Held
    contracts: Sequence[_Held]
    inputs: str


class Estimate(Stage[EstimateJob, AssetsEstimated]):
    task = Task("estimate", estimate_assets, estimate_each_asset, holds_interpreter_lock=True)
    activity = "Estimating"

    def plan(self) -> Plan[EstimateJob] | None:
        with self.context.manifest.transaction():
            stale = list(_stale_assets(self.context))
        return Plan(_jobs(self.context, stale), len(stale)) if stale else None

    def commit(self, job: EstimateJob, done: AssetsEstimated) -> None:
        for batch in done.batches:
            pieces.add_batch(self.context.manifest, *batch)
        for symbol, own in done.assets.items():
            self._commit_asset(symbol, own)
        for entry in done.history:
            results.record_history(self.context.manifest, *entry)

    def _commit_asset(self, symbol: str, done: AssetEstimated) -> None:
        manifest, run = self.context.manifest, self.context.run
        self.advance(1)
        if done.has_failed_whole:
            self.context.fail(symbol, done.failures[0])
            return
        run.failures += [f"{symbol}: {failure}" for failure in done.failures]
        if done.summary is None:
            results.forget_results(manifest, Owner("symbol", symbol))
        else:
            run.assets_estimated += 1
            run.changed.append(symbol)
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


def _holdings(context: Context) -> dict[str, _Held]:
    manifest, naming = context.manifest, context.naming
    imported = defaultdict(list)
    for ticker, has_own_rows, checksum in imported_tickers(manifest):
        for symbol in naming.symbols_of(ticker):
            imported[symbol].append((ticker, has_own_rows, checksum))
    assets.add_assets(manifest, [*imported, *context.continuous_symbols])
    held = {}
    for asset in assets.all_assets(manifest):
        imports, is_measured = imported.get(asset.symbol, []), asset.measured_with is not None
        tickers = [ticker for ticker, _, _ in imports]
        renames = {ticker: naming.renames[ticker] for ticker in tickers if ticker in naming.renames}
        has_days = is_measured or any(has_own_rows for _, has_own_rows, _ in imports)
        state = asset.measured_serial, imports, renames
        held[asset.symbol] = _Held(
            asset.symbol, is_measured, has_days, tickers, Naming(renames), state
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
        names = context.contracts_of(symbol, with_days) if is_continuous else []
        contracts = [held[name] for name in names]
        if not context.naming.wants(symbol) or not (own.has_days or contracts):
            if asset.estimated_with:
                results.forget_results(manifest, Owner("symbol", symbol))
            continue
        if own.has_days and contracts:
            context.fail(
                symbol, "It has data of its own. Give the continuous contract another name."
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
    delivered = delivered_imports(manifest, held.tickers)
    imports = [
        ImportSource(piece, file_id, arrival, path, bool(wins), bool(attached), form == "databento")
        for piece, file_id, arrival, path, wins, attached, form in delivered
    ]
    paths = pieces.files_holding(manifest, "imported", (one.piece for one in imports), held.tickers)
    tables["imported"] = pieces.Selection("imported", paths, ())
    return StoredAsset(manifest.layout, held.symbol, held.naming, tables, imports)


def _jobs(context: Context, stale: Sequence[_Stale]) -> Iterator[EstimateJob]:
    manifest = context.manifest

    def days(asset: _Stale) -> int:
        return sum(
            assets.span_of_days(manifest, each.symbol, each.tickers)
            for each in (asset.own, *asset.contracts)
        )

    for group in packed(stale, days, _DAYS_PER_JOB, _ASSETS_PER_JOB):
        if ready := list(_asset_jobs(context, group)):
            yield EstimateJob(
                manifest.layout, ready, next(manifest.reserve_batches(BATCHES_PER_JOB))
            )


def jobs_of_assets(context: Context, symbols: Sequence[str]) -> list[AssetJob]:
    """What would estimate these assets afresh."""
    everything = replace(context, request=Request(tuple(symbols), force=True))
    return list(_asset_jobs(everything, list(_stale_assets(everything))))


def _asset_jobs(context: Context, stale: Sequence[_Stale]) -> Iterator[AssetJob]:
    manifest = context.manifest
    for asset in stale:
        symbol, everyone = asset.own.symbol, (asset.own, *asset.contracts)
        settings, listed = context.settings.for_symbol(symbol), context.side_tables.of(symbol)
        measured = (each.symbol for each in everyone if each.is_measured)
        on_market = symbol if settings.market.is_set else next(measured, None)
        try:
            market = context.market(on_market) if on_market else None
            stored, *contracts = (_stored(manifest, each) for each in everyone)
        except (UsageError, pieces.DamagedFile) as error:
            context.fail(symbol, str(error))
            continue
        previous = results.parts_of(manifest, Owner("symbol", symbol))
        yield AssetJob(
            symbol=symbol,
            settings=settings,
            market=market,
            listed=listed,
            stored=stored,
            contracts=contracts,
            previous={} if context.request.force else previous,
            measured_with=fingerprint(
                [each.state[0] for each in everyone], list(listed.rolls.items())
            ),
            inputs=asset.inputs,
            run_id=context.run.run_id,
        )
