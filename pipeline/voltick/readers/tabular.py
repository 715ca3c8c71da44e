"""What every format module is given, and what it gives back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from voltick.inputs.names import column_key
from voltick.readers.binary_table import open_table
from voltick.readers.chunk import Chunk
from voltick.readers.context import SourceStream
from voltick.readers.table import SourceTable
from voltick.readers.text_table import TextTable

NEW_YORK = "America/New_York"


def _filter_sample(table: SourceTable) -> None:
    wanted = table.wanted.items()
    kept = [row for row in table.sample if all(row[at].strip() in own for at, own in wanted)]
    table.sample = kept or table.sample


class TabularSource(SourceStream):
    @cached_property
    def table(self) -> SourceTable:
        table = open_table(self) or TextTable(self)
        table.keys = [column_key(name) for name in table.names]
        if self.takes_flags and not self.options.date_format:
            table.respell()
        _filter_sample(table)
        return table

    def keep_rows(self, column: str, value: str) -> None:
        """Goes on as if the setting ``where`` said so."""
        self.options = self.options.model_copy(update={"where": {column: value}})
        del self.table.wanted
        _filter_sample(self.table)

    @contextmanager
    def again(self, *, is_preview: bool) -> Iterator["TabularSource"]:
        """The same table for a look ahead, whose warnings and rejects count for nothing."""
        options = self.options.model_copy(update={"max_rejects": 1_000_000})
        copy = TabularSource(self.member, options, [], is_preview)
        copy.table.names, copy.table.keys = self.table.names, self.table.keys
        copy.table.joined = self.table.joined
        yield copy
        self.member.consumed = 0.0

    def is_format(self, name: str, looks_like_it: object) -> bool:
        """The user's word if there is one, else the evidence."""
        return self.options.format == name if self.options.format else bool(looks_like_it)


@dataclass(frozen=True)
class RecognisedSource:
    format: str
    columns: dict[str, str]
    chunks: Callable[[], Iterator[Chunk]]
    companions: tuple[Path, ...] = ()
