"""Withdrawing source files and assets. The source files themselves are never touched."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from voltick.errors import UsageError
from voltick.lake import deliveries, raw_changes, results
from voltick.lake.assets import all_assets
from voltick.lake.claims import Claim
from voltick.lake.deliveries import Import
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest, day_of
from voltick.lake.reader import unknown_asset
from voltick.lake.removals import note_removal
from voltick.lake.runs import Run, open_for_writing
from voltick.lake.settings_file import (
    load_settings,
    save_settings,
    toml_value,
    with_assignments,
    with_withdrawn,
    without_sources,
)
from voltick.lake.side_tables import read_naming
from voltick.settings.addresses import covers, is_address, shown
from voltick.stages.execution.runner import Progress
from voltick.stages.ingest.discover import files_of, find_files
from voltick.stages.ingest.task import content_hash
from voltick.stages.refresh import refresh_locked
from voltick.stages.request import Request


@dataclass(frozen=True)
class Loss:
    """What the removal of one file or asset takes out."""

    name: str
    claims: Sequence[Claim]
    imports: Sequence[Import]
    file_ids: Sequence[int] = ()
    keeps_earlier_contents: bool = False

    def __str__(self) -> str:
        days = [claim.date for claim in self.claims]
        days += [day for rows in self.imports for day in (rows.first_date, rows.last_date)]
        parts = []
        if self.claims:
            count = len({(claim.symbol, claim.date) for claim in self.claims})
            parts.append(
                f"{sum(claim.rows for claim in self.claims):,} rows of {count:,} symbol-day(s)"
            )
        if self.imports:
            parts.append(
                f"the daily rows of {len({rows.ticker for rows in self.imports}):,} asset(s)"
            )
        span = f", from {day_of(min(days))} to {day_of(max(days))}" if days else "no stored rows"
        text = f"{self.name}: {' and '.join(parts)}{span}."
        if self.keeps_earlier_contents:
            text += " What it held before it was overwritten stays; --history withdraws that too."
        return text


def remove(
    layout: Layout,
    names: Sequence[str],
    symbols: Sequence[str],
    history: bool,
    progress: Progress,
    dry_run: bool = False,
) -> tuple[list[Loss], Run | None]:
    """Withdraws sources and assets and refreshes the lake.

    What a file held before it was overwritten has no source any more, so it goes only with
    ``history``.
    """
    layout.require()
    names = list(map(shown, names))
    command = " ".join(["voltick remove", *names, *(f"--symbol {symbol}" for symbol in symbols)])
    with open_for_writing(layout, command) as manifest:
        settings = load_settings(layout.settings)
        naming = read_naming(layout, settings.universe)
        raw_changes.follow_renames(manifest, naming)
        paths = sorted({path for name in names for path in _delivered(manifest, name)})
        known = [asset.symbol for asset in all_assets(manifest)]
        if unknown := [symbol for symbol in symbols if symbol not in known]:
            raise unknown_asset(unknown[0], known)

        def of_asset(symbol: str) -> Loss:
            return Loss(symbol, *raw_changes.holdings_of_asset(manifest, symbol, naming))

        files = [_of_file(manifest, path, history) for path in paths]
        losses = [*files, *map(of_asset, symbols)]
        if dry_run:
            return losses, None
        # The settings go first: cut short here, a second try still finds all that it needs.
        leaving = [
            s.model_dump(mode="json", exclude_unset=True)
            for s in settings.sources
            if s.name in {*names, *paths}
        ]
        if names:
            save_settings(layout.settings, without_sources(layout.settings, [*names, *paths]))
        watched = find_files(layout, load_settings(layout.settings).sources)
        # A file that a source still covers must not simply be read again.
        remote = [
            source.path
            for source in load_settings(layout.settings).sources
            if is_address(source.path)
        ]
        listed = {
            path: _latest_hash(manifest, path) or content_hash([file])
            for path in paths
            if (file := layout.path_of(path)) in watched
        }
        for path in paths:
            if any(covers(source, path) for source in remote) and (
                sha256 := _latest_hash(manifest, path)
            ):
                listed[path] = sha256
        if listed:
            save_settings(layout.settings, with_withdrawn(layout.settings, listed))
        if symbols:
            set_excluded(layout, {*settings.universe.exclude, *symbols})
        with manifest.transaction():
            for loss in files:
                own = [
                    source
                    for source in leaving
                    if source["path"] == loss.name or source["path"] not in paths
                ]
                note_removal(manifest, "path", loss.name, loss.claims, loss.imports, own)
                raw_changes.drop_rejects(manifest, loss.name)
                if loss.name not in listed:
                    deliveries.retire_path(manifest, loss.name)
            raw_changes.withdraw(manifest, [file_id for loss in files for file_id in loss.file_ids])
            for loss in map(of_asset, dict.fromkeys(symbols)):
                note_removal(manifest, "symbol", loss.name, loss.claims, loss.imports)
                raw_changes.withdraw_rows(manifest, loss.claims, loss.imports)
                results.forget_history(manifest, loss.name)
        return losses, refresh_locked(manifest, command, Request(), progress=progress)


def set_excluded(layout: Layout, symbols: Collection[str]) -> None:
    assignment = f"universe.exclude={toml_value(sorted(symbols))}"
    save_settings(layout.settings, with_assignments(layout.settings, [assignment]))


def named_by(layout: Layout, name: str, paths: Sequence[str]) -> list[str]:
    """Those of the paths that a file, folder or glob names, whether or not they still exist."""
    if matches := [path for path in paths if path == name or path.startswith(name + os.sep)]:
        return matches
    present, depth = set(map(layout.name_of, files_of(layout, name))), name.count(os.sep)
    return [
        path
        for path in paths
        if path in present
        or covers(name, path)
        or (fnmatchcase(path, name) and path.count(os.sep) == depth)
    ]


def _delivered(manifest: Manifest, name: str) -> list[str]:
    layout = manifest.layout
    matches = named_by(layout, name, deliveries.delivered_paths(manifest))
    sources = {source.name for source in load_settings(layout.settings).sources}
    if not matches and name not in sources:
        raise UsageError(
            f"The lake holds nothing from {name}. "
            '`voltick sql "SELECT path, status FROM files"` lists its files.'
        )
    return matches


def _latest_hash(manifest: Manifest, path: str) -> str | None:
    readings = reversed(deliveries.readings_of(manifest, path))
    return next((found.sha256 for found in readings if found.sha256), None)


def _of_file(manifest: Manifest, path: str, history: bool) -> Loss:
    readings, latest = deliveries.readings_of(manifest, path), _latest_hash(manifest, path)
    going = [found.file_id for found in readings if history or found.sha256 in (latest, None)]
    staying = raw_changes.holdings(manifest, {found.file_id for found in readings} - set(going))
    return Loss(path, *raw_changes.holdings(manifest, going), going, any(staying))
