"""Checking the data files against the manifest, and rebuilding what can be rebuilt."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

from voltick.lake import compaction, measured_days, pieces, results
from voltick.lake.deliveries import Delivery, live_deliveries, read_again
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.runs import Run, open_for_writing, translated_errors
from voltick.lake.settings_file import load_settings
from voltick.stages.context import Request
from voltick.stages.execution.runner import Progress
from voltick.stages.ingest.discover import find_files
from voltick.stages.ingest.task import content_hash
from voltick.stages.refresh import refresh_locked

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
        files, damaged = pieces.live_files(manifest), []
        with progress.track("Verifying", sum(files.values())) as advance:
            for path, size in files.items():
                # A refresh under way may have retired the file since it was listed.
                if not compaction.is_intact(manifest, path) and pieces.batches_in(manifest, path):
                    damaged.append(_describe(manifest, path))
                advance(size)
    return len(files), damaged


def repair(layout: Layout, damaged: Sequence[Damage], progress: Progress) -> Run:
    """Takes the repairable files out, and refreshes the lake."""
    paths = [damage.path for damage in damaged if damage.is_repairable]
    with open_for_writing(layout, "voltick verify --repair") as manifest:
        with manifest.transaction():
            batches = {batch for path in paths for batch in pieces.batches_in(manifest, path)}
            for path in {delivery.path for delivery in live_deliveries(manifest, batches)}:
                read_again(manifest, path)
            measured_days.discard_batches(manifest, batches)
            results.discard_batches(manifest, batches)
            pieces.retire_files(manifest, paths)
        return refresh_locked(manifest, "voltick verify --repair", Request(), progress=progress)


def _describe(manifest: Manifest, path: str) -> Damage:
    layout, table = manifest.layout, path.partition("/")[0]
    fault: Literal["missing", "altered"] = "altered" if (layout.data / path).exists() else "missing"
    if table == "summary_history":
        remedy = f"Only a backup has these rows. {_REPAIR} goes on without them."
        return Damage(path, table, fault, remedy, True)
    if table not in _FROM_SOURCES:
        return Damage(path, table, fault, f"{_REPAIR} rebuilds it from the stored raw data.", True)
    deliveries = live_deliveries(manifest, set(pieces.batches_in(manifest, path)))
    sources = find_files(layout, load_settings(layout.settings).sources)

    def is_at_hand(delivery: Delivery) -> bool:
        files = [layout.path_of(name) for name in (delivery.path, *delivery.companions)]
        is_there = files[0] in sources and all(file.is_file() for file in files)
        return is_there and content_hash(files) == delivery.sha256

    if lost := [delivery.path for delivery in deliveries if not is_at_hand(delivery)]:
        remedy = (
            f"Restore it from a backup; or put back {_listed(lost)} as delivered, and run "
            f"{_REPAIR}; or give those rows up with `voltick remove PATH --history`."
        )
        return Damage(path, table, fault, remedy, False)
    names = _listed([delivery.path for delivery in deliveries])
    remedy = f"reads {names} again" if deliveries else "drops it; none of its rows counts"
    return Damage(path, table, fault, f"{_REPAIR} {remedy}.", True)


def _listed(names: Sequence[str]) -> str:
    distinct = sorted(set(names))
    more = len(distinct) - _MOST_NAMES
    return ", ".join(distinct[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
