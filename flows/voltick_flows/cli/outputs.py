"""The lakes and files that the running command reads, which none of its outputs may replace."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from voltick.stages.outputs import Outputs

OverwriteOption = Annotated[
    bool,
    typer.Option("--overwrite", help="Replace files that voltick did not write; never a source."),
]

_read: dict[str, Path] = {}


def noting_paths(command: Callable[..., None]) -> Callable[..., None]:
    """Every argument that is a path, but for where to write, counts as read."""

    @functools.wraps(command)
    def noting(**arguments: Any) -> None:
        _read.clear()
        for name, given in arguments.items():
            if isinstance(given, Path) and name not in ("output", "folder"):
                _read[name] = given.expanduser()
        command(**arguments)

    return noting


def command_outputs(overwrite: bool = False) -> Outputs:
    from voltick.lake.layout import Layout
    from voltick.stages.outputs import Outputs

    others = [Layout.at(path) for path in _read.values() if path.is_dir()]
    lakes = list(dict.fromkeys([Layout.at(_read.get("lake")), *others]))
    return Outputs(lakes, [path for path in _read.values() if path.is_file()], overwrite)
