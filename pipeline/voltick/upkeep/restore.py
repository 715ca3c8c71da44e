"""Undoing a removal, from the data files that it retired."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from voltick.errors import UsageError
from voltick.lake import deliveries, raw_changes
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.pieces import batch_of
from voltick.lake.removals import Removal, can_restore, find_removals, put_back
from voltick.lake.runs import Run, open_for_writing
from voltick.lake.settings_file import load_settings, save_settings, with_sources, with_withdrawn
from voltick.lake.side_tables import read_naming
from voltick.settings.addresses import is_shortened, shown
from voltick.stages.execution.runner import Progress
from voltick.stages.refresh import refresh_locked
from voltick.stages.request import Request
from voltick.upkeep.remove import named_by, set_excluded


def restore(
    layout: Layout, names: Sequence[str], symbols: Sequence[str], progress: Progress
) -> tuple[list[str], Run]:
    """Returns the files and assets that are back, and the refresh that followed."""
    layout.require()
    typed = {shown(name): name for name in names}
    names = list(typed)
    command = " ".join(["voltick restore", *names, *(f"--symbol {symbol}" for symbol in symbols)])
    with open_for_writing(layout, command) as manifest:
        chosen = _chosen(manifest, names, symbols)
        settings = load_settings(layout.settings)
        naming = read_naming(layout, settings.universe)
        raw_changes.follow_renames(manifest, naming)
        # The settings go first: cut short here, a second try still finds the removal.
        paths = [removal.name for removal in chosen if removal.kind == "path"]
        save_settings(layout.settings, with_withdrawn(layout.settings, dict.fromkeys(paths)))
        if sources := list(_sources_of(chosen, typed, progress)):
            save_settings(layout.settings, with_sources(layout.settings, sources))
        if symbols:
            set_excluded(layout, set(settings.universe.exclude) - set(symbols))
        with manifest.transaction():
            for removal in chosen:
                put_back(manifest, removal, naming)
                held = (*removal.contents["claims"], *removal.contents["imports"])
                for file_id, ticker in {(batch_of(rows["piece"]), rows["ticker"]) for rows in held}:
                    deliveries.note_unread(manifest, file_id, ticker, is_unread=False)
        restored = sorted({removal.name for removal in chosen})
        return restored, refresh_locked(manifest, command, Request(), progress=progress)


def _sources_of(
    removals: Sequence[Removal], typed: Mapping[str, str], progress: Progress
) -> Iterator[dict[str, Any]]:
    """The lake has only the short name of an address, so the user must have typed the whole."""
    for source in (source for removal in removals for source in removal.contents["sources"]):
        whole = source | {"path": typed.get(source["path"], source["path"])}
        if any(is_shortened(whole.get(key) or "") for key in ("path", "endpoint")):
            progress.tell(f"To follow {source['path']} again, add its whole address as a source.")
        else:
            yield whole


def _chosen(manifest: Manifest, names: Sequence[str], symbols: Sequence[str]) -> list[Removal]:
    """Every removal of these files and assets whose rows are still on disk."""
    removals = find_removals(manifest)
    paths = [removal.name for removal in removals if removal.kind == "path"]
    wanted = {name: ("path", set(named_by(manifest.layout, name, paths))) for name in names}
    wanted |= {symbol: ("symbol", {symbol}) for symbol in symbols}
    chosen: dict[int, Removal] = {}
    for name, (kind, own) in wanted.items():
        if not (found := [each for each in removals if each.kind == kind and each.name in own]):
            known = ", ".join(list(dict.fromkeys(each.name for each in removals))[:5]) or "none"
            raise UsageError(f"{name} has not been removed. The latest removals are: {known}.")
        possible = [each for each in found if can_restore(manifest, each)]
        if expired := own - {each.name for each in possible}:
            raise UsageError(
                f"The rows of {min(expired)} are no longer on disk, where they stay for "
                "refresh.keep_superseded_days. Read the source again with `voltick run FILE`, "
                "after taking an asset out of universe.exclude."
            )
        chosen |= {each.removal_id: each for each in possible}
    return list(chosen.values())
