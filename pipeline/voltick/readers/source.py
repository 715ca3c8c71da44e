"""Opens a file of any supported layout as a stream of canonical chunks."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

from voltick.errors import InputError
from voltick.inputs.cells import Question, Settings, Unstated, shown
from voltick.readers.chunk import Chunk
from voltick.readers.not_data import check_is_data, check_is_not_prose
from voltick.readers.plausible import is_plausible
from voltick.readers.problems import EXPORT_AGAIN, NotData, as_flags, settle_with
from voltick.readers.sheets import SheetsOfAssets
from voltick.readers.streams import members_of
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.readers.unused import warn_of_unused_settings
from voltick.settings.source import FORMAT_MODULES, ReadOptions

READER_VERSION = 3
"""Raised whenever a file would be read differently than before."""

_DEFAULTS = ReadOptions()
_MOST_SETTINGS_IN_A_HINT = 5
_MOST_CHOICES = 12


class Reading:
    """One pass over a file. The entries of a zip archive follow each other by name."""

    format: str
    warnings: list[str]
    """Complete once ``chunks()`` is exhausted."""
    companions: tuple[Path, ...]
    """Other files that are read with this one."""
    columns: dict[str, str]
    """The file's column names mapped to ours."""

    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        *,
        is_preview: bool = False,
        is_trial: bool = False,
        may_lack_dates: bool = False,
    ) -> None:
        self._path, self._is_trial, self._may_lack_dates = path, is_trial, may_lack_dates
        self.warnings = []
        self.stopped_early = False
        self._options, self._is_preview = options, is_preview
        self._members, self._place = members_of(path), 0
        self._parts = self._detect_all()
        self._first = _, part = next(self._parts)
        self.format, self.columns, self.companions = part.format, part.columns, part.companions

    def chunks(self, is_unwanted: Callable[[str], bool] | None = None) -> Iterator[Chunk]:
        """The file's rows. After an ``InputError``, those already given must be discarded."""
        for source, part in chain([self._first], self._parts):
            source.is_unwanted = is_unwanted
            try:
                yield from _read(source, part)
            except InputError as error:
                raise self._located(error, source) from None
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
            source.may_lack_dates = self._may_lack_dates
            try:
                check_is_data(source)
                part = _detect(source)
            except NotData as error:
                passed_over.append(error)
                continue
            except SheetsOfAssets as sheets:
                source.warn("Each sheet is taken for the asset that it is named after.")
                self._members = [replace(member, sheet=name) for name in sheets.names]
                yield from self._detect_all()
                return
            except InputError as error:
                raise self._located(error, source) from None
            yield source, part
        if len(passed_over) == len(self._members):
            raise passed_over[-1]

    def _located(self, error: InputError, source: TabularSource) -> InputError:
        if isinstance(error, Question):
            if self._is_trial:
                return error
            hints = _working_settings(self._path, self._options, {}, error)
            remedy = settle_with(self._path, error.advice, hints[0]) if hints else error.remedy
            if len(hints) > 1:
                choices = "".join(f"\n    {as_flags(hint)}" for hint in hints[:_MOST_CHOICES])
                remedy = (
                    f"{error.advice}. The file does not show which of these is right, as flags or "
                    f"as keys of its [[sources]] entry:{choices}"
                )
            error = source.error(error.cause, remedy, source.line_of(error))
        if len(self._members) == 1:
            return error
        cause = f"in {source.member.sheet or source.member.name}, {error.cause}"
        return InputError(error.path, cause, error.remedy, error.line)


def _working_settings(
    path: Path, options: ReadOptions, so_far: Settings, question: Question
) -> list[Settings]:
    """The first candidate that reads the file's start as plausible rows, with whatever further
    settings that takes; of a choice, all that do."""
    working: list[Settings] = []
    for candidate in question.candidates:
        if working and not question.is_choice:
            break
        settings = _merged(so_far, candidate)
        if settings == so_far or len(settings) > _MOST_SETTINGS_IN_A_HINT:
            continue
        try:
            stated = ReadOptions(**_merged(options.model_dump(exclude_unset=True), settings))
            trial = Reading(path, stated, is_preview=True, is_trial=True)
            if all(map(is_plausible, trial.chunks())):
                working.append(settings)
        except Unstated:
            working.append(settings)
        except Question as further:
            is_new = any(not other.keys() <= settings.keys() for other in further.candidates)
            if is_new:
                working += _working_settings(path, options, settings, further)
        except ValueError:
            continue
    return working


def _merged(settings: Mapping[str, Any], more: Settings) -> dict[str, Any]:
    """Mappings such as ``columns`` add up."""
    added = {
        key: {**settings.get(key, {}), **value} if isinstance(value, Mapping) else value
        for key, value in more.items()
    }
    return {**settings, **added}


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
    kinds, has_grid = set(), False
    for chunk in part.chunks():
        kinds.add(chunk.kind)
        has_grid |= chunk.kind == "trades" and chunk.rows["grid_seconds"][0] is not None
        yield chunk
        del chunk
        yield from log.drain()
    log.judge()
    yield from log.drain()
    if log.filtered_rows and not log.good_rows and not source.stopped_early:
        raise source.error(
            "no row meets the `where` setting", "Check its values' spelling and case."
        )
    if not log.good_rows:
        raise source.error("it has no rows of data", EXPORT_AGAIN)
    _warn_of_lookalikes(source)
    warn_of_unused_settings(source, kinds, has_grid)


def _warn_of_lookalikes(source: TabularSource) -> None:
    seen: dict[str, str] = {}
    for symbol in sorted(source.symbols):
        twin = seen.setdefault(unicodedata.normalize("NFKC", symbol).upper().rstrip("."), symbol)
        if twin != symbol:
            source.warn(
                f"The symbols {shown(twin)} and {shown(symbol)} differ only in letter case, width "
                "or a final period. They are kept apart; correct the file if they are one asset."
            )
            return
