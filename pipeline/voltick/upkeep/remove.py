"""Withdrawing source files and assets. The source files themselves are never touched."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from voltick.errors import UsageError
from voltick.lake import deliveries, raw_changes, results
from voltick.lake.assets import all_assets
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.reader import unknown_asset
from voltick.lake.runs import Run, open_for_writing
from voltick.lake.settings_file import (
    load_settings,
    save_settings,
    toml_value,
    with_assignments,
    without_sources,
)
from voltick.stages.context import Request
from voltick.stages.execution.runner import Progress
from voltick.stages.ingest.discover import files_of, find_files
from voltick.stages.refresh import refresh_locked


@dataclass(frozen=True)
class Withdrawal:
    files: int
    overwritten: Sequence[str]
    """Paths whose earlier contents are still in the lake."""


def remove(
    layout: Layout, names: Sequence[str], symbols: Sequence[str], history: bool, progress: Progress
) -> tuple[Withdrawal, Run]:
    """Withdraws sources and assets and refreshes the lake.

    What a file held before it was overwritten has no source any more, so it goes only with
    ``history``.
    """
    layout.require()
    command = " ".join(["voltick remove", *names, *(f"--symbol {symbol}" for symbol in symbols)])
    with open_for_writing(layout, command) as manifest:
        paths = sorted({path for name in names for path in _delivered(manifest, name)})
        known = [asset.symbol for asset in all_assets(manifest)]
        if unknown := [symbol for symbol in symbols if symbol not in known]:
            raise unknown_asset(unknown[0], known)
        # The settings go first: cut short here, a second try still finds all that it needs.
        if names:
            save_settings(layout.settings, without_sources(layout.settings, [*names, *paths]))
        if symbols:
            excluded = sorted({*load_settings(layout.settings).universe.exclude, *symbols})
            assignment = f"universe.exclude={toml_value(excluded)}"
            save_settings(layout.settings, with_assignments(layout.settings, [assignment]))
        with manifest.transaction():
            withdrawal = _withdraw_files(manifest, paths, history)
            for symbol in symbols:
                raw_changes.withdraw_asset(manifest, symbol)
                results.forget_history(manifest, symbol)
        return withdrawal, refresh_locked(manifest, command, Request(), progress=progress)


def _delivered(manifest: Manifest, name: str) -> list[str]:
    """The delivered paths that a file, folder or glob names, whether or not they still exist."""
    layout = manifest.layout
    paths = deliveries.delivered_paths(manifest)
    matches = [path for path in paths if path == name or path.startswith(name + os.sep)]
    if not matches:
        present = set(map(layout.name_of, files_of(layout, name)))
        depth = name.count(os.sep)
        matches = [
            path
            for path in paths
            if path in present or (fnmatchcase(path, name) and path.count(os.sep) == depth)
        ]
    sources = {source.path for source in load_settings(layout.settings).sources}
    if not matches and name not in sources:
        raise UsageError(
            f"The lake holds nothing from {name}. "
            '`voltick sql "SELECT path, status FROM files"` lists its files.'
        )
    return matches


def _withdraw_files(manifest: Manifest, paths: Sequence[str], history: bool) -> Withdrawal:
    layout = manifest.layout
    watched = find_files(layout, load_settings(layout.settings).sources)
    withdrawn, overwritten = [], []
    for path in paths:
        readings = deliveries.readings_of(manifest, path)
        latest = next((found.sha256 for found in reversed(readings) if found.sha256), None)
        going = {found.file_id for found in readings if history or found.sha256 in (latest, None)}
        withdrawn += sorted(going)
        if any(raw_changes.holdings(manifest, {found.file_id for found in readings} - going)):
            overwritten.append(path)
        raw_changes.drop_rejects(manifest, path)
        # A file that a source still covers stays current, so that it is not simply read again.
        if layout.path_of(path) not in watched:
            deliveries.retire_path(manifest, path)
    raw_changes.withdraw(manifest, withdrawn)
    return Withdrawal(len(paths), overwritten)
