"""The estimate stage: which assets' results are stale, and the commit of each new set."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import assets, pieces, results
from voltick.lake.deliveries import delivered_imports, imported_tickers
from voltick.lake.manifest import Manifest
from voltick.lake.results import Owner, ResultPart
from voltick.lake.side_tables import Naming
from voltick.numerics.packing import packed
from voltick.sessions.cache import calendar_release
from voltick.stages.context import Context
from voltick.stages.contract import Plan, Stage
from voltick.stages.estimate.asset import (
    DAILY_TABLES,
    TABLES_READ,
    VERSIONS,
    AssetEstimated,
    AssetJob,
)
from voltick.stages.estimate.inputs import ImportSource, StoredAsset
from voltick.stages.estimate.task import (
    BATCHES_PER_JOB,
    AssetsEstimated,
    EstimateJob,
    estimate_assets,
    estimate_each_asset,
)
from voltick.stages.execution.task import Task

# Work is counted in days of a daily table, of which about 12,000 take a second.
_WORK_OF_AN_ASSET, _WORK_OF_A_MEASURED_DAY = 1000, 4
# Assets share a job, and so its files, as far as every core still gets a few jobs.
_MOST_WORK, _JOBS_PER_WORKER = 50_000, 2
# Less is one job: it would not repay the start of a process, and threads would only take turns.
_WORK_WORTH_SHARING = 80_000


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
    held, records = {}, {asset.symbol: asset for asset in assets.all_assets(manifest)}
    for symbol in sorted({*records, *imported, *context.continuous_symbols}):
        imports, asset = imported.get(symbol, []), records.get(symbol)
        is_measured = asset is not None and asset.measured_with is not None
        tickers = [ticker for ticker, _, _ in imports]
        renames = {ticker: naming.renames[ticker] for ticker in tickers if ticker in naming.renames}
        has_days = is_measured or any(has_own_rows for _, has_own_rows, _ in imports)
        state = asset.measured_serial if asset else 0, imports, renames
        held[symbol] = _Held(symbol, is_measured, has_days, tickers, Naming(renames), state)
    return held


def _due(context: Context, held: Mapping[str, _Held]) -> dict[str, _Stale]:
    """Each asset that is to have results, with what they would now be made from."""
    wanted = {symbol: own for symbol, own in held.items() if context.naming.wants(symbol)}
    with_days = [symbol for symbol, own in wanted.items() if own.has_days]
    due, continuous = {}, context.continuous_symbols
    for symbol, own in wanted.items():
        names = context.contracts_of(symbol, with_days) if symbol in continuous else []
        contracts = [held[name] for name in names]
        if own.has_days or contracts:
            inputs = fingerprint(
                (VERSIONS, calendar_release()),
                context.settings.for_symbol(symbol),
                [(each.symbol, each.state) for each in (own, *contracts)],
                context.side_tables.of(symbol),
            )
            due[symbol] = _Stale(own, contracts, inputs)
    return due


def _stale_assets(context: Context) -> Iterator[_Stale]:
    manifest, held = context.manifest, _holdings(context)
    assets.add_assets(manifest, held)
    due = _due(context, held)
    for asset in assets.all_assets(manifest):
        symbol = asset.symbol
        if not context.request.includes(symbol) or asset.error:
            continue
        if symbol not in due:
            if asset.estimated_with:
                results.forget_results(manifest, Owner("symbol", symbol))
        elif due[symbol].own.has_days and due[symbol].contracts:
            context.fail(
                symbol, "It has data of its own. Give the continuous contract another name."
            )
        elif due[symbol].inputs != asset.estimated_with or context.request.force:
            yield due[symbol]


def _stored(manifest: Manifest, held: _Held, read: Collection[str]) -> StoredAsset:
    tables = {table: pieces.select_owned(manifest, table, held.symbol) for table in read}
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
    work = {asset.own.symbol: _work(manifest, asset) for asset in stale}
    most = sum(work.values())
    if most >= _WORK_WORTH_SHARING:
        most = min(most // (_JOBS_PER_WORKER * context.runner.workers), _MOST_WORK)
    for group in packed(stale, lambda asset: work[asset.own.symbol], most, len(stale)):
        # Assets with equally many days share draws and spectra, of which only the last are kept.
        by_length = sorted(group, key=lambda asset: work[asset.own.symbol])
        if ready := list(_asset_jobs(context, by_length)):
            yield EstimateJob(
                manifest.layout, ready, next(manifest.reserve_batches(BATCHES_PER_JOB))
            )


def _work(manifest: Manifest, asset: _Stale) -> int:
    return _WORK_OF_AN_ASSET + sum(
        assets.span_of_days(manifest, each.symbol, each.tickers)
        * (_WORK_OF_A_MEASURED_DAY if each.is_measured else 1)
        for each in (asset.own, *asset.contracts)
    )


def current_inputs(context: Context) -> dict[str, tuple[str, list[str]]]:
    """The fingerprint that each asset's results would have now, and the symbols behind them."""
    return {
        symbol: (due.inputs, [symbol, *(each.symbol for each in due.contracts)])
        for symbol, due in _due(context, _holdings(context)).items()
    }


def jobs_of_assets(context: Context, symbols: Sequence[str]) -> list[AssetJob]:
    """What would estimate these assets afresh from their daily measures. It writes nothing."""
    due = _due(context, _holdings(context))
    return [_asset_job(context, due[symbol], DAILY_TABLES, {}) for symbol in symbols]


def _asset_jobs(context: Context, stale: Sequence[_Stale]) -> Iterator[AssetJob]:
    for asset in stale:
        symbol = asset.own.symbol
        previous = results.parts_of(context.manifest, Owner("symbol", symbol))
        try:
            job = _asset_job(context, asset, TABLES_READ, {} if context.request.force else previous)
        except (UsageError, pieces.DamagedFile) as error:
            context.fail(symbol, str(error))
            continue
        yield job


def _asset_job(
    context: Context, asset: _Stale, read: Collection[str], previous: Mapping[str, ResultPart]
) -> AssetJob:
    symbol, everyone = asset.own.symbol, (asset.own, *asset.contracts)
    settings, listed = context.settings.for_symbol(symbol), context.side_tables.of(symbol)
    measured = (each.symbol for each in everyone if each.is_measured)
    on_market = symbol if settings.market.is_set else next(measured, None)
    market = context.market(on_market) if on_market else None
    stored, *contracts = (_stored(context.manifest, each, read) for each in everyone)
    return AssetJob(
        symbol=symbol,
        settings=settings,
        market=market,
        listed=listed,
        stored=stored,
        contracts=contracts,
        previous=previous,
        measured_with=fingerprint([each.state[0] for each in everyone], list(listed.rolls.items())),
        inputs=asset.inputs,
        run_id=context.run.run_id,
    )
