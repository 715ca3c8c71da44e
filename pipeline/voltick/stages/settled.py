"""A refresh with nothing new, told apart without loading the stages and their libraries.

A refresh that leaves nothing to do or to say marks the lake as settled. The mark holds until the
code, the settings, a side file, the manifest or the lake's place changes. Any doubt means a full
refresh, which finds out the same in the slow way.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from voltick.atomic import write_atomically
from voltick.errors import VoltickError
from voltick.fingerprint import fingerprint
from voltick.lake.deliveries import current_deliveries
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.runs import Run, open_for_writing, recorded_run
from voltick.lake.settings import Settings
from voltick.lake.settings_file import load_settings
from voltick.settings.addresses import is_address
from voltick.stages.ingest import discover

_COMMAND = "voltick run"
_SQLITE_HEADER_BYTES = 100
"""They count the file's changes, where a disk's clock may be too coarse."""


def configuration_stamp(layout: Layout, settings: Settings) -> str:
    """Taken before the side files are read, so that an edit during a run is noticed by the next."""
    written = layout.side_files
    if settings.universe.file:
        written.append(layout.path_of(settings.universe.file))
    return fingerprint(
        str(layout.root), settings, discover.stamp_of(written), discover.stamp_of(_code())
    )


def mark_settled(layout: Layout, configuration: str) -> None:
    with suppress(OSError):
        write_atomically(layout.settled, _mark(layout, configuration))


def refresh_if_settled(layout: Layout) -> Run | None:
    """Records a run that did nothing; None if there may be work."""
    if not layout.settled.exists():
        return None
    with open_for_writing(layout, _COMMAND) as manifest:
        try:
            settings = load_settings(layout.settings)
            configuration = configuration_stamp(layout, settings)
            if layout.settled.read_bytes() != _mark(layout, configuration):
                return None
        except (VoltickError, OSError):
            return None
        if not _are_sources_unchanged(manifest, settings):
            return None
        with recorded_run(manifest, _COMMAND, settings, "direct", is_idle=True) as run:
            pass
        if not run.failures:
            mark_settled(layout, configuration)
    return run


def _mark(layout: Layout, configuration: str) -> bytes:
    # Closing a file drops SQLite's locks on it, so no transaction may be open.
    with layout.manifest.open("rb") as file:
        header = file.read(_SQLITE_HEADER_BYTES).hex()
    stamp = discover.stamp_of([layout.manifest, layout.database, layout.saved_manifest])
    return fingerprint(configuration, header, stamp).encode()


def _code() -> Iterator[Path]:
    """voltick's files, and the folder in which any other package would be upgraded."""
    import duckdb

    yield Path(duckdb.__file__).parents[1]
    for folder, _, names in sorted(os.walk(Path(__file__).parents[1])):
        yield from (Path(folder, name) for name in sorted(names) if name.endswith(".py"))


def _are_sources_unchanged(manifest: Manifest, settings: Settings) -> bool:
    layout, current = manifest.layout, current_deliveries(manifest)
    if settings.wrds.symbols or any(is_address(source.path) for source in settings.sources):
        return False
    if any(known.status not in ("loaded", "passed_over", "removed") for known in current.values()):
        return False
    if discover.vanished_sources(layout, settings.sources, current):
        return False
    for source in settings.sources:
        for path in discover.files_of(layout, source.path):
            known = current.get(layout.name_of(path))
            if not (known and discover.is_untouched(layout, path, known)):
                return False
    return True
