"""The bytes of a file, unpacked as a stream."""

import bz2
import errno
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

from isal import igzip, isal_zlib

from voltick.errors import InputError
from voltick.inputs.cells import shown
from voltick.readers import limits
from voltick.readers.problems import EXPORT_AGAIN

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_PACKED_SUFFIX = re.compile(r"\.(gz|gzip|bz2|zst|zstd|xz|zip)$", re.IGNORECASE)
_UNPACK = "If it is market data, unpack it yourself."
_DAMAGE: tuple[Any, ...] = (
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    isal_zlib.error,
    lzma.LZMAError,
    zstd.ZstdError,
)


@dataclass
class Member:
    """A file, or one entry of a zip archive."""

    path: Path
    entry: zipfile.ZipInfo | None = None
    archive: "Archive | None" = None
    content: bytes | None = None
    """Stands in for the file's bytes, for a worksheet rendered as text."""
    consumed: float = 0.0
    sheet: str | None = None
    """The worksheet, in a workbook that has one for each asset."""
    is_old_workbook: bool = False

    @property
    def name(self) -> str:
        """The innermost file name, without the suffix of its compression."""
        name = PurePosixPath(self.entry.filename).name if self.entry else self.path.name
        return _PACKED_SUFFIX.sub("", name)

    @property
    def is_workbook(self) -> bool:
        return self.is_old_workbook or (self.archive is not None and self.entry is None)

    @property
    def stem(self) -> str:
        return self.sheet or re.sub(r"(?<=.)\.[A-Za-z]{3,7}$", "", self.name)

    def sibling(self, old: str, new: str) -> "Member | None":
        """The member beside this one whose name has ``new`` in place of ``old``."""
        if self.entry and self.archive:
            wanted = new.join(self.entry.filename.rsplit(old, 1))
            entries = (entry for entry in self.archive.entries if entry.filename == wanted)
            if entry := next(entries, None):
                return replace(self, entry=entry)
        plain = _PACKED_SUFFIX.sub("", new.join(self.path.name.rsplit(old, 1)))
        for suffix in ("", ".gz", ".zst", ".bz2", ".xz", ".zip"):
            path = self.path.with_name(plain + suffix)
            if path != self.path and path.is_file():
                return members_of(path)[0]
        return None

    def pieces(self, size: int, *, by_lines: bool = False) -> Iterator[bytes]:
        """The unpacked bytes, ``size`` at a time, or to the next line end where that is free."""
        if self.content is not None:
            for start in range(0, len(self.content), size):
                self.consumed = min(1.0, (start + size) / len(self.content))
                yield self.content[start : start + size]
            return
        with reporting_damage(self.path), ExitStack() as stack:
            if self.entry and self.archive:
                raw = stack.enter_context(self.archive.open(self.entry))
                length, packed = self.entry.file_size, self.entry.compress_size
            else:
                raw = stack.enter_context(self.path.open("rb"))
                length = packed = self.path.stat().st_size
            stream, unpacked = stack.enter_context(_unpacking(raw)), 0
            is_plain = stream is raw and self.entry is None
            while piece := stream.read(_to_line_end(raw, size) if by_lines and is_plain else size):
                unpacked += len(piece)
                self.consumed = min(1.0, raw.tell() / max(length, 1))
                if not is_plain:
                    _check_expansion(self.path, unpacked, packed * self.consumed)
                yield piece

    def start(self, size: int) -> bytes:
        first = next(self.pieces(size), b"")
        self.consumed = 0.0
        return first

    def seekable(self) -> IO[bytes]:
        """The file itself if it is not packed, else its whole content in memory."""
        if self.entry is None:
            with reporting_damage(self.path):
                raw = self.path.open("rb")
                if raw.read(8) == self.start(8):
                    raw.seek(0)
                    return raw
                raw.close()
        whole = io.BytesIO()
        for piece in self.pieces(limits.BLOCK_BYTES):
            whole.write(piece)
            if whole.tell() > limits.MAX_UNPACKED_WHOLE:
                cause = f"it unpacks to more than {limits.MAX_UNPACKED_WHOLE >> 20} MB"
                raise InputError(self.path, cause, _UNPACK)
        whole.seek(0)
        return whole


class Archive(zipfile.ZipFile):
    """A zip file whose directory is read once, however many entries it has."""

    @cached_property
    def entries(self) -> list[zipfile.ZipInfo]:
        return [entry for entry in self.infolist() if not entry.filename.endswith("/")]


def members_of(path: Path) -> list[Member]:
    """The file itself, or the entries of a zip archive in the order of their names."""
    with reporting_damage(path):
        if not path.is_file():
            cause = "this is not a regular file" if path.exists() else "there is no such file"
            raise InputError(path, cause, "Check the path.")
        with path.open("rb") as file:
            if (start := file.read(4)) not in (b"PK\x03\x04", b"PK\x05\x06"):
                is_xls = start == b"\xd0\xcf\x11\xe0" and path.suffix.lower() == ".xls"
                return [Member(path, is_old_workbook=is_xls)]
        archive = Archive(path)
    entries = archive.entries
    if not entries:
        raise InputError(path, "the archive is empty", EXPORT_AGAIN)
    if len(entries) > limits.MAX_MEMBERS:
        raise InputError(path, f"the archive holds more than {limits.MAX_MEMBERS:,} files", _UNPACK)
    _check_expansion(path, sum(entry.file_size for entry in entries), path.stat().st_size)
    if any(entry.filename.startswith("xl/workbook.") for entry in entries):
        return [Member(path, archive=archive)]
    entries = sorted(entries, key=lambda entry: entry.filename)
    return [Member(path, entry, archive) for entry in entries]


def _check_expansion(path: Path, unpacked: int, packed: float) -> None:
    if unpacked > max(limits.EXPANSION_GRACE_BYTES, limits.MAX_EXPANSION * packed):
        cause = f"it unpacks to more than {limits.MAX_EXPANSION} times its size"
        raise InputError(path, cause, _UNPACK)


@contextmanager
def reporting_damage(path: Path, *kinds: type[Exception]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except PermissionError:
        raise InputError(path, "it may not be read", "Check the file's permissions.") from None
    except (*_DAMAGE, *kinds) as error:
        if getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise  # The disk's fault and not the file's, so it is tried again.
        cause = f"the file is damaged or cut short ({shown(str(error) or repr(error), 200)})"
        raise InputError(path, cause, EXPORT_AGAIN) from None


def _to_line_end(file: IO[bytes], size: int) -> int:
    """Looking ahead for the line's end spares a copy of the whole piece later."""
    start = file.tell()
    file.seek(start + size)
    extra = file.read(1024).find(b"\n") + 1
    file.seek(start)
    return size + extra


def _unpacking(raw: Any) -> Any:
    magic = raw.peek(10)[:10]
    if magic.startswith(b"\x1f\x8b"):
        return igzip.IGzipFile(fileobj=raw, mode="rb")
    if magic.startswith(b"BZh") and magic[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
        return bz2.BZ2File(raw)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(raw)
    if magic.startswith((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")):
        return zstd.ZstdFile(raw)
    return raw
