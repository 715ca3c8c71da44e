"""Withdrawing source files and assets. The source files themselves are never touched."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from voltick.errors import UsageError
from voltick.fingerprint import content_hash
from voltick.lake import deliveries, raw_changes, results
from voltick.lake.assets import all_assets
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest, day_of
from voltick.lake.raw_changes import Holdings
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
from voltick.stages.refresh import refresh_locked
from voltick.stages.request import Request


@dataclass(frozen=True)
class Loss:
    """What the removal of one file or asset takes out."""

    name: str
    rows: Holdings
    file_ids: Sequence[int] = ()
    keeps_earlier_contents: bool = False

    def __str__(self) -> str:
        (claims, imports), parts = self.rows, []
        days = [claim.date for claim in claims]
        days += [day for rows in imports for day in (rows.first_date, rows.last_date)]
        if count := len({(claim.symbol, claim.date) for claim in claims}):
            parts.append(f"{sum(claim.rows for claim in claims):,} rows of {count:,} symbol-day(s)")
        if count := len({rows.ticker for rows in imports}):
            parts.append(f"the daily rows of {count:,} asset(s)")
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
            return Loss(symbol, raw_changes.holdings_of_asset(manifest, symbol, naming))

        files = [_of_file(manifest, path, history) for path in paths]
        losses = [*files, *map(of_asset, symbols)]
        if dry_run:
            return losses, None
        # The settings go first: cut short here, a second try still finds all that it needs.
        named = (one for one in settings.sources if one.name in {*names, *paths})
        leaving = [one.model_dump(mode="json", exclude_unset=True) for one in named]
        if names:
            save_settings(layout.settings, without_sources(layout.settings, [*names, *paths]))
        if listed := _still_covered(manifest, paths):
            save_settings(layout.settings, with_withdrawn(layout.settings, listed))
        if symbols:
            set_excluded(layout, {*settings.universe.exclude, *symbols})
        with manifest.transaction():
            for loss in files:
                own = [s for s in leaving if s["path"] == loss.name or s["path"] not in paths]
                note_removal(manifest, "path", loss.name, loss.rows, own)
                raw_changes.drop_rejects(manifest, loss.name)
                if loss.name not in listed:
                    deliveries.retire_path(manifest, loss.name)
            raw_changes.withdraw(manifest, [file_id for loss in files for file_id in loss.file_ids])
            for loss in map(of_asset, dict.fromkeys(symbols)):
                note_removal(manifest, "symbol", loss.name, loss.rows)
                raw_changes.withdraw_rows(manifest, loss.rows)
                results.forget_history(manifest, loss.name)
        return losses, refresh_locked(manifest, command, Request(), progress=progress)


def _still_covered(manifest: Manifest, paths: Sequence[str]) -> dict[str, str]:
    """The hashes of those files that a source would simply have read again."""
    layout, sources = manifest.layout, load_settings(manifest.layout.settings).sources
    watched, hashes = find_files(layout, sources), {}
    for path in paths:
        sha256 = _latest_hash(manifest, path)
        if (file := layout.path_of(path)) in watched:
            hashes[path] = sha256 or content_hash([file])
        elif sha256 and is_address(path) and any(covers(one.path, path) for one in sources):
            hashes[path] = sha256
    return hashes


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
    return Loss(path, raw_changes.holdings(manifest, going), going, any(staying))
