"""A remote file, its version, and a copy of it that grows over several requests."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

from voltick.stages.execution.process_pool import stop_if_interrupted
from voltick.stages.fetch.faults import PassingFault

TIMEOUT = 60
OVERLAP = 1 << 10
"""Bytes that a resumed download asks for again, to see that the two parts are of one file."""


@dataclass(frozen=True)
class RemoteFile:
    name: str
    """What the lake knows it by."""
    address: str = field(repr=False)
    """As written, and for an object only as far as the source spells it out. Its variables are
    filled in where it is downloaded, which may be a worker."""
    stamp: str
    """Its size, time and ETag, in the shape of a local file's stamp."""
    found_under: tuple[str, ...] = ()
    """The folders and the name that a listing found, beyond what the source spells out."""
    endpoint: str | None = field(default=None, repr=False)
    profile: str | None = None

    @property
    def is_in_bucket(self) -> bool:
        return self.address.startswith("s3://")

    def place_in(self, folder: Path) -> Path:
        """The last parts of a path may tell the symbol or the date, so the copy keeps them."""
        address = self.name if self.is_in_bucket else re.split("[?#;]", self.address)[0]
        path = "/".join(address.split("/")[3:])
        parts = (path if self.is_in_bucket else unquote(path)).split("/")
        kept = [re.sub(r'[\\:*?"<>|\0]', "_", part)[-100:] for part in parts if part.strip(".")]
        return folder.joinpath(*kept[-5:] or ["download"])


def size_in(stamp: str) -> int:
    """0 if a web server does not tell."""
    return int(stamp.partition(":")[0])


def version_in(stamp: str) -> str:
    return stamp.split(":", 2)[2]


def is_same_version(stamp: str, other: str) -> bool:
    """An object that was put again unchanged has a new time, and the same size and ETag."""
    tags = {version_in(one).strip('"') for one in (stamp, other)}  # Some listings drop the quotes.
    return size_in(stamp) == size_in(other) and len(tags) == 1


@dataclass
class Copy:
    file: BinaryIO
    stamp: str
    """Of the version that is arriving, which may be newer than the one that was listed."""
    validator: str | None = None
    """What asks the server for more of just that version; None if it cannot be resumed."""

    @property
    def resume_at(self) -> int:
        return max(self.file.tell() - OVERLAP, 0) if self.validator else 0

    def fill(self, start: int, chunks: Iterable[bytes]) -> None:
        """Adds the file's bytes from ``start`` on, which is 0 or `resume_at`."""
        self.file.seek(start)
        if not start:
            self.file.truncate()
        known = self.file.read()
        for chunk in chunks:
            stop_if_interrupted()
            shared = min(len(known), len(chunk))
            if chunk[:shared] != known[:shared]:
                raise self.spoiled()
            self.file.write(chunk[shared:])
            known = known[shared:]

    def spoiled(self, cause: str = "it changed while it was downloaded") -> PassingFault:
        """The fault to raise if what has arrived is of no use. The next try starts anew."""
        self.validator = None
        return PassingFault(cause)
