"""The lakes and files that the running command reads, which none of its outputs may replace."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from voltick.errors import UsageError

if TYPE_CHECKING:
    from voltick.stages.outputs import Outputs

OverwriteOption = Annotated[
    bool,
    typer.Option("--overwrite", help="Replace files that voltick did not write; never a source."),
]

_SCHEME = re.compile(r"[a-zA-Z][a-zA-Z0-9+]+:/")
_read: dict[str, Path] = {}


def noting_paths(command: Callable[..., None]) -> Callable[..., None]:
    """Every argument that is a path, but for where to write, counts as read."""

    @functools.wraps(command)
    def noting(**arguments: Any) -> None:
        _read.clear()
        for name, given in arguments.items():
            if not isinstance(given, Path):
                continue
            # It is not repeated, since it may hold a token.
            if _SCHEME.match(given.as_posix()) and not given.exists():
                raise UsageError(
                    "Only a file or folder on a disk will do here, and that is an address. "
                    "Download it first, or name a place on a disk."
                )
            if name not in ("output", "folder"):
                _read[name] = given.expanduser()
        command(**arguments)

    return noting


def note_as_read(files: Iterable[Path]) -> None:
    _read.update({str(file.absolute()): file for file in files if file.is_file()})


def command_outputs(overwrite: bool = False) -> Outputs:
    from voltick.lake.layout import Layout
    from voltick.stages.outputs import Outputs

    others = [Layout.at(path) for path in _read.values() if path.is_dir()]
    lakes = list(dict.fromkeys([Layout.at(_read.get("lake")), *others]))
    return Outputs(lakes, [path for path in _read.values() if path.is_file()], overwrite)
