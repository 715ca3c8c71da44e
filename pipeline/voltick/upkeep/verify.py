"""Checking the data files against the manifest, and rebuilding what can be rebuilt."""

from __future__ import annotations

from collections.abc import Container, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from voltick.fingerprint import content_hash
from voltick.lake import baskets, compaction, measured_days, parquet, pieces, raw_changes, results
from voltick.lake.deliveries import Delivery, live_deliveries, read_again
from voltick.lake.layout import Layout
from voltick.lake.lock import is_locked
from voltick.lake.manifest import Manifest
from voltick.lake.raw_changes import Holdings
from voltick.lake.runs import Run, open_for_writing, translated_errors
from voltick.lake.saved_manifest import require_up_to_date
from voltick.lake.settings_file import load_settings
from voltick.settings.addresses import covers, is_address, variables_in
from voltick.stages.execution.runner import Progress
from voltick.stages.fetch.files import is_same_version
from voltick.stages.fetch.remote import list_source
from voltick.stages.ingest.discover import find_files
from voltick.stages.refresh import refresh_locked
from voltick.stages.request import Request
from voltick.tables.book import AS_ISSUED
from voltick.upkeep.remove import Loss

_FROM_SOURCES = ("trades", "quotes", "bars", "imported", "rejects")
_REPAIR = "`voltick verify --repair`"
_MOST_NAMES = 5


@dataclass(frozen=True)
class Damage:
    path: str
    table: str
    fault: Literal["missing", "altered"]
    remedy: str
    is_repairable: bool


def verify(layout: Layout, progress: Progress) -> tuple[int, list[Damage]]:
    """How many data files were checked, and those that are not as they were committed."""
    layout.require()
    with translated_errors(layout), closing(Manifest(layout)) as manifest:
        manifest.check_integrity()
        require_up_to_date(manifest)
        files, damaged = pieces.live_files(manifest), []
        with progress.track("Verifying", sum(files.values())) as advance:
            for path, size in files.items():
                # A refresh under way may have retired the file since it was listed.
                if not pieces.is_intact(manifest, path) and pieces.batches_in(manifest, path):
                    damaged.append(_describe(manifest, path))
                advance(size)
    return len(files), damaged


def unknown_files(layout: Layout) -> list[Path]:
    """Parquet files under ``data/`` that the manifest does not list; none while a run writes."""
    with translated_errors(layout), closing(Manifest(layout)) as manifest:
        return [] if is_locked(layout) else compaction.unlisted_files(manifest)


def repair(
    layout: Layout, damaged: Sequence[Damage], progress: Progress, accept_loss: bool = False
) -> Run:
    """Takes the repairable files out, or with ``accept_loss`` all, and refreshes the lake."""
    paths = [damage.path for damage in damaged if damage.is_repairable or accept_loss]
    if not layout.settings.exists():
        progress.tell(f"Putting back {layout.settings} as it was in the last run.")
    with open_for_writing(layout, "voltick verify --repair", is_repair=True) as manifest:
        with manifest.transaction():
            batches = {batch for path in paths for batch in pieces.batches_in(manifest, path)}
            affected = [one for one in live_deliveries(manifest) if one.file_id in batches]
            for path in {delivery.path for delivery in affected}:
                read_again(manifest, path)
            measured_days.discard_batches(manifest, batches)
            results.discard_batches(manifest, batches)
            baskets.discard_batches(manifest, batches)
            pieces.retire_files(manifest, paths)
            sources = find_files(layout, load_settings(layout.settings).sources)
            gone = [one for one in affected if not _is_at_hand(layout, one, sources)]
            losses = [_incomplete(manifest, delivery) for delivery in gone]
            raw_changes.take_out(manifest, *(loss.rows for loss in losses))
        for loss in losses:
            progress.tell(f"Gave up {loss}")
        return refresh_locked(manifest, "voltick verify --repair", Request(), progress=progress)


def _is_at_hand(layout: Layout, delivery: Delivery, sources: Container[Path]) -> bool:
    if is_address(delivery.path):
        return _is_still_served(layout, delivery)
    files = [layout.path_of(name) for name in (delivery.path, *delivery.companions)]
    is_there = files[0] in sources and all(file.is_file() for file in files)
    return is_there and content_hash(files) == delivery.sha256


def _is_still_served(layout: Layout, delivery: Delivery) -> bool:
    for source in load_settings(layout.settings).sources:
        if is_address(source.path) and covers(source.path, delivery.path):
            with suppress(OSError):
                is_whole = source.name == delivery.path or variables_in(delivery.path)
                one = source if is_whole else source.model_copy(update={"path": delivery.path})
                stamps = (file.stamp for file in list_source(one) if file.name == delivery.path)
                return any(is_same_version(stamp, delivery.stamp) for stamp in stamps)
    return False


def _incomplete(manifest: Manifest, delivery: Delivery) -> Loss:
    """Those of its symbol-days and daily rows that the remaining files do not hold whole."""
    claims, imports = raw_changes.holdings(manifest, [delivery.file_id])
    found: dict[int, int] = {}
    for table in {"imported", *(claim.table for claim in claims)}:
        paths = pieces.files_holding(manifest, table, [pieces.piece_id(delivery.file_id)])
        found |= dict(
            parquet.scan(manifest.layout, table, paths).group_by("piece").len().collect().rows()
        )
    lost = [claim for claim in claims if found.get(claim.piece, 0) < claim.rows]
    return Loss(delivery.path, Holdings(lost, [one for one in imports if one.piece not in found]))


def _describe(manifest: Manifest, path: str) -> Damage:
    layout, table = manifest.layout, path.partition("/")[0]
    fault: Literal["missing", "altered"] = "altered" if (layout.data / path).exists() else "missing"
    if table in (*results.HISTORY_TABLES.values(), *(kept.name for kept in AS_ISSUED)):
        remedy = f"Only a backup has these rows. {_REPAIR} goes on without them."
        return Damage(path, table, fault, remedy, True)
    if table not in _FROM_SOURCES:
        return Damage(path, table, fault, f"{_REPAIR} rebuilds it from the stored raw data.", True)
    batches = set(pieces.batches_in(manifest, path))
    deliveries = [one for one in live_deliveries(manifest) if one.file_id in batches]
    sources = find_files(layout, load_settings(layout.settings).sources)
    if lost := [one.path for one in deliveries if not _is_at_hand(layout, one, sources)]:
        remedy = (
            f"Restore it from a backup; or put back {_listed(lost)} as delivered, and run "
            f"{_REPAIR}; or give up just the rows of this file with `voltick verify --repair "
            "--accept-loss`."
        )
        return Damage(path, table, fault, remedy, False)
    names = _listed([delivery.path for delivery in deliveries])
    remedy = f"reads {names} again" if deliveries else "drops it; none of its rows counts"
    return Damage(path, table, fault, f"{_REPAIR} {remedy}.", True)


def _listed(names: Sequence[str]) -> str:
    distinct = sorted(set(names))
    more = len(distinct) - _MOST_NAMES
    return ", ".join(distinct[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
