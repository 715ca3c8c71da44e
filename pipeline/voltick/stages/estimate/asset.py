"""One asset's days in, its stale result tables out."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pkgutil import resolve_name

import polars as pl

from voltick.analysis import assemble
from voltick.analysis.asset import Analysed, AssetData, Tables
from voltick.analysis.carried_flags import with_day_flags, without_day_flags
from voltick.analysis.declare import Analysis
from voltick.analysis.listed import Listed
from voltick.analysis.registry import ANALYSES
from voltick.analysis.settings import AssetSettings
from voltick.analysis.summary import merge_summaries, single_day_summary
from voltick.fingerprint import fingerprint
from voltick.lake.results import ResultPart
from voltick.sessions import Market
from voltick.stages.estimate.inputs import AssetInputs, AssetRows
from voltick.stages.execution.process_pool import stop_if_interrupted
from voltick.stages.execution.task import failure_message, may_pass
from voltick.tables.asset import DAILY

VERSIONS = {"days": assemble.VERSION} | {analysis.name: analysis.version for analysis in ANALYSES}
DAILY_TABLES = {"day_facts", "measures"}
TABLES_READ = DAILY_TABLES | {
    table.name for analysis in ANALYSES for table in analysis.reads if table != DAILY
}
FAILED = "failed"
"""In place of a fingerprint: it matches none, so the next run tries again."""


@dataclass(frozen=True)
class AssetJob:
    symbol: str
    settings: AssetSettings
    market: Market | None
    listed: Listed
    stored: AssetRows
    contracts: Sequence[AssetRows]
    """Those of a continuous symbol."""
    previous: Mapping[str, ResultPart] = field(default_factory=dict)
    """The parts that may be kept or extended."""
    measured_with: str = ""
    """Changes whenever one of its sessions does."""
    inputs: str = ""
    """The fingerprint of all of the above."""
    run_id: int = 0


@dataclass(frozen=True)
class AssetEstimated:
    inputs: str
    has_failed_whole: bool = False
    parts: Mapping[str, ResultPart] = field(default_factory=dict)
    """Those that were computed anew."""
    tables: Mapping[str, Tables] = field(default_factory=dict)
    """By part, until they are written."""
    summary: str | None = None
    """JSON; None if the asset has no day."""
    own_measures: str | None = None
    conflicts: Sequence[str] = ()
    failures: Sequence[str] = ()
    """Of the whole, or of single analyses."""


@dataclass(frozen=True)
class _Step:
    """How one part is made. It is kept for as long as both fingerprints stay."""

    method: str
    inputs: str
    compute: Callable[[], Analysed]


def assembled(job: AssetJob) -> tuple[AssetInputs, assemble.Assembled]:
    """The asset's stored rows, and its days as the analyses see them."""
    inputs = AssetInputs(job.stored, job.contracts, job.listed)
    return inputs, assemble.assemble(
        job.symbol,
        facts=inputs.read("day_facts"),
        measured=inputs.read("measures"),
        imports=inputs.imports,
        market=job.market,
        listed=job.listed,
        settings=job.settings,
        rolls=inputs.rolls,
    )


def estimate_asset(job: AssetJob, analyses: Sequence[Analysis] = ANALYSES) -> AssetEstimated:
    """Runs the analyses of one asset's daily measures. It writes nothing."""
    symbol, settings = job.symbol, job.settings
    inputs, whole = assembled(job)
    if whole.tables["days"].is_empty():
        return AssetEstimated(job.inputs)
    sources = inputs.imports.sources.join(whole.tables["days"], on="date", how="semi")
    sources = sources.sort(pl.all()).with_columns(symbol=pl.lit(symbol), run_id=job.run_id)
    days = whole.tables | {"day_sources": sources}, whole.summary
    steps = {"days": _Step(str(assemble.VERSION), job.inputs, lambda: days)}
    if whole.tables["days"].height == 1:
        # A first look at a whole market's file would otherwise spend most of its time on rows
        # that all say that one day is too few. Empty parts displace any earlier ones.
        reason = single_day_summary(settings)
        empty = _Step(fingerprint(reason), "one day", lambda: ({}, reason))
        steps |= {analysis.name: empty for analysis in analyses}
    else:
        digest = _digest(whole.asset)
        steps |= {each.name: _step(job, each, whole, inputs, digest) for each in analyses}

    parts, made, failures = {}, {}, []
    for name, step in steps.items():
        earlier, method = job.previous.get(name), step.method
        if earlier and (earlier.method, earlier.inputs) == (method, step.inputs):
            continue
        stop_if_interrupted()
        try:
            made[name], share = step.compute()
        except Exception as error:
            if may_pass(error):
                raise  # The disk's fault and not the analysis's, so the whole job is tried again.
            failures.append(f"The analysis {name} failed. {failure_message(error)}")
            method, made[name] = FAILED, {}
            share = {"flags": ["failed"], "failed_analyses": [name], "note": failures[-1]}
        parts[name] = ResultPart(0, method, step.inputs, json.dumps(share, default=str))

    shares = ({**job.previous, **parts}[name].summary for name in steps)
    return AssetEstimated(
        FAILED if failures else job.inputs,
        parts=parts,
        tables=made,
        summary=json.dumps(merge_summaries(map(json.loads, shares)) | {"run_id": job.run_id}),
        own_measures=json.dumps([asdict(info) for info in whole.own_measures]),
        conflicts=whole.conflicts,
        failures=failures,
    )


def _step(
    job: AssetJob, analysis: Analysis, whole: assemble.Assembled, inputs: AssetInputs, digest: str
) -> _Step:
    """The analysis is given just what it declares, and that decides when it is stale."""
    settings, asset = analysis.settings_read(job.settings), whole.asset
    method = fingerprint(analysis.version, vars(settings))
    if DAILY not in analysis.reads:
        asset = AssetData(job.symbol, asset.daily[:0, :2], {})
    elif analysis.sample:
        asset = resolve_name(analysis.sample)(asset, settings)
    measured = [table for table in analysis.reads if table not in (DAILY, *analysis.tables)]
    earlier = job.previous.get(analysis.name)
    is_extended = earlier is not None and earlier.method == method
    own = [table for table in analysis.reads if is_extended and table in analysis.tables]

    def compute() -> Analysed:
        is_trusted = ~pl.col("date").is_in(whole.rejected)
        stored = {table.name: inputs.read(table.name).filter(is_trusted) for table in measured}
        stored |= {table.name: without_day_flags(job.stored.read(table.name)) for table in own}
        tables, share = resolve_name(analysis.function)(replace(asset, stored=stored), settings)
        memory = analysis.memory(settings) if analysis.memory else None
        conformed = {table.name: table.conform(tables[table.name]) for table in analysis.tables}
        return {
            name: with_day_flags(rows, asset, memory) for name, rows in conformed.items()
        }, share

    sessions = measured and (job.measured_with, whole.rejected)
    digest = digest if asset is whole.asset else _digest(asset)
    return _Step(method, fingerprint(digest, sessions), compute)


def _digest(asset: AssetData) -> str:
    values = asset.daily.with_columns(pl.col("date").to_physical()).to_numpy().astype(float)
    content = hashlib.sha256(values.tobytes())
    described = [vars(asset.measures[name]) for name in asset.daily.columns[2:]]
    return fingerprint(
        content.hexdigest(), described, sorted(asset.attached), asset.headline, asset.flagged.rows()
    )
