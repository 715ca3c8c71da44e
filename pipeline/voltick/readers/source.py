"""Opens a file of any supported layout as a stream of canonical chunks."""

from collections.abc import Iterator
from importlib import import_module
from itertools import chain
from pathlib import Path

from voltick.errors import InputError
from voltick.readers.chunk import Chunk
from voltick.readers.labels import warn_of_lookalikes
from voltick.readers.not_data import check_is_data, check_is_not_prose
from voltick.readers.problems import EXPORT_AGAIN, NotData
from voltick.readers.streams import Member, members_of
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.settings.source import FORMAT_MODULES, ReadOptions

READER_VERSION = 1
"""Raised whenever a file would be read differently than before."""

_DEFAULTS = ReadOptions()


class Reading:
    """One pass over a file. The entries of a zip archive follow each other by name."""

    format: str
    warnings: list[str]
    """Complete once ``chunks()`` is exhausted."""
    companions: tuple[Path, ...]
    """Other files that are read with this one."""
    columns: dict[str, str]
    """The file's column names mapped to ours."""

    def __init__(self, path: Path, options: ReadOptions, *, is_preview: bool = False) -> None:
        self.warnings = []
        self.stopped_early = False
        self._options, self._is_preview = options, is_preview
        self._members, self._place = members_of(path), 0
        self._parts = self._detect_all()
        self._first = _, part = next(self._parts)
        self.format, self.columns, self.companions = part.format, part.columns, part.companions

    def chunks(self) -> Iterator[Chunk]:
        """The file's rows. After an ``InputError``, those already given must be discarded."""
        for source, part in chain([self._first], self._parts):
            try:
                yield from _read(source, part)
            except InputError as error:
                raise self._located(error, source.member) from None
            if self._is_preview and (source.stopped_early or len(self._members) > self._place + 3):
                self.stopped_early = True
                return
        self._place = len(self._members)

    def progress(self) -> float:
        """The share of the file that has been consumed, from 0 to 1."""
        if self._place == len(self._members):
            return 1.0
        return (self._place + self._members[self._place].consumed) / len(self._members)

    def _detect_all(self) -> Iterator[tuple[TabularSource, RecognisedSource]]:
        passed_over = []
        for place, member in enumerate(self._members):
            self._place = place
            source = TabularSource(member, self._options, self.warnings, self._is_preview)
            try:
                check_is_data(source)
                part = _detect(source)
            except NotData as error:
                passed_over.append(error)
                continue
            except InputError as error:
                raise self._located(error, member) from None
            yield source, part
        if len(passed_over) == len(self._members):
            raise passed_over[-1]

    def _located(self, error: InputError, member: Member) -> InputError:
        if len(self._members) == 1:
            return error
        return InputError(error.path, f"in {member.name}, {error.cause}", error.remedy, error.line)


def open_source(path: Path, options: ReadOptions = _DEFAULTS) -> Reading:
    """Detects a file's layout.

    Raises
    ------
    NotData
        For a README, checksum, picture or the like, which the caller may pass over.
    InputError
        For data that cannot be read as it stands, with the settings that would help.
    """
    return Reading(Path(path), options)


def _detect(source: TabularSource) -> RecognisedSource:
    for name in FORMAT_MODULES:
        try:
            part = import_module(f"voltick.readers.formats.{name}").detect(source)
        except InputError:
            check_is_not_prose(source)
            raise
        if part is not None:
            return part
    cause = f"it does not have the columns of the format {source.options.format}"
    raise source.error(cause, "Leave the format out to have it detected.")


def _read(source: TabularSource, part: RecognisedSource) -> Iterator[Chunk]:
    log = source.rejects
    for chunk in part.chunks():
        yield chunk
        del chunk
        yield from log.drain()
    log.judge()
    yield from log.drain()
    if not log.good_rows:
        raise source.error("it has no rows of data", EXPORT_AGAIN)
    warn_of_lookalikes(source)
