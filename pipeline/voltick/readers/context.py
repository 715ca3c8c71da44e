"""A stream of data with the user's description of it, and what goes wrong in reading it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from voltick.errors import InputError
from voltick.inputs.dates import DateReader
from voltick.readers import limits
from voltick.readers.problems import Question, RejectLog, Setting, Settings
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

    def ask(
        self, cause: str, advice: str, line: int | None = None, /, **settings: Setting
    ) -> InputError:
        """The refusal of a file that the given settings would make readable."""
        return Question(self.path, cause, advice, line, [settings])

    def ask_among(self, cause: str, advice: str, candidates: Sequence[Settings]) -> InputError:
        """The same, with the first candidate that gives plausible rows."""
        return Question(self.path, cause, advice, None, candidates)

    def date_reader(self) -> DateReader:
        return DateReader(self.options.date_format, self.ask)

    def note_symbols(self, symbols: set[str]) -> None:
        self.symbols |= symbols
        if len(self.symbols) > limits.MAX_SYMBOLS:
            cause = f"it has more than {limits.MAX_SYMBOLS:,} symbols"
            raise self.error(cause, "Check which column is the symbol, or split the file.")
