"""Writing a file that the user names, without harm to a lake or to yesterday's file."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from voltick.errors import UsageError
from voltick.lake.layout import Layout


@contextmanager
def drafted(output: Path) -> Iterator[Path]:
    """Where to write. It takes the place of ``output`` only if the writing ends well."""
    if output.is_dir() or not output.parent.is_dir():
        raise UsageError(f"{output} cannot be written. Name a file in a folder that exists.")
    refuse_a_lakes_own(output)
    if output.exists() and (output.is_symlink() or not output.is_file()):
        yield output
        return
    draft = output.with_name(f".{uuid.uuid4().hex}")
    try:
        yield draft
        os.replace(draft, output)
    finally:
        draft.unlink(missing_ok=True)


def refuse_a_lakes_own(output: Path) -> None:
    target = output.resolve()
    for lake in map(Layout, target.parents):
        own = lake.own_paths - {*lake.side_files, lake.report}
        is_lake = lake.manifest.exists() or lake.saved_manifest.exists()
        if is_lake and not own.isdisjoint((target, *target.parents)):
            raise UsageError(f"{output} belongs to the lake in {lake.root}. Write somewhere else.")
