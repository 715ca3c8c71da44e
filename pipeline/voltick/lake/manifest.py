"""The connection to the manifest, whose tables are described in ``manifest.sql``."""

import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

from voltick.atomic import sync_folder
from voltick.errors import LakeError
from voltick.lake.layout import FORMAT_VERSION, Layout

_EPOCH = date(1970, 1, 1).toordinal()


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH


def day_of(number: int) -> date:
    return date.fromordinal(number + _EPOCH)


def _connect(path: Path | str) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=60, isolation_level=None)
    connection.row_factory = sqlite3.Row
    connection.execute("PRAGMA cache_size = -65536")
    return connection


class Manifest:
    """Write only while holding the lock. Without it, read briefly: a reader holds up commits."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.known_intact: set[str] = set()
        """The data files written or checked since it was opened."""
        layout.check_format()
        # The default rollback journal, unlike WAL, also works on a network file system.
        self._connection = _connect(layout.manifest)
        if self.format_version == 0:
            self._create()

    def _create(self) -> None:
        # A new manifest would know nothing of the files that are there.
        if self.layout.data.is_dir() and any(self.layout.data.iterdir()):
            self.close()
            if not self.layout.manifest.stat().st_size:
                self.layout.manifest.unlink()
            if self.layout.saved_manifest.exists():
                raise self.layout.manifest_fault("is missing or empty")
            raise LakeError(
                f"{self.layout.data} holds files, but {self.layout.manifest} is missing. If this "
                "was a lake, restore the manifest from a backup; if not, name a new folder "
                "with --lake."
            )
        schema = files("voltick_sql").joinpath("manifest.sql").read_text(encoding="utf-8")
        self._connection.executescript(
            f"BEGIN; {schema}; PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
        )

    @property
    def format_version(self) -> int:
        return self.value("PRAGMA user_version")

    def check_integrity(self) -> None:
        if (verdict := self.value("PRAGMA quick_check")) != "ok":
            raise sqlite3.DatabaseError(verdict)

    def copy_to(self, path: Path) -> None:
        """``path`` holds its old content or the whole copy, whatever happens."""
        draft = path.with_name(f".draft-{path.name}")
        draft.unlink(missing_ok=True)
        try:
            with closing(sqlite3.connect(draft)) as copy:
                self._connection.backup(copy)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
        sync_folder(path.parent)

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.execute("BEGIN IMMEDIATE")
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            self._connection.rollback()
            raise

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Inside a transaction: a part of it that an error undoes alone."""
        self.execute("SAVEPOINT part")
        try:
            yield
        except LakeError:
            self.execute("ROLLBACK TO part")
            raise
        self.execute("RELEASE part")

    def execute(self, statement: str, *values: Any) -> None:
        self._connection.execute(statement, values)

    def execute_many(self, statement: str, rows: Iterable[Sequence[Any]]) -> None:
        self._connection.executemany(statement, rows)

    def insert(self, table: str, *rows: Mapping[str, Any]) -> None:
        """Adds or replaces rows that all name the same columns, in the same order."""
        if rows:
            columns = f"({', '.join(rows[0])}) VALUES ({', '.join('?' * len(rows[0]))})"
            values = (tuple(row.values()) for row in rows)
            self.execute_many(f"INSERT OR REPLACE INTO {table} {columns}", values)

    def update(self, table: str, changes: Mapping[str, Any], **key: Any) -> None:
        assignments = ", ".join(f"{name} = ?" for name in changes)
        condition = " AND ".join(f"{name} = ?" for name in key)
        statement = f"UPDATE {table} SET {assignments} WHERE {condition}"
        self.execute(statement, *changes.values(), *key.values())

    def rows(self, query: str, *values: Any) -> list[sqlite3.Row]:
        return self._connection.execute(query, values).fetchall()

    def column(self, query: str, *values: Any) -> list[Any]:
        return [row[0] for row in self.rows(query, *values)]

    def value(self, query: str, *values: Any) -> Any:
        """The first column of the first row; None if there is no row."""
        return next(iter(self.column(query, *values)), None)

    def state(self, key: str, default: Any = None) -> Any:
        found = self.value("SELECT value FROM state WHERE key = ?", key)
        return default if found is None else found

    def set_state(self, key: str, value: str | int) -> None:
        self.insert("state", {"key": key, "value": value})

    def reserve_batches(self, count: int) -> Iterator[int]:
        """Numbers that no batch has had. They rise, so a higher one is a later delivery."""
        first = self.state("next_batch", 1)
        self.set_state("next_batch", first + count)
        return iter(range(first, first + count))
