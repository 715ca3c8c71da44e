"""The estimate stage: which assets' results are stale, and the commit of each new set."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

from voltick.errors import UsageError
from voltick.fingerprint import fingerprint
from voltick.lake import pieces
from voltick.lake.claims import add_assets
from voltick.lake.computed import forget_results
from voltick.lake.manifest import Manifest, day_number
from voltick.lake.side_tables import Naming
from voltick.lake.tables import RESULT_PARTS
from voltick.sessions.cache import calendar_release
from voltick.stages.context import Context
from voltick.stages.estimate.task import (
    BATCHES_PER_ASSET,
    VERSIONS,
    AssetEstimated,
    EstimateJob,
    ImportSource,
    ResultPart,
    estimate_asset,
)

_TABLES_READ = (
    *("day_facts", "measures", "sampled_prices"),
    *(table.name for table in RESULT_PARTS["forecasts"]),
)


@dataclass(frozen=True)
class _Stale:
    symbol: str
    inputs: str
    measured_serial: int
    is_measured: bool
    imports: Sequence[ImportSource]
    naming: Naming


def estimate(context: Context) -> None:
    with context.manifest.transaction():
        stale = list(_stale_assets(context))
    if not stale:
        return
    with (
        context.progress.track("Estimating", len(stale)) as advance,
        closing(context.runner.map("estimate", estimate_asset, _jobs(context, stale))) as jobs,
    ):
        for done in jobs:
            with context.manifest.transaction():
                _commit(context, done)
            advance(1)


def _imports_by_symbol(context: Context) -> Mapping[str, list[tuple[ImportSource, str, int]]]:
    found = defaultdict(list)
    for row in context.manifest.rows(
        "SELECT piece, file_id, arrival, path, replaces, is_attached, ticker, digest "
        "FROM imports JOIN deliveries "
        f"ON file_id = piece / {pieces.PIECES_PER_BATCH} ORDER BY piece"
    ):
        piece, file_id, arrival, path, replaces, is_attached, ticker, digest = row
        source = ImportSource(piece, file_id, arrival, path, bool(replaces), bool(is_attached))
        for symbol in context.naming.symbols_of(ticker):
            found[symbol].append((source, ticker, digest))
    return found


def _stale_assets(context: Context) -> Iterator[_Stale]:
    manifest, naming = context.manifest, context.naming
    imported = _imports_by_symbol(context)
    add_assets(manifest, imported)
    for asset in manifest.rows("SELECT * FROM assets ORDER BY symbol"):
        symbol, imports = asset["symbol"], imported.get(asset["symbol"], [])
        if not context.request.includes(symbol) or asset["error"]:
            continue
        is_measured = asset["measured_with"] is not None
        has_tables = any(not source.is_attached for source, _, _ in imports)
        if not naming.wants(symbol) or not (is_measured or has_tables):
            if asset["estimated_with"]:
                forget_results(manifest, symbol)
            continue
        renames = {t: naming.renames[t] for _, t, _ in imports if t in naming.renames}
        inputs = fingerprint(
            (VERSIONS, calendar_release()),
            context.settings.for_symbol(symbol),
            asset["measured_serial"],
            [
                (source.path, source.replaces, source.arrival, digest)
                for source, _, digest in imports
            ],
            renames,
            sorted(context.splits.get(symbol, {}).items()),
        )
        if inputs != asset["estimated_with"] or context.request.force:
            sources = [source for source, _, _ in imports]
            serial = asset["measured_serial"]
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
        stored = {table: pieces.select_symbol(manifest, table, symbol) for table in _TABLES_READ}
        imported = pieces.files_holding(manifest, "imported", (i.piece for i in asset.imports))
        yield EstimateJob(
            layout=manifest.layout,
            symbol=symbol,
            settings=settings,
            market=market,
            naming=asset.naming,
            splits=context.splits.get(symbol, {}),
            stored=stored | {"imported": pieces.Selection("imported", imported, ())},
            imports=asset.imports,
            previous={} if context.request.force else _parts(manifest, symbol),
            measured_serial=asset.measured_serial,
            inputs=asset.inputs,
            first_batch=first_batch,
            run_id=context.run.run_id,
        )


def _parts(manifest: Manifest, symbol: str) -> dict[str, ResultPart]:
    query = "SELECT part, piece, method, inputs, summary FROM results WHERE symbol = ?"
    return {name: ResultPart(*facts) for name, *facts in manifest.rows(query, symbol)}


def _commit(context: Context, done: AssetEstimated) -> None:
    manifest, symbol = context.manifest, done.symbol
    if done.error:
        context.fail(symbol, done.error)
        return
    if done.summary is None:
        forget_results(manifest, symbol)
    else:
        context.run.assets_estimated += 1
    earlier = _parts(manifest, symbol)
    pieces.kill_pieces(manifest, [earlier[name].piece for name in done.parts if name in earlier])
    for name, part in done.parts.items():
        pieces.add_batch(manifest, pieces.batch_of(part.piece), 1, part.files)
        manifest.execute(
            "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(symbol, name, part.piece, part.method, part.inputs, part.summary),
            context.run.run_id,
        )
    conflict = None
    if done.conflicts:
        more = f" So do {len(done.conflicts) - 1:,} more days." if len(done.conflicts) > 1 else ""
        conflict = f"{symbol}: {done.conflicts[0]}{more}"
        if conflict != manifest.value("SELECT conflict FROM assets WHERE symbol = ?", symbol):
            context.run.failures.append(conflict)
    manifest.execute(
        "UPDATE assets SET estimated_with = ?, summary = ?, own_measures = ?, conflict = ? "
        "WHERE symbol = ?",
        *(done.inputs, done.summary, done.own_measures, conflict, symbol),
    )
    if done.history and done.last_date:
        _record_history(manifest, symbol, day_number(done.last_date), done.history)


def _record_history(manifest: Manifest, symbol: str, last_date: int, row: ResultPart) -> None:
    """A date's row can change only while that date is the latest: hindsight rewrites nothing."""
    pieces.add_batch(manifest, pieces.batch_of(row.piece), 1, row.files)
    latest = manifest.value("SELECT max(last_date) FROM history WHERE symbol = ?", symbol)
    query = "SELECT piece FROM history WHERE symbol = ? AND last_date = ?"
    existing = manifest.column(query, symbol, last_date)
    if existing and last_date < latest:
        pieces.kill_pieces(manifest, [row.piece])
        return
    pieces.kill_pieces(manifest, existing)
    manifest.insert("history", {"symbol": symbol, "last_date": last_date, "piece": row.piece})
