"""A stream of data with the user's description of it, and what goes wrong in reading it."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from voltick.errors import InputError
from voltick.inputs.cells import Question, shown
from voltick.readers import limits
from voltick.readers.problems import RejectLog
from voltick.readers.scripts import is_garbled, is_garbled_symbol
from voltick.readers.streams import Member
from voltick.settings.source import ReadOptions

_MAGIC_BYTES = 512


@dataclass
class SourceStream:
    member: Member
    options: ReadOptions
    warnings: list[str]
    is_preview: bool = False
    """Read one block only."""
    stopped_early: bool = False
    symbols: set[str] = field(default_factory=set)
    head: list[str] = field(default_factory=list)
    """The first lines of a text file."""
    header_keys: Collection[str] = ()
    """Names that the header must hold, for a table whose columns are known beforehand."""
    takes_flags: bool = True
    encoding: str | None = None
    """None as long as the text has been ASCII."""
    is_encoding_guessed: bool = False
    has_lost_zone: bool = False
    """The stamps are instants, and the file does not say on whose clock they were written."""
    has_used_zone: bool = False
    """The setting ``timezone`` has placed a daily table's stamps."""
    may_lack_dates: bool = False
    """A table without dates is taken as consecutive days."""
    titles: list[str] = field(default_factory=list)
    """The lines above a text file's header."""
    is_unwanted: Callable[[str], bool] | None = None
    """Tells of a ticker whose rows a format may leave out, if that is quicker."""

    @property
    def path(self) -> Path:
        return self.member.path

    @cached_property
    def magic(self) -> bytes:
        return self.member.start(_MAGIC_BYTES)

    @cached_property
    def rejects(self) -> RejectLog:
        return RejectLog(self.path, self.options.max_rejects)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def error(self, cause: str, remedy: str, line: int | None = None) -> InputError:
        return InputError(self.path, cause, remedy, line)

    def line_of(self, doubt: Question) -> int | None:
        """Its own, or else the first of the head that shows its example."""
        lines = enumerate(self.head, 1)
        return doubt.line or next((n for n, text in lines if (doubt.example or "\n") in text), None)

    def encoding_error(self, cause: str, line: int | None = None) -> InputError:
        remedy = "Save it as CSV in UTF-8"
        if self.takes_flags:
            remedy += (
                ", or name its encoding with --encoding: cp1251 for Cyrillic, gbk for Chinese, "
                "mac_roman from an old Mac, cp1252 for Western Windows"
            )
        return self.error(cause, f"{remedy}.", line)

    def check_script(
        self, names: Iterable[str], is_nonsense: Callable[[str], bool] = is_garbled
    ) -> None:
        """Any bytes pass for Windows-1252 if they are few, so names are looked at one by one."""
        for name in filter(is_nonsense, names if self.is_encoding_guessed else ()):
            raise self.encoding_error(f"{shown(name)} seems to be in another encoding")

    def note_symbols(self, symbols: set[str]) -> None:
        self.check_script(symbols, is_garbled_symbol)
        self.symbols |= symbols
        if len(self.symbols) > limits.MAX_SYMBOLS:
            cause = f"it has more than {limits.MAX_SYMBOLS:,} symbols"
            raise self.error(cause, "Check which column is the symbol, or split the file.")
