"""Undoing a removal or a correction, from the data files that it retired."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from voltick.errors import UsageError
from voltick.lake import deliveries, raw_changes
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.pieces import batch_of
from voltick.lake.raw_changes import Holdings
from voltick.lake.removals import Kind, Removal, can_restore, find_removals, note_removal, put_back
from voltick.lake.runs import Run, open_for_writing
from voltick.lake.settings import Settings
from voltick.lake.settings_file import load_settings, save_settings, with_sources, with_withdrawn
from voltick.lake.side_tables import read_naming
from voltick.settings.addresses import is_shortened, shown
from voltick.stages.execution.runner import Progress
from voltick.stages.ingest.versions import Displaced, displaced_by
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
        _refuse_excluded(chosen, set(settings.universe.exclude) - set(symbols))
        # The settings go first: cut short here, a second try still finds the removal.
        paths = [removal.name for removal in chosen if removal.kind == "path"]
        save_settings(layout.settings, with_withdrawn(layout.settings, dict.fromkeys(paths)))
        if sources := list(_sources_of(chosen, typed, progress)):
            save_settings(layout.settings, with_sources(layout.settings, sources))
        if symbols:
            set_excluded(layout, set(settings.universe.exclude) - set(symbols))
        with manifest.transaction():
            for removal in chosen:
                _reconcile(manifest, settings, removal, put_back(manifest, removal, naming))
        for removal in (each for each in chosen if each.reading_of):
            progress.tell(
                f"{removal.name} is back as it was read before, but its source keeps the flags in "
                "voltick.toml. If those are wrong, correct them before the file changes."
            )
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
    """Every removal of these files and assets whose rows are still on disk. Where there is none,
    each file's latest correction."""
    removals = find_removals(manifest)
    paths = [removal.name for removal in removals if removal.kind != "symbol"]
    wanted = {name: set(named_by(manifest.layout, name, paths)) for name in names}
    chosen: dict[int, Removal] = {}
    for name, own in (wanted | {symbol: {symbol} for symbol in symbols}).items():
        kinds = ("symbol",) if name in symbols else ("path", "correction", "undone")
        if not (found := [each for each in removals if each.kind in kinds and each.name in own]):
            known = ", ".join(list(dict.fromkeys(each.name for each in removals))[:5]) or "none"
            raise UsageError(
                f"{name} has not been removed or corrected. The latest that were: {known}."
            )
        possible = [each for each in found if can_restore(manifest, each)]
        if withdrawn := [each for each in possible if not each.is_version]:
            found, possible = [each for each in found if not each.is_version], withdrawn
        elif possible:
            in_turn = sorted(possible, key=_turn)
            found = possible = list({each.name: each for each in in_turn}.values())
        if expired := {each.name for each in found} - {each.name for each in possible}:
            raise UsageError(
                f"The rows of {min(expired)} are no longer on disk, where they stay for "
                "refresh.keep_superseded_days. Read the source again with `voltick run FILE`, "
                "after taking an asset out of universe.exclude."
            )
        chosen |= {each.removal_id: each for each in possible}
    return list(chosen.values())


def _turn(removal: Removal) -> tuple[bool, int]:
    """The highest is next: back through the corrections, and then round to the latest version."""
    is_correction = removal.kind == "correction"
    return is_correction, removal.removal_id if is_correction else -removal.removal_id


def _refuse_excluded(chosen: Sequence[Removal], excluded: set[str]) -> None:
    """An older version cannot take the place of rows that are out of the lake."""
    for removal in (each for each in chosen if each.is_version):
        held = (*removal.contents["claims"], *removal.contents["imports"])
        if absent := excluded & {rows.get("symbol", rows["ticker"]) for rows in held}:
            raise UsageError(
                f"The correction of {removal.name} concerns {min(absent)}, which has been removed. "
                f"First run `voltick restore --symbol {min(absent)}`."
            )


def _reconcile(manifest: Manifest, settings: Settings, removal: Removal, back: Holdings) -> None:
    """No file may disagree with itself. Rows that a correction took win their place back, and rows
    that were removed give way to what their file has held since."""
    file_ids = {claim.file_id for claim in back.claims} | {
        batch_of(one.piece) for one in back.imports
    }
    for path in {deliveries.get_delivery(manifest, file_id).path for file_id in file_ids}:
        readings = deliveries.readings_of(manifest, path)
        own = {reading.file_id for reading in readings}
        if removal.is_version:
            if removal.kind == "correction":
                own = {file_id for file_id in own if file_id > max(file_ids)}
            if sha256 := removal.reading_of:
                same_bytes = {one.file_id for one in readings if one.sha256 == sha256}
                # The other reading goes whole, since it may lie on other days or symbols.
                other = raw_changes.holdings(manifest, same_bytes - file_ids)
                displaced = displaced_by(manifest, settings, back, own - same_bytes)
                if any(undone := other.joined(displaced.corrected)):
                    note_removal(manifest, "undone", path, undone, reading_of=sha256)
                raw_changes.take_out(manifest, other, displaced.going)
            else:
                _take_out(manifest, "undone", path, displaced_by(manifest, settings, back, own))
            continue
        older = own & file_ids
        for since in (one for one in readings if one.file_id > max(older)):
            new = raw_changes.holdings(manifest, [since.file_id])
            before = raw_changes.holdings(manifest, older if removal.kind == "path" else ())
            is_whole = [one.sha256 for one in readings].count(since.sha256) == 1
            previous = before.without(since.skipped) if is_whole and since == readings[-1] else None
            displaced = displaced_by(manifest, settings, new, older, previous)
            _take_out(manifest, "correction", path, displaced)


def _take_out(manifest: Manifest, kind: Kind, path: str, displaced: Displaced) -> None:
    if displaced.lost_rows:
        note_removal(manifest, kind, path, displaced.corrected)
    raw_changes.take_out(manifest, displaced.going)
