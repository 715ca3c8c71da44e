"""The estimate task: one asset's days in, its result tables out. It commits nothing."""

from __future__ import annotations

import hashlib
import json
from calendar import FRIDAY
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from voltick.analysis import assemble, diagnostics, forecasts, jumps, persistence, ranking
from voltick.analysis.asset import AssetData, Tables
from voltick.analysis.imports import NO_IMPORTS, merge_imports
from voltick.analysis.settings import AssetSettings
from voltick.analysis.summary import (
    merge_summaries,
    persistence_summary,
    single_day_summary,
)
from voltick.fingerprint import fingerprint
from voltick.lake import parquet
from voltick.lake.layout import Layout
from voltick.lake.pieces import Selection, piece_id
from voltick.lake.results import ResultPart
from voltick.lake.runs import utc_now
from voltick.lake.side_tables import Naming
from voltick.lake.tables import RESULT_PARTS, SUMMARY, SUMMARY_HISTORY
from voltick.sessions import Market
from voltick.stages.execution.runner import failure_message, with_retries

VERSIONS = {
    "days": assemble.VERSION,
    "persistence": persistence.VERSION,
    "ranking": ranking.VERSION,
    "diagnostics": diagnostics.VERSION,
    "forecasts": forecasts.VERSION,
    "jumps": jumps.VERSION,
}
BATCHES_PER_ASSET = len(RESULT_PARTS) + 1
"""One for each part, and one for the row of history."""

# The settings each part reads, beyond those that shape the data it is given.
_SECTIONS = {
    "persistence": ("estimation", "persistence"),
    "ranking": ("ranking",),
    "diagnostics": ("estimation", "persistence", "diagnostics"),
    "forecasts": ("persistence", "forecasts"),
    "jumps": ("jumps",),
    "days": (),
}


@dataclass(frozen=True)
class ImportSource:
    piece: int
    file_id: int
    arrival: int
    path: str
    replaces: bool
    is_attached: bool


@dataclass(frozen=True)
class EstimateJob:
    layout: Layout
    symbol: str
    settings: AssetSettings
    market: Market | None
    naming: Naming
    splits: Mapping[date, float]
    stored: Mapping[str, Selection]
    imports: Sequence[ImportSource]
    previous: Mapping[str, ResultPart]
    """The parts that may be kept or extended."""
    measured_serial: int
    inputs: str
    """The fingerprint of all of the above."""
    first_batch: int
    run_id: int

    @property
    def label(self) -> str:
        return self.symbol


@dataclass(frozen=True)
class AssetEstimated:
    symbol: str
    inputs: str
    error: str | None = None
    parts: Mapping[str, ResultPart] = field(default_factory=dict)
    """Those that were computed anew."""
    summary: str | None = None
    """JSON; None if the asset has no day."""
    own_measures: str | None = None
    conflicts: Sequence[str] = ()
    last_date: date | None = None
    history: ResultPart | None = None


@dataclass(frozen=True)
class _Analysis:
    """How one part is made. It is kept for as long as ``inputs`` and its settings stay."""

    inputs: str
    compute: Callable[[], Tables]
    summarise: Callable[[Tables], dict[str, Any]] = lambda tables: {}


def estimate_asset(job: EstimateJob) -> AssetEstimated:
    try:
        return with_retries(lambda: _estimate(job))
    except Exception as error:
        return AssetEstimated(job.symbol, job.inputs, error=failure_message(error))


def _estimate(job: EstimateJob) -> AssetEstimated:
    symbol, settings = job.symbol, job.settings
    imports = merge_imports(symbol, _imported_rows(job)) if job.imports else NO_IMPORTS
    whole = assemble.assemble(
        symbol,
        facts=_read(job, "day_facts"),
        measured=_read(job, "measures"),
        imports=imports,
        market=job.market,
        splits=job.splits,
        settings=settings,
    )
    if whole.tables["days"].is_empty():
        return AssetEstimated(symbol, job.inputs)
    sources = imports.sources.join(whole.tables["days"], on="date", how="semi").sort(pl.all())
    sources = sources.with_columns(symbol=pl.lit(symbol), run_id=job.run_id)
    day_tables = whole.tables | {"day_sources": sources}
    analyses = {"days": _Analysis(job.inputs, lambda: day_tables, lambda tables: whole.summary)}
    is_single_day = whole.tables["days"].height == 1
    analyses |= _no_analyses(settings) if is_single_day else _analyses(job, whole.asset)

    parts = {}
    for batch, (name, analysis) in enumerate(analyses.items(), job.first_batch):
        earlier, method = job.previous.get(name), _method(name, settings)
        if earlier is None or (earlier.method, earlier.inputs) != (method, analysis.inputs):
            tables = analysis.compute()
            share = json.dumps(analysis.summarise(tables), default=str)
            part = ResultPart(piece_id(batch), method, analysis.inputs, share)
            parts[name] = _written(job.layout, part, tables)

    shares = ({**job.previous, **parts}[name].summary for name in analyses)
    summary = merge_summaries(map(json.loads, shares)) | {"run_id": job.run_id}
    return AssetEstimated(
        symbol,
        job.inputs,
        parts=parts,
        summary=json.dumps(summary),
        own_measures=json.dumps([asdict(info) for info in whole.own_measures]),
        conflicts=whole.conflicts,
        last_date=whole.summary["last_date"],
        history=_history(job, summary | {key: whole.summary[key] for key in _date_columns()}),
    )


def _read(job: EstimateJob, table: str) -> pl.DataFrame:
    return parquet.read_symbol(job.layout, job.stored[table], job.symbol)


def _method(part: str, settings: AssetSettings) -> str:
    return fingerprint(VERSIONS[part], *(getattr(settings, name) for name in _SECTIONS[part]))


def _analyses(job: EstimateJob, asset: AssetData) -> dict[str, _Analysis]:
    settings = job.settings
    ranked = _to_last_friday(asset) if settings.ranking.refresh == "weekly" else asset

    def extended_forecasts() -> Tables:
        earlier = job.previous.get("forecasts")
        if earlier is None or earlier.method != _method("forecasts", settings):
            return forecasts.forecast_tables(asset, settings)
        tables = {table.name: _read(job, table.name) for table in RESULT_PARTS["forecasts"]}
        return forecasts.forecast_tables(asset, settings, tables)

    def timed_jumps() -> Tables:
        prices = _read(job, "sampled_prices").sort("time_utc", "date")
        return jumps.jump_tables(job.symbol, prices, settings.jumps)

    digest = _digest(asset)
    return {
        "persistence": _Analysis(
            digest,
            lambda: persistence.persistence_tables(asset, settings),
            lambda tables: persistence_summary(tables, asset, settings),
        ),
        "ranking": _Analysis(
            _digest(ranked),
            lambda: ranking.ranking_tables(ranked, settings),
            lambda tables: ranking.ranking_summary(tables, settings),
        ),
        "diagnostics": _Analysis(digest, lambda: diagnostics.diagnostic_tables(asset, settings)),
        "forecasts": _Analysis(digest, extended_forecasts, forecasts.forecast_summary),
        "jumps": _Analysis(str(job.measured_serial), timed_jumps),
    }


def _no_analyses(settings: AssetSettings) -> dict[str, _Analysis]:
    """Empty parts, which displace any earlier ones. A first look at a whole market's file would
    otherwise spend most of its time on rows that all say that one day is too few."""
    nothing = _Analysis("one day", dict)
    reason = replace(nothing, summarise=lambda tables: single_day_summary(settings))
    return {name: nothing for name in RESULT_PARTS if name != "days"} | {"persistence": reason}


def _date_columns() -> list[str]:
    return [column.name for column in SUMMARY.columns if column.sql_type == "DATE"]


def _history(job: EstimateJob, summary: dict[str, Any]) -> ResultPart | None:
    if summary["last_date"] is None:
        return None
    row = SUMMARY_HISTORY.from_rows([summary | {"symbol": job.symbol, "recorded_at": utc_now()}])
    part = ResultPart(piece_id(job.first_batch + BATCHES_PER_ASSET - 1), "", "", "")
    return _written(job.layout, part, {SUMMARY_HISTORY.name: row})


def _written(layout: Layout, part: ResultPart, tables: Tables) -> ResultPart:
    files = [parquet.write_piece(layout, name, rows, part.piece) for name, rows in tables.items()]
    return replace(part, files=[file for written in files for file in written])


def _imported_rows(job: EstimateJob) -> pl.DataFrame:
    """The imported rows that the renames give to this symbol, each with its file's facts."""
    pieces = [source.piece for source in job.imports]
    rows = parquet.read_pieces(job.layout, "imported", job.stored["imported"].paths, pieces)
    schema = {"piece": pl.Int64, "file_id": pl.Int64, "arrival": pl.Int64, "path": pl.String}
    sources = pl.DataFrame(
        [asdict(source) for source in job.imports],
        schema=schema | dict.fromkeys(("replaces", "is_attached"), pl.Boolean),
    )
    rows = rows.join(sources, on="piece")
    symbol, day = pl.col("symbol"), pl.col("date").to_physical()
    renamed = [
        pl.when(symbol == ticker, day.is_between(rename.first_date, rename.last_date)).then(
            pl.lit(rename.symbol)
        )
        for ticker, renames in job.naming.renames.items()
        for rename in renames
    ]
    return rows.filter(pl.col("is_attached") | (pl.coalesce(*renamed, symbol) == job.symbol))


def _to_last_friday(asset: AssetData) -> AssetData:
    """The sample of a weekly ranking. It follows from the data, not from when the refresh ran."""
    if asset.daily.is_empty():
        return asset
    last = asset.daily["date"][-1]
    friday = last - timedelta((last.weekday() - FRIDAY) % 7)
    return replace(asset, daily=assemble.with_proxy(asset.daily.filter(pl.col("date") <= friday)))


def _digest(asset: AssetData) -> str:
    values = asset.daily.with_columns(pl.col("date").to_physical()).to_numpy().astype(float)
    content = hashlib.sha256(values.tobytes())
    described = [vars(asset.measures[name]) for name in asset.daily.columns[2:]]
    return fingerprint(content.hexdigest(), described, sorted(asset.attached), asset.headline)
