"""The estimate task: some assets' days in, their results in shared files out. It commits
nothing."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from voltick.lake.layout import Layout
from voltick.lake.parquet import BatchWriter
from voltick.lake.pieces import DataFile
from voltick.lake.tables import RESULT_PARTS
from voltick.stages.estimate.asset import FAILED, AssetEstimated, AssetJob, estimate_asset
from voltick.stages.estimate.history import said_today
from voltick.stages.execution.task import failure_message, may_pass

BATCHES_PER_JOB = len(RESULT_PARTS) + 1
"""One for each part, and one for the rows of history."""


@dataclass(frozen=True)
class EstimateJob:
    layout: Layout
    assets: Sequence[AssetJob]
    first_batch: int

    @property
    def label(self) -> str:
        symbols = sorted(asset.symbol for asset in self.assets)
        return ", ".join(symbols) if len(symbols) <= 3 else f"{symbols[0]} to {symbols[-1]}"


@dataclass(frozen=True)
class AssetsEstimated:
    assets: Mapping[str, AssetEstimated]
    batches: Sequence[tuple[int, int, Sequence[DataFile]]] = ()
    """Each one's number, count of pieces and files."""
    history: Sequence[tuple[str, str, int, int]] = ()
    """The asset, the table that said it, the date and the piece."""

    @property
    def failures(self) -> list[str]:
        return [
            f"{symbol}: {failure}"
            for symbol, own in self.assets.items()
            for failure in own.failures
        ]


def estimate_assets(job: EstimateJob) -> AssetsEstimated:
    """Runs the analyses of some assets' daily measures."""
    return _stored(job, {asset.symbol: _alone(asset, is_last_try=False) for asset in job.assets})


def estimate_each_asset(job: EstimateJob, shared_error: Exception) -> AssetsEstimated:
    """One asset's unreadable file must stop no other."""
    try:
        return _stored(job, {asset.symbol: _alone(asset, is_last_try=True) for asset in job.assets})
    except Exception as error:
        return AssetsEstimated({asset.symbol: _failed(error) for asset in job.assets})


def _alone(asset: AssetJob, is_last_try: bool) -> AssetEstimated:
    try:
        return estimate_asset(asset)
    except Exception as error:
        if may_pass(error) and not is_last_try:
            raise
        return _failed(error)


def _failed(error: Exception) -> AssetEstimated:
    return AssetEstimated(FAILED, has_failed_whole=True, failures=[failure_message(error)])


def _stored(job: EstimateJob, results: Mapping[str, AssetEstimated]) -> AssetsEstimated:
    *of_parts, of_history = writers = [
        BatchWriter(job.layout, job.first_batch + place) for place in range(BATCHES_PER_JOB)
    ]
    writer_of, assets, history = dict(zip(RESULT_PARTS, of_parts, strict=True)), {}, []
    for symbol, own in sorted(results.items()):
        parts = {
            name: replace(part, piece=writer_of[name].add(own.tables[name]))
            for name, part in own.parts.items()
        }
        assets[symbol] = replace(own, parts=parts, tables={})
        for kind, day, tables in said_today(symbol, json.loads(own.summary or "{}"), own.tables):
            history.append((symbol, kind, day, of_history.add(tables)))
    return AssetsEstimated(
        assets, [(each.batch, each.count, each.finish()) for each in writers], history
    )
