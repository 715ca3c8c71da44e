"""Changing a lake's settings file while holding its lock."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick.lake.runs import open_for_writing
from voltick.lake.settings import parse_settings
from voltick.lake.settings_file import load_settings, save_settings, with_assignments, with_sources
from voltick.settings.addresses import is_address, is_shortened


def source_name(layout: Layout, path: str) -> str:
    """A path or glob typed in the current folder, as the settings hold it."""
    if is_address(path):
        return path
    typed = Path(os.path.abspath(os.path.expanduser(path)))
    # A link to a file keeps its own name, which may hold the symbol or the date.
    return layout.name_of(
        typed.resolve() if typed.is_dir() else typed.parent.resolve() / typed.name
    )


def add_sources(layout: Layout, names: Sequence[str], keys: Mapping[str, Any]) -> None:
    sources = [{"path": _as_written(layout, name), **keys} for name in names]
    if not layout.settings.exists():
        parse_settings({"sources": sources})  # A wrong key must not leave a new lake behind.
    with open_for_writing(layout, "voltick run"):
        save_settings(layout.settings, with_sources(layout.settings, sources))


def _as_written(layout: Layout, name: str) -> str:
    """A source may be named again by its short name."""
    if not is_shortened(name):
        return name
    for source in load_settings(layout.settings).sources:
        if source.name == name:
            return source.path
    raise UsageError(f"{name} is only the short name of an address. Give the whole address.")


def change_settings(layout: Layout, assignments: Sequence[str]) -> None:
    changed = parse_settings(tomllib.loads(with_assignments(layout.settings, assignments)))
    if any("market.calendar" in assignment for assignment in assignments):
        from voltick.sessions import market_for

        for symbol in ("", *changed.symbols):
            market_for(changed.for_symbol(symbol).market)
    with open_for_writing(layout, "voltick config"):
        save_settings(layout.settings, with_assignments(layout.settings, assignments))
