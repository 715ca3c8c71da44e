"""Finding the files that the sources name, and telling when one is still being written."""

from __future__ import annotations

import glob
import os
import subprocess
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

from voltick.lake.deliveries import Delivery
from voltick.lake.layout import Layout
from voltick.settings.addresses import is_address
from voltick.settings.source import ReadOptions, Source

_UNFINISHED_ENDINGS = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", "~")
_SHARING_VIOLATION = 32
_WHOLE_FOLDER = "/**/*"


def find_files(layout: Layout, sources: Sequence[Source]) -> dict[Path, Source]:
    """Each file with the keys of all the sources that cover it. Where they differ the narrower
    source wins, so naming one file of a folder keeps what was said about the folder."""
    # Years of nights name thousands of files, nearly all without keys: those need no ranking.
    ranked = sorted(
        (source for source in sources if source.model_fields_set != {"path"}),
        key=lambda source: len(fixed_part(layout, source.path).parts),
    )
    covering: dict[Path, tuple[int, ...]] = {
        path: ()
        for source in sources
        if source.model_fields_set == {"path"}
        for path in files_of(layout, source.path)
    }
    for place, source in enumerate(ranked):
        for path in files_of(layout, source.path):
            covering[path] = (*covering.get(path, ()), place)

    def merged(places: tuple[int, ...]) -> Source:
        stated = (ranked[place].model_dump(exclude_unset=True) for place in places)
        said = {key: value for keys in stated for key, value in keys.items()}
        return Source.model_validate(said | {"path": "*"})

    alike: dict[str, Source] = {}
    combinations = {}
    for places in set(covering.values()):
        source = merged(places)
        combinations[places] = alike.setdefault(source.model_dump_json(), source)
    return {path: combinations[places] for path, places in covering.items()}


def fixed_part(layout: Layout, pattern: str) -> Path:
    """A source's path up to its first wildcard."""
    if os.path.exists(whole := layout.path_of(pattern.removesuffix(_WHOLE_FOLDER))):
        return whole
    parts = Path(pattern).parts
    return layout.path_of(os.path.join("", *takewhile(lambda p: not glob.has_magic(p), parts)))


def vanished_sources(
    layout: Layout, sources: Sequence[Source], delivered: Collection[str]
) -> list[Path]:
    """A loaded file may be deleted, but a folder that is gone is often a share not mounted."""
    folders = (
        fixed_part(layout, source.path)
        for source in sources
        if source.path not in delivered and not is_address(source.path)
    )
    return [folder for folder in folders if folder != layout.incoming and not folder.exists()]


def files_of(layout: Layout, pattern: str) -> Iterator[Path]:
    """The files that one source names. A name that exists is never read as a glob."""
    named = layout.path_of(pattern.removesuffix(_WHOLE_FOLDER))
    if named.is_file():
        yield named
    elif named.is_dir():
        yield from _walk(named, layout.own_paths, set())
    else:
        own = layout.own_paths
        for match in glob.iglob(os.path.expanduser(pattern), root_dir=layout.root, recursive=True):
            path = layout.root / match
            if not own.isdisjoint((path, *path.parents)):
                continue
            if path.is_dir():
                yield from () if "**" in pattern else _walk(path, own, set())
            elif is_finished(path.name):
                yield path


def stated_keys(source: Source) -> dict[str, Any]:
    """What a source says about how its files are read."""
    return source.model_dump(
        mode="json", include=set(ReadOptions.model_fields), exclude_defaults=True
    )


def stamp_of(paths: Iterable[Path]) -> str:
    """Changes whenever one of the files does, even if its size and time were put back."""
    stamps = []
    for path in paths:
        try:
            status = path.stat()
            stamps.append(f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}")
        except OSError:
            stamps.append("absent")
    return " ".join(stamps)


def is_untouched(layout: Layout, path: Path, known: Delivery) -> bool:
    """Whether the file, and those that were read with it, are as they were then."""
    return stamp_of([path, *map(layout.path_of, known.companions)]) == known.stamp


def being_written(paths: Collection[str]) -> set[str]:
    """Those of these real paths that a process is writing. Only Windows tells of all users."""
    if sys.platform == "win32":
        import _winapi

        def has_writer(path: str) -> bool:
            try:
                _winapi.CloseHandle(
                    _winapi.CreateFile(
                        path, _winapi.GENERIC_READ, 1, 0, _winapi.OPEN_EXISTING, 0, 0
                    )
                )
            except OSError as error:
                return error.winerror == _SHARING_VIOLATION
            return False

        return set(filter(has_writer, paths))
    found = set()
    if sys.platform == "darwin":
        with suppress(OSError, subprocess.TimeoutExpired):
            listing = subprocess.run(
                ["lsof", "-bnPw", "-Fan"], capture_output=True, timeout=30, check=False
            )
            lines = os.fsdecode(listing.stdout).splitlines()
            found = {name[1:] for access, name in pairwise(lines) if access in ("aw", "au")}
    for descriptor in glob.glob("/proc/[0-9]*/fd/*"):
        with suppress(OSError):
            if os.lstat(descriptor).st_mode & 0o200:
                found.add(os.readlink(descriptor))
    return found.intersection(paths)


def is_finished(name: str) -> bool:
    return not name.startswith((".", "~$")) and not name.lower().endswith(_UNFINISHED_ENDINGS)


def _walk(folder: Path, own: frozenset[Path], seen: set[str]) -> Iterator[Path]:
    real = os.path.realpath(folder)
    if real in seen:
        return
    seen.add(real)
    try:
        entries = list(os.scandir(folder))
    except OSError:
        yield folder  # Reading it fails in turn, and is reported like any unreadable file.
        return
    for entry in entries:
        path = folder / entry.name
        if path in own or not is_finished(entry.name):
            continue
        if entry.is_file():
            yield path
        elif entry.is_dir() and entry.name != "__MACOSX" and not Layout(path).manifest.exists():
            yield from _walk(path, own, seen)
