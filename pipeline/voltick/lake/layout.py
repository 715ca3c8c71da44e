"""Where things are in a lake, and which format it has."""

from __future__ import annotations

import os
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from voltick.errors import LakeError, UsageError

FORMAT_VERSION = 3
SIDE_FILES = ("splits", "aliases", "dividends", "rolls", "exclusions", "inclusions")
PACKAGE_INDEX = "contents.json"
"""Of a replication package. It stands for the whole folder in a ledger of outputs."""
_HIGHEST_CREDIBLE_VERSION = 1000
_URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+]+:/")


class ManifestError(LakeError):
    """The manifest is missing, damaged or older than the data."""


@dataclass(frozen=True)
class _Place:
    """An attribute that gives a path within the lake."""

    name: str

    def __get__(self, layout: Layout | None, owner: type) -> Path:
        return layout.root / self.name if layout else Path(self.name)


@dataclass(frozen=True)
class Layout:
    root: Path

    settings = _Place("voltick.toml")
    manifest = _Place("manifest.sqlite")
    journal = _Place("manifest.sqlite-journal")
    database = _Place("lake.duckdb")
    data = _Place("data")
    saved_manifest = _Place("data/manifest.saved")
    """Under ``data/``, so that the data files and their meaning are copied together."""
    outputs = _Place("data/outputs.written")
    """The ledger of the files that were written from this lake."""
    paper_tables = _Place("paper_tables.json")
    """The tables for a journal that were written from this lake, for its replication packages."""
    incoming = _Place("incoming")
    report = _Place("report")
    acknowledged = _Place(".acknowledged")
    notified = _Place(".notified")
    calendars = _Place(".calendars")
    scratch = _Place(".scratch")
    lock = _Place(".lock")
    prefect_home = _Place(".prefect")

    @classmethod
    def at(cls, path: str | os.PathLike[str] | None = None) -> Layout:
        """The lake at ``path``, else at ``VOLTICK_LAKE``, else at ``./data_lake``."""
        named = os.path.expanduser(path or os.environ.get("VOLTICK_LAKE") or "data_lake")
        if _URL.match(named) and not os.path.exists(named):
            raise UsageError(
                f"The lake must be a folder on a disk, and {named} is an address. Name a folder "
                "with --lake."
            )
        root = Path(named).resolve()
        if os.sep == "/" and "\\" in str(root) and set(str(root)) & set("[*?"):
            raise UsageError(
                f"DuckDB cannot read from {root}, which has both a backslash and one of [ * ?. "
                "Name another folder with --lake."
            )
        if root.name == "lake.duckdb" and root.is_file():
            root = root.parent
        if root.exists() and not root.is_dir():
            raise UsageError(f"{root} is a file. A lake is a folder; name another with --lake.")
        return cls(root)

    def side_file(self, name: str) -> Path:
        return self.root / f"{name}.csv"

    @property
    def side_files(self) -> list[Path]:
        return list(map(self.side_file, SIDE_FILES))

    @property
    def own_paths(self) -> frozenset[Path]:
        """What is never a source, even if the user names the lake itself as one."""
        files = (self.settings, self.manifest, self.journal, self.database, *self.side_files)
        return frozenset((*files, self.paper_tables, self.data, self.report))

    def name_of(self, source: Path) -> str:
        """How a source is recorded: relative if inside the lake, so that the lake can move."""
        return str(source).removeprefix(f"{self.root}{os.sep}")

    def path_of(self, name: str) -> Path:
        return self.root / os.path.expanduser(name)

    def require(self) -> None:
        """Raises unless a lake that this release can read is here."""
        if not self.manifest.exists():
            if self.saved_manifest.exists():
                raise self.manifest_fault("is missing")
            if any(self.data.glob("*/*.parquet")):
                raise self.manifest_fault("is missing, though there are data files")
            raise UsageError(
                f"There is no lake in {self.root}. Create one with `voltick run FILES`, or name "
                "another with --lake."
            )
        self.check_format()

    def check_format(self) -> None:
        if not self.manifest.exists():
            return
        try:
            version = _format_version(self.manifest)
        except sqlite3.OperationalError as error:
            raise LakeError(
                f"{self.manifest} cannot be read: {error}. Check its permissions."
            ) from None
        except sqlite3.DatabaseError as error:
            raise self.manifest_fault(f"is damaged ({error})") from None
        if not 0 <= version <= _HIGHEST_CREDIBLE_VERSION:
            raise self.manifest_fault("is damaged")
        if version > FORMAT_VERSION:
            raise LakeError(
                f"The lake in {self.root} has format version {version}, and this release reads "
                f"up to version {FORMAT_VERSION}. Upgrade voltick to open it."
            )

    def manifest_fault(self, fault: str) -> ManifestError:
        remedy = "Restore it from a backup, or build a new lake from the source files."
        if self.saved_manifest.exists():
            remedy = "`voltick verify --repair` rebuilds it from data/."
        return ManifestError(f"{self.manifest} {fault}. No data file was touched. {remedy}")


def _format_version(manifest: Path) -> int:
    """Through SQLite, since closing a plain handle would drop this process's locks on the file."""

    def read(options: str) -> int:
        with closing(
            sqlite3.connect(f"{manifest.absolute().as_uri()}?{options}", 60, uri=True)
        ) as file:
            return file.execute("PRAGMA user_version").fetchone()[0]

    try:
        return read("immutable=1")  # This takes no lock, and so holds up no commit.
    except sqlite3.DatabaseError:
        return read("mode=rw")  # A commit may have been half done.
