"""The copy of the manifest under ``data/``, which shows up an old manifest and replaces a lost
one."""

from __future__ import annotations

import os
import shutil
import sqlite3
import time
from contextlib import closing

from voltick.fingerprint import fingerprint
from voltick.lake.layout import Layout, ManifestError
from voltick.lake.lock import write_lock
from voltick.lake.manifest import Manifest

_CONTENTS = """
    SELECT (SELECT count(*) FROM removals), (SELECT count(*) FROM dead_pieces),
           (SELECT total(is_current) FROM deliveries), count(*), total(bytes)
    FROM data_files WHERE NOT is_retired
"""


def save_manifest(manifest: Manifest) -> None:
    """Does nothing if the lake holds what it held at the last copy."""
    layout = manifest.layout
    states = [manifest.state(key) for key in ("next_batch", "settings_text")]
    contents = fingerprint(states, list(manifest.rows(_CONTENTS)[0]))
    if _saved_state(layout).get("saved_contents") != contents:
        with manifest.transaction():
            manifest.set_state("saves", manifest.state("saves", 0) + 1)
            manifest.set_state("saved_contents", contents)
        layout.data.mkdir(exist_ok=True)
        manifest.copy_to(layout.saved_manifest)


def require_up_to_date(manifest: Manifest) -> None:
    if int(_saved_state(manifest.layout).get("saves", 0)) > manifest.state("saves", 0):
        raise manifest.layout.manifest_fault("is older than the data, as if restored from a backup")


def rebuild_manifest(layout: Layout) -> str | None:
    """Puts the copy in the place of a faulty manifest, and says what it did."""
    if not _saved_state(layout):
        return None
    with write_lock(layout, "voltick verify --repair"):
        try:
            layout.require()
            with closing(Manifest(layout)) as manifest:
                manifest.check_integrity()
                require_up_to_date(manifest)
            return None
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_ERROR:  # That of a missing table or column.
                raise
        except (ManifestError, sqlite3.DatabaseError):
            pass
        told = f"Rebuilt {layout.manifest} from data/."
        draft = layout.root / ".manifest-draft"
        shutil.copyfile(layout.saved_manifest, draft)
        layout.journal.unlink(missing_ok=True)
        if layout.manifest.exists():
            aside = layout.root / f".manifest-until-{time.strftime('%Y%m%d-%H%M%S')}.sqlite"
            os.replace(layout.manifest, aside)
            told += f" The faulty one is now {aside.name}."
        os.replace(draft, layout.manifest)
        return told


def _saved_state(layout: Layout) -> dict[str, str | int]:
    """Empty if there is no copy that can be read."""
    try:
        address = f"{layout.saved_manifest.absolute().as_uri()}?immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as copy:
            return dict(copy.execute("SELECT * FROM state WHERE key LIKE 'save%'"))
    except sqlite3.DatabaseError:
        return {}
