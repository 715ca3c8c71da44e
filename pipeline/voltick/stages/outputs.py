"""Writing files for the user, without harm to a source, a lake or yesterday's file."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from voltick.errors import UsageError
from voltick.lake.deliveries import Delivery, loaded_or_passed_over
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.settings_file import load_settings
from voltick.ledger import Ledger
from voltick.stages.ingest.discover import find_files, stamp_of

_Identity = tuple[int, int] | str


@dataclass(frozen=True)
class Outputs:
    """What one command may write. A lake that a file would lie in is always protected too."""

    lakes: Sequence[Layout] = ()
    """Those that the command reads."""
    inputs: Sequence[Path] = ()
    """Files that it reads, which count as sources."""
    overwrite: bool = False

    @contextmanager
    def drafted(
        self, output: Path, may_replace: bool = False, is_data: bool = True
    ) -> Iterator[Path]:
        """Where to write. It takes the place of ``output`` only if the writing ends well.

        ``may_replace`` is for a file that the user has named, or that is known to be ours. Data
        are noted in the lakes' ledgers, so that no run takes them for a vendor's.
        """
        if output.is_dir() or not output.parent.is_dir():
            raise UsageError(f"{output} cannot be written. Name a file in a folder that exists.")
        self.require_free(output, may_replace)
        is_direct = output.exists() and (output.is_symlink() or not output.is_file())
        draft = output if is_direct else output.with_name(f".{uuid.uuid4().hex}")
        try:
            yield draft
            if is_data and draft.is_file():
                self.note(draft)
            if not is_direct:
                os.replace(draft, output)
        finally:
            if not is_direct:
                draft.unlink(missing_ok=True)

    def require_free(self, output: Path, may_replace: bool = False) -> None:
        """Raises unless a file may be written there. Ask for all of a folder before writing one."""
        target = output.resolve()
        if file := next(filter(Path.is_file, output.parents), None):
            raise UsageError(f"{file} is a file. Name a folder to write into.")
        around = [lake for lake in map(Layout, target.parents) if _is_lake(lake)]
        for lake in around:
            own = lake.own_paths - {*lake.side_files, lake.report}
            if not own.isdisjoint((target, *target.parents)):
                raise UsageError(
                    f"{output} belongs to the lake in {lake.root}. Write somewhere else."
                )
        for lake in {*self._lakes, *around}:
            sources = self._sources_of(lake)
            if sources.is_kept_by_hand(target):
                raise UsageError(
                    f"{output} is a list that you keep for the lake in {lake.root}, and no output "
                    "replaces one. Write somewhere else, or delete it first."
                )
            if sources.holds(target):
                raise UsageError(
                    f"{output} is a source of the lake in {lake.root}, and no output replaces a "
                    "source. Write somewhere else."
                )
        if _identity(target) in map(_identity, self.inputs):
            raise UsageError(f"{output} is the file that is being read. Write somewhere else.")
        is_taken = target.exists() and not (may_replace or self.overwrite)
        if is_taken and not any(ledger.lists_file(target) for ledger in self.ledgers):
            raise not_ours(output)

    def note(self, written: Path) -> None:
        for ledger in self.ledgers:
            with suppress(OSError):  # Reading a lake needs no right to write to it.
                ledger.add_file(written)

    @cached_property
    def ledgers(self) -> list[Ledger]:
        return [self._sources_of(lake).ledger for lake in self._lakes]

    @cached_property
    def _lakes(self) -> list[Layout]:
        return list(filter(_is_lake, self.lakes))

    @cached_property
    def _sources(self) -> dict[Layout, "_Sources"]:
        return {}

    def _sources_of(self, lake: Layout) -> "_Sources":
        return self._sources.setdefault(lake, _Sources(lake))


def not_ours(output: Path | str) -> UsageError:
    return UsageError(
        f"{output} was not written by voltick, so it is left as it is. Name another folder, or "
        "add --overwrite."
    )


class _Sources:
    """A lake's sources, each kind looked up only if it comes to that."""

    def __init__(self, lake: Layout) -> None:
        self._lake, self.ledger = lake, Ledger(lake.outputs)

    def holds(self, target: Path) -> bool:
        if (identity := _identity(target)) in self._loaded_or_named:
            return True
        return target.is_file() and identity in self._covered and not self.ledger.lists_file(target)

    def is_kept_by_hand(self, target: Path) -> bool:
        """Whether it is one of the lake's side files, and not just as a query wrote it."""
        is_side_file = _identity(target) in map(_identity, self._lake.side_files)
        return is_side_file and target.is_file() and not self.ledger.lists_file(target)

    @cached_property
    def _deliveries(self) -> list[Delivery]:
        self._lake.require()
        with closing(Manifest(self._lake)) as manifest:
            return loaded_or_passed_over(manifest)

    @cached_property
    def _loaded_or_named(self) -> set[_Identity]:
        """Even if such a file is gone, another in its place would be read as its next version."""
        loaded = (one for one in self._deliveries if one.status == "loaded")
        names = {name for one in loaded for name in (one.path, *one.companions)}
        settings = load_settings(self._lake.settings)
        names.update(source.path for source in settings.sources)
        names.update(book.positions for book in settings.books.values())
        return {_identity(self._lake.path_of(name)) for name in names}

    @cached_property
    def _covered(self) -> set[_Identity]:
        """The files that the next run would look at, but for those that hold no data."""
        lake = self._lake
        no_data = {(one.path, one.stamp) for one in self._deliveries if one.status != "loaded"}
        found = find_files(lake, load_settings(lake.settings).sources)
        return {
            _identity(path)
            for path in found
            if (lake.name_of(path), stamp_of([path])) not in no_data
        }


def _is_lake(lake: Layout) -> bool:
    return lake.manifest.exists() or lake.saved_manifest.exists()


def _identity(path: Path) -> _Identity:
    """The same for every link to a file, and for every spelling on a disk that ignores case."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
