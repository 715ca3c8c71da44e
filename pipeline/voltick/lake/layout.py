"""Where things are in a lake, and which format it has."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from voltick.errors import LakeError, UsageError

FORMAT_VERSION = 2
SIDE_FILES = ("splits", "aliases", "dividends", "rolls", "exclusions", "inclusions")
_SQLITE_USER_VERSION = slice(60, 64)


@dataclass(frozen=True)
class Layout:
    root: Path

    @classmethod
    def at(cls, path: str | os.PathLike[str] | None = None) -> Layout:
        """The lake at ``path``, else at ``VOLTICK_LAKE``, else at ``./data_lake``."""
        root = Path(
            os.path.expanduser(path or os.environ.get("VOLTICK_LAKE") or "data_lake")
        ).resolve()
        if root.name == "lake.duckdb" and root.is_file():
            root = root.parent
        if root.exists() and not root.is_dir():
            raise UsageError(f"{root} is a file. A lake is a folder; name another with --lake.")
        return cls(root)

    @property
    def settings(self) -> Path:
        return self.root / "voltick.toml"

    @property
    def manifest(self) -> Path:
        return self.root / "manifest.sqlite"

    @property
    def database(self) -> Path:
        return self.root / "lake.duckdb"

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def incoming(self) -> Path:
        return self.root / "incoming"

    @property
    def report(self) -> Path:
        return self.root / "report"

    def side_file(self, name: str) -> Path:
        return self.root / f"{name}.csv"

    @property
    def side_files(self) -> list[Path]:
        return list(map(self.side_file, SIDE_FILES))

    @property
    def acknowledged(self) -> Path:
        return self.root / ".acknowledged"

    @property
    def calendars(self) -> Path:
        return self.root / ".calendars"

    @property
    def scratch(self) -> Path:
        return self.root / ".scratch"

    @property
    def lock(self) -> Path:
        return self.root / ".lock"

    @property
    def prefect_home(self) -> Path:
        return self.root / ".prefect"

    @property
    def own_paths(self) -> frozenset[Path]:
        """What is never a source, even if the user names the lake itself as one."""
        files = (self.settings, self.manifest, self.database, *self.side_files)
        journal = self.manifest.with_name(f"{self.manifest.name}-journal")
        return frozenset((*files, journal, self.data, self.report))

    def name_of(self, source: Path) -> str:
        """How a source is recorded: relative if inside the lake, so that the lake can move."""
        return str(source).removeprefix(f"{self.root}{os.sep}")

    def path_of(self, name: str) -> Path:
        return self.root / os.path.expanduser(name)

    def require(self) -> None:
        """Raises unless a lake that this release can read is here."""
        if not self.manifest.exists():
            raise UsageError(
                f"There is no lake in {self.root}. Create one with `voltick run FILES`, or name "
                "another with --lake."
            )
        self.check_format()

    def check_format(self) -> None:
        if not self.manifest.exists():
            return
        # The header is read directly because even a reading connection would hold up a commit.
        with self.manifest.open("rb") as file:
            version = int.from_bytes(file.read(100)[_SQLITE_USER_VERSION], "big")
        if version > FORMAT_VERSION:
            raise LakeError(
                f"The lake in {self.root} has format version {version}, and this release reads "
                f"up to version {FORMAT_VERSION}. Upgrade voltick to open it."
            )
