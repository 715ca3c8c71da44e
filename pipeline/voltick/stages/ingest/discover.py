"""Finding the files that the sources name, and telling when one is still being written."""

import glob
import json
import os
import subprocess
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any, TypeVar

from voltick.lake.layout import Layout
from voltick.settings.addresses import is_address
from voltick.settings.source import ReadOptions, Source

_UNFINISHED_ENDINGS = (".part", ".partial", ".filepart", ".crdownload", ".download", ".tmp", "~")
_SHARING_VIOLATION = 32
_WHOLE_FOLDER = "/**/*"
File = TypeVar("File")


@dataclass(frozen=True)
class Terms:
    """What the sources that cover a file say about it."""

    options: ReadOptions
    options_text: str
    replaces: bool

    @property
    def stated(self) -> dict[str, Any]:
        return json.loads(self.options_text)


def find_files(layout: Layout, sources: Sequence[Source]) -> dict[Path, Terms]:
    """The files on disk that the sources cover."""

    def depth(source: Source) -> int:
        # Years of nights name thousands of files, nearly all without keys: those need no rank.
        has_keys = source.model_fields_set != {"path"}
        return len(fixed_part(layout, source.path).parts) if has_keys else 0

    return terms_by_file((one, files_of(layout, one.path)) for one in sorted(sources, key=depth))


def terms_by_file(widest_first: Iterable[tuple[Source, Iterable[File]]]) -> dict[File, Terms]:
    """Each file with the keys of all the sources that cover it. Where they differ the narrower
    source wins, so naming one file of a folder keeps what was said about the folder."""
    said: dict[File, dict[str, Any]] = {}
    for source, files in widest_first:
        keys = source.model_dump(mode="json", exclude_unset=True, exclude={"path"})
        said |= {file: said.get(file, {}) | keys for file in files}
    return {file: _terms(json.dumps(keys)) for file, keys in said.items()}


@cache
def _terms(keys: str) -> Terms:
    source = Source.model_validate({"path": "*", **json.loads(keys)})
    own = source.model_dump(mode="json", include={*ReadOptions.model_fields}, exclude_defaults=True)
    text = json.dumps(own, sort_keys=True)
    return Terms(ReadOptions.model_validate(own), text, source.on_conflict == "replace")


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
