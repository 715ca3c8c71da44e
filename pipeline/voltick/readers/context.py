"""What every format module is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from voltick.errors import InputError
from voltick.readers import limits
from voltick.readers.chunk import Chunk
from voltick.readers.problems import RejectLog, Setting, settle_with
from voltick.readers.streams import Member
from voltick.settings.source import ReadOptions

if TYPE_CHECKING:
    from voltick.readers.table import SourceTable

NEW_YORK = "America/New_York"
_MAGIC_BYTES = 512


@dataclass
class SourceStream:
    """One stream of data, with the user's description of it."""

    member: Member
    options: ReadOptions
    warnings: list[str]
    is_preview: bool = False
    """Read one block only."""
    stopped_early: bool = False
    symbols: set[str] = field(default_factory=set)

    @property
    def path(self) -> Path:
        return self.member.path

    @cached_property
    def magic(self) -> bytes:
        return self.member.start(_MAGIC_BYTES)

    @cached_property
    def rejects(self) -> RejectLog:
        return RejectLog(self.path, self.options.max_rejects)

    @cached_property
    def table(self) -> SourceTable:
        from voltick.readers import binary_table, text_table

        return binary_table.open_table(self) or text_table.TextTable(self)

    def is_format(self, name: str, looks_like_it: object) -> bool:
        """The user's word if there is one, else the evidence."""
        return self.options.format == name if self.options.format else bool(looks_like_it)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def error(self, cause: str, remedy: str, line: int | None = None) -> InputError:
        return InputError(self.path, cause, remedy, line)

    def ask(
        self, cause: str, advice: str, line: int | None = None, /, **settings: Setting
    ) -> InputError:
        """The refusal of a file that the given settings would make readable."""
        return self.error(cause, settle_with(self.path, advice, **settings), line)

    def note_symbols(self, symbols: set[str]) -> None:
        self.symbols |= symbols
        if len(self.symbols) > limits.MAX_SYMBOLS:
            cause = f"it has more than {limits.MAX_SYMBOLS:,} symbols"
            raise self.error(cause, "Check which column is the symbol, or split the file.")


@dataclass(frozen=True)
class RecognisedSource:
    """A recognised source, ready to be read."""

    format: str
    columns: dict[str, str]
    chunks: Callable[[], Iterator[Chunk]]
    companions: tuple[Path, ...] = ()
