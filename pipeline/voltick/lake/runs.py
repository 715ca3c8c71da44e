"""Opening the lake for writing: the lock, the log of runs, and recovery from a crash."""

import errno
import json
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime

from voltick.errors import LakeError
from voltick.lake import compaction
from voltick.lake.address_names import shorten_old_addresses
from voltick.lake.layout import Layout
from voltick.lake.lock import is_locked, write_lock
from voltick.lake.manifest import Manifest
from voltick.lake.migrations import migrate
from voltick.lake.saved_manifest import require_up_to_date, save_manifest
from voltick.lake.settings import Settings, parse_settings
from voltick.lake.settings_file import DEFAULT_TEXT, save_settings, settings_in_force
from voltick.lake.upgrades import list_old_withdrawals
from voltick.settings.addresses import hide_addresses
from voltick.tables.book import Alarm
from voltick.version import __version__

_COUNTS = ("files_read", "days_measured", "assets_estimated")
_LAST_SETTINGS = "SELECT settings FROM run_settings ORDER BY run_id DESC LIMIT 1"
_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass
class Run:
    """A run under way. Stages count their work and report their troubles here."""

    run_id: int
    files_read: int = 0
    days_measured: int = 0
    assets_estimated: int = 0
    basket_days: int = 0
    baskets_pooled: list[str] = field(default_factory=list)
    books_changed: int = 0
    books: dict[str, tuple[Alarm, ...]] = field(default_factory=dict)
    """Each book that it measured, and why its number needs a person."""
    changed: list[str] = field(default_factory=list)
    """The assets whose results it changed."""
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=dict)

    @property
    def work_done(self) -> str | None:
        """In words; None if there was none."""
        counts = (self.files_read, self.days_measured, self.assets_estimated, self.basket_days)
        if not (any(counts) or self.baskets_pooled or self.books_changed):
            return None
        related = f" Related {self.basket_days:,} basket-day(s)." if self.basket_days else ""
        if self.baskets_pooled:
            related += f" Pooled {len(self.baskets_pooled):,} basket(s)."
        if self.books_changed:
            related += f" Measured the risk of {self.books_changed:,} book(s)."
        return (
            f"Read {self.files_read:,} file(s), measured {self.days_measured:,} symbol-day(s) and "
            f"estimated {self.assets_estimated:,} asset(s) in {sum(self.timings.values()):.1f} s."
        ) + related

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.timings[stage] = round(time.perf_counter() - started, 3)


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def is_out_of_space(error: BaseException) -> bool:
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
    return isinstance(error, OSError) and error.errno in _OUT_OF_SPACE


@contextmanager
def open_for_writing(layout: Layout, purpose: str, is_repair: bool = False) -> Iterator[Manifest]:
    """The locked lake, created if need be. A repair puts back a lost settings file."""
    with translated_errors(layout):
        layout.check_format()
        layout.root.mkdir(parents=True, exist_ok=True)
        with write_lock(layout, purpose), closing(Manifest(layout)) as manifest:
            require_up_to_date(manifest)
            migrate(manifest)
            shorten_old_addresses(manifest)
            if not layout.settings.exists():
                if (last := _last_settings(manifest)) is not None and not is_repair:
                    raise LakeError(lost_settings(layout))
                layout.incoming.mkdir(exist_ok=True)
                save_settings(layout.settings, DEFAULT_TEXT if last is None else last)
            list_old_withdrawals(manifest)
            yield manifest


def lost_settings(layout: Layout) -> str:
    return (
        f"{layout.settings} is missing. `voltick verify --repair` puts back the settings of the "
        "last run. To use the defaults instead, create it as an empty file."
    )


def _last_settings(manifest: Manifest) -> str | None:
    if (text := manifest.state("settings_text")) is not None:
        return text
    recorded = manifest.value(_LAST_SETTINGS)
    return recorded and settings_in_force(parse_settings(json.loads(recorded)))


def unfinished_run(layout: Layout) -> str | None:
    """When the last run began, if it never ended and none is under way. Checks the manifest."""
    with translated_errors(layout), closing(Manifest(layout)) as manifest:
        require_up_to_date(manifest)
        last = manifest.rows("SELECT status, started_at FROM runs ORDER BY run_id DESC LIMIT 1")
    is_open = last and last[0]["status"] == "running"
    return last[0]["started_at"] if is_open and not is_locked(layout) else None


@contextmanager
def translated_errors(layout: Layout) -> Iterator[None]:
    """Turns the failures of the lake's disk into errors that say what to do."""
    try:
        yield
    except Exception as error:
        if is_out_of_space(error):
            raise LakeError(
                f"A write to the lake in {layout.root} failed for lack of space. Nothing is lost: "
                "free some, and the next run goes on from the finished work."
            ) from error
        if isinstance(error, OSError | sqlite3.OperationalError):
            raise LakeError(
                f"The lake in {layout.root} cannot be written: {error}. Check its permissions and "
                "its disk's free space; the next run goes on from the finished work."
            ) from error
        if type(error) is sqlite3.DatabaseError:
            raise layout.manifest_fault(f"is damaged ({error})") from error
        raise


@contextmanager
def recorded_run(
    manifest: Manifest, command: str, settings: Settings, engine: str
) -> Iterator[Run]:
    """A run that, if its body ends well, is compacted and published."""
    from voltick.lake.publish import publish

    if began := manifest.value("SELECT max(started_at) FROM runs WHERE status = 'running'"):
        compaction.delete_uncommitted(manifest, _seconds(began))
    began = utc_now().isoformat()
    with manifest.transaction():
        manifest.execute("UPDATE runs SET status = 'interrupted' WHERE status = 'running'")
        manifest.execute(
            "INSERT INTO runs (command, status, started_at, version, engine) "
            "VALUES (?, 'running', ?, ?, ?)",
            command,
            began,
            __version__,
            engine,
        )
        run = Run(manifest.value("SELECT max(run_id) FROM runs"))
        record_settings(manifest, run.run_id, settings)
    compaction.delete_superseded(manifest, settings.refresh.keep_superseded_days)

    yield run

    with run.timing("tidy"):
        run.failures += compaction.compact(manifest)
        if run.failures or engine == "dask":  # A worker may have died with a task half done.
            compaction.delete_uncommitted(manifest, _seconds(began))
    ending = {
        "status": "incomplete" if run.failures else "done",
        "finished_at": utc_now().isoformat(),
        "timings": json.dumps(run.timings),
        "note": "\n".join(run.failures[:100]) or None,
    }
    manifest.update(
        "runs", ending | {name: getattr(run, name) for name in _COUNTS}, run_id=run.run_id
    )
    try:
        publish(manifest, settings)
    except BaseException:
        manifest.update("runs", {"status": "running"}, run_id=run.run_id)
        raise
    save_manifest(manifest)
    compaction.delete_superseded(manifest, settings.refresh.keep_superseded_days)


def record_settings(manifest: Manifest, run_id: int, settings: Settings) -> None:
    """Only a change is stored, and no source of one file: ``files`` tells how each was read."""
    named = set(manifest.column("SELECT path FROM deliveries"))
    sources = tuple(
        source
        for source in settings.sources
        if source.name not in named
        and not os.path.isfile(os.path.join(manifest.layout.root, source.path))
    )
    text = settings.model_copy(update={"sources": sources, "found": {}}).model_dump_json()
    if text != manifest.value(_LAST_SETTINGS):
        manifest.execute("DELETE FROM run_settings WHERE run_id = ?", run_id)
        manifest.insert("run_settings", {"run_id": run_id, "settings": text})
    written = manifest.layout.settings.read_text(encoding="utf-8-sig")
    manifest.set_state("settings_text", hide_addresses(written))


def _seconds(started_at: str) -> float:
    return datetime.fromisoformat(started_at).replace(tzinfo=UTC).timestamp()
