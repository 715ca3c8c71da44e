"""An independent copy of a lake that shares its data files through hard links."""

import os
import shutil
from pathlib import Path

from voltick.errors import UsageError
from voltick.lake.compaction import delete_superseded
from voltick.lake.found_hours import with_found_hours
from voltick.lake.layout import Layout
from voltick.lake.pieces import live_files
from voltick.lake.runs import open_for_writing, recorded_run, translated_errors
from voltick.lake.settings import Settings
from voltick.lake.settings_file import load_settings, save_settings, toml_value, with_assignments


def branch(layout: Layout, target: Layout) -> bool:
    """Returns False if the files had to be copied, as they must be across file systems."""
    layout.require()
    if target.root.exists() and any(target.root.iterdir()):
        raise UsageError(f"{target.root} is not empty. Name a new folder for the branch.")
    if layout.root in target.root.parents:
        raise UsageError(f"{target.root} is inside the lake. Name a folder beside it.")
    with open_for_writing(layout, "voltick branch") as manifest, translated_errors(target):
        target.incoming.mkdir(parents=True)
        are_linked = [
            _link(layout.data / path, target.data / path) for path in live_files(manifest)
        ]
        small = [layout.settings, *layout.side_files, layout.acknowledged, layout.outputs]
        named = _named_files(load_settings(layout.settings))
        listed = {key: Path(os.path.normpath(layout.path_of(name))) for key, name in named.items()}
        for file in [*small, *listed.values()]:
            if file.exists() and file.is_relative_to(layout.root):
                copy = target.root / file.relative_to(layout.root)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
        for key, file in listed.items():
            # From the branch, a path that climbs out of the lake would lead somewhere else.
            if os.pardir in Path(named[key]).parts:
                assignment = f"{key}={toml_value(layout.name_of(file))}"
                save_settings(target.settings, with_assignments(target.settings, [assignment]))
        # The manifest comes last and whole, so half a branch is never taken for a lake.
        manifest.copy_to(target.manifest)
    command = f"voltick branch of {layout.root}"
    with open_for_writing(target, command) as manifest:
        delete_superseded(manifest, keep_days=0)
        settings = with_found_hours(manifest, load_settings(target.settings))
        with recorded_run(manifest, command, settings, "direct"):
            pass
    return all(are_linked)


def _named_files(settings: Settings) -> dict[str, str]:
    """The user's lists that the settings point to, by their keys."""
    named = {f"books.{name}.positions": book.positions for name, book in settings.books.items()}
    return named | ({"universe.file": settings.universe.file} if settings.universe.file else {})


def _link(original: Path, link: Path) -> bool:
    link.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(original, link)
    except OSError:
        shutil.copyfile(original, link)
        return False
    return True
