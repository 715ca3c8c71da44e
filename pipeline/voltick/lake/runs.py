"""Opening the lake for writing: the lock, the log of runs, and recovery from a crash."""

from __future__ import annotations

import errno
import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime

from voltick.errors import LakeError
from voltick.lake import compaction
from voltick.lake.layout import Layout
from voltick.lake.lock import write_lock
from voltick.lake.manifest import Manifest
from voltick.lake.migrations import migrate
from voltick.lake.settings import Settings
from voltick.lake.settings_file import default_text, save_settings
from voltick.version import __version__

_COUNTS = ("files_read", "days_measured", "assets_estimated")
_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass
class Run:
    """A run under way. Stages count their work and report their troubles here."""

    run_id: int
    files_read: int = 0
    days_measured: int = 0
    assets_estimated: int = 0
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.timings[stage] = round(time.perf_counter() - started, 3)


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def is_out_of_space(error: BaseException) -> bool:
    # Polars, Arrow, DuckDB and SQLite wrap the system's error and keep only its text.
    signs = ("no space left", "disk is full", "quota exceeded", "file too large")
    return getattr(error, "errno", None) in _OUT_OF_SPACE or any(
        sign in str(error).lower() for sign in signs
    )


@contextmanager
def open_for_writing(layout: Layout, purpose: str) -> Iterator[Manifest]:
    """The locked lake, created if need be."""
    with translated_errors(layout):
        layout.check_format()
        layout.root.mkdir(parents=True, exist_ok=True)
        with write_lock(layout, purpose), closing(Manifest(layout)) as manifest:
            migrate(manifest)
            if not layout.settings.exists():
                layout.incoming.mkdir(exist_ok=True)
                save_settings(layout.settings, default_text())
            yield manifest


@contextmanager
def translated_errors(layout: Layout) -> Iterator[None]:
    """Turns the failures of the lake's disk into errors that say what to do."""
    try:
        yield
    except Exception as error:
        if isinstance(error, LakeError):
            raise
        if is_out_of_space(error):
            raise LakeError(
                f"A write to the lake in {layout.root} failed for lack of space. Nothing is lost: "
                "free some, and the next run goes on from the finished work."
            ) from error
        if isinstance(error, OSError | sqlite3.OperationalError):
            raise LakeError(
                f"The lake in {layout.root} cannot be written: {error}. Check its permissions and "
                "its disk; the next run goes on from the finished work."
            ) from error
        if type(error) is sqlite3.DatabaseError:
            raise LakeError(
                f"{layout.manifest} is damaged: {error}. Restore it from a backup, or build a new "
                "lake from the source files."
            ) from error
        raise


@contextmanager
def recorded_run(
    manifest: Manifest, command: str, settings: Settings, engine: str
) -> Iterator[Run]:
    """A run that, if its body ends well, is compacted and published."""
    from voltick.lake.publish import publish

    if manifest.value("SELECT 1 FROM runs WHERE status = 'running' LIMIT 1"):
        compaction.delete_uncommitted(manifest)
    with manifest.transaction():
        manifest.execute("UPDATE runs SET status = 'interrupted' WHERE status = 'running'")
        manifest.execute(
            "INSERT INTO runs (command, status, started_at, version, settings, engine) "
            "VALUES (?, 'running', ?, ?, ?, ?)",
            command,
            utc_now().isoformat(),
            __version__,
            settings.model_dump_json(),
            engine,
        )
        run = Run(manifest.value("SELECT max(run_id) FROM runs"))
    compaction.delete_superseded(manifest, settings.refresh.keep_superseded_days)

    yield run

    with run.timing("tidy"):
        run.failures += compaction.compact(manifest)
        if run.failures or engine == "dask":  # A worker may have died with a task half done.
            compaction.delete_uncommitted(manifest)
    ending = {
        "status": "incomplete" if run.failures else "done",
        "finished_at": utc_now().isoformat(),
        "timings": json.dumps(run.timings),
        "note": "\n".join(run.failures[:100]) or None,
    }
    manifest.update(
        "runs", ending | {name: getattr(run, name) for name in _COUNTS}, run_id=run.run_id
    )
    publish(manifest, settings)
    compaction.delete_superseded(manifest, settings.refresh.keep_superseded_days)
