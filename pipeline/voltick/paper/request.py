"""What is asked of a table for a journal, and the lake's list of those that were written."""

import os
import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from voltick.atomic import write_atomically
from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick.settings.section import Section

FileFormat = Literal["latex", "markdown", "xlsx", "csv", "json"]


class TableRequest(Section):
    """The arguments of ``voltick table``."""

    name: str
    symbols: tuple[str, ...] = ()
    basket: str | None = None
    start: date | None = None
    end: date | None = None
    measures: tuple[str, ...] = ()
    split: date | Literal["unknown"] | None = None
    horizon: int = 1
    top: int = 5
    each: bool = False
    digits: int = 3

    @property
    def variant(self) -> str:
        """What tells it from other tables of its name in one paper, as an ending for a label."""
        words = (
            *(self.basket, "each" if self.each else None, *self.measures),
            *(self.start and f"from-{self.start}", self.end and f"to-{self.end}"),
            "unknown" if self.split == "unknown" else None,
        )
        return "".join(re.sub(r"[^A-Za-z0-9]+", "-", f"-{word}") for word in words if word)


class WrittenTable(Section):
    form: FileFormat
    request: TableRequest


_LIST = TypeAdapter(dict[str, WrittenTable])


def written_tables(layout: Layout) -> dict[str, WrittenTable]:
    """By the path of each one's file, from the lake's folder."""
    if not layout.paper_tables.exists():
        return {}
    try:
        return _LIST.validate_json(layout.paper_tables.read_text(encoding="utf-8-sig"))
    except (ValidationError, UnicodeDecodeError) as error:
        raise UsageError(
            f"{layout.paper_tables} is no list of tables: {' '.join(str(error).split())[:200]}. "
            "Mend it, or delete it and write the tables again."
        ) from None


def remember_table(layout: Layout, output: Path, table: WrittenTable) -> None:
    """It takes the place of what was last written to that file."""
    place = os.path.relpath(output.resolve(), layout.root)
    with suppress(OSError):  # Reading a lake needs no right to write to it.
        listed = written_tables(layout) | {place: table}
        text = _LIST.dump_json(listed, indent=1, exclude_defaults=True)
        write_atomically(layout.paper_tables, text)
