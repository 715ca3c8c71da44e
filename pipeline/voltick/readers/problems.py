"""How readers refuse a file, ask for a setting and keep count of unreadable rows."""

import json
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from voltick.errors import InputError
from voltick.inputs.cells import Question, Settings
from voltick.readers import limits
from voltick.readers.chunk import Chunk
from voltick.tables.raw import REJECTS

EXPORT_AGAIN = "Download or export the file again."
_FLAGS = {"format": "input-format", "symbol": "as-symbol", "date": "as-date"}
_KEPT_CHARACTERS = 1000


class NotData(InputError):
    """A README, checksum, picture or other file that holds no market data of its own."""


class NoDates(InputError):
    """A table of values in which no column holds dates or times."""


def settle_with(path: Path, advice: str, settings: Settings) -> str:
    """A remedy that shows settings both as flags and as lines for ``voltick.toml``."""
    lines = ["[[sources]]", f"path = {_toml(str(path.absolute()))}"]
    for key, value in settings.items():
        if isinstance(value, Mapping):
            pairs = ", ".join(f"{_toml(old)} = {_toml(new)}" for old, new in value.items())
            lines.append(f"{key} = {{ {pairs} }}")
        else:
            lines.append(f"{key} = {value if key == 'date' else _toml(value)}")
    pasted = "\n".join(f"    {line}" for line in lines)
    return f"{advice}, for example with {as_flags(settings)} or in voltick.toml:\n{pasted}"


def as_flags(settings: Settings) -> str:
    """The settings as they are typed after ``voltick run FILE``."""
    flags = []
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flag = key.removesuffix("s")
            flags += [f"--{flag} {shlex.quote(f'{old}={new}')}" for old, new in value.items()]
        else:
            flags.append(f"--{_FLAGS.get(key, key.replace('_', '-'))} {shlex.quote(str(value))}")
    return " ".join(flags)


def _toml(value: str | int) -> str:
    return json.dumps(value, ensure_ascii=False)


class RejectLog:
    """Unreadable rows of one file. It refuses the file once they are more than a few."""

    def __init__(self, path: Path, allowed: int | None) -> None:
        self._path, self._allowed = path, allowed
        self._pending: list[tuple[int, str, str]] = []
        self.first: tuple[int, str] | None = None
        self.count = 0
        self.good_rows = 0
        self.filtered_rows = 0
        """Those that the setting ``where`` passed over."""

    @property
    def rows(self) -> int:
        return self.good_rows + self.count + self.filtered_rows

    def add(self, line: int, text: str, reason: str) -> None:
        self._pending.append((line, text[:_KEPT_CHARACTERS], reason))
        self.first = min(self.first or (line, reason), (line, reason))
        self.count += 1
        ceiling = limits.MAX_REJECTS if self._allowed is None else self._allowed
        if self.count > ceiling:
            raise self.refusal(f"more than {ceiling:,} rows")

    def drain(self) -> Iterator[Chunk]:
        if self._pending:
            name = str(self._path).encode(errors="replace").decode()
            rows = [(name, *row) for row in sorted(self._pending)]
            self._pending = []
            yield Chunk("rejects", pl.DataFrame(rows, schema=REJECTS.schema, orient="row"))

    def judge(self) -> None:
        """Called at the end of the file, so that the verdict does not depend on batching."""
        total = self.count + self.good_rows
        few = min(max(limits.FEW_REJECTS, limits.FEW_REJECTS_SHARE * total), total / 3)
        if self.count and (not self.good_rows or (self._allowed is None and self.count > few)):
            raise self.refusal(f"{self.count:,} of {total:,} rows")

    def refusal(self, how_many: str) -> InputError:
        assert self.first is not None
        line, reason = self.first
        cause = f"{reason}; {how_many} cannot be read"
        if self.good_rows > self.count:
            advice = "Correct the file or export it again. If the other rows are sound, allow more"
            more = {"max_rejects": min(2 * self.count, 1_000_000)}
            return Question(cause, advice, more, line=line)
        remedy = "Correct the file or export it again, or map its columns with --column."
        return InputError(self._path, cause, remedy, line)
