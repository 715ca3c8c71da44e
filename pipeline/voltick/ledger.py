"""A list of the files that voltick wrote, by their contents, so that it holds for copies too."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path

from voltick.fingerprint import content_hash


class Ledger:
    """Each line has a size and a hash. Lines are only appended, which needs no lock."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @cached_property
    def _hashes(self) -> dict[str, set[str]]:
        by_size = defaultdict(set)
        for line in (
            self._path.read_text("ascii", "replace").splitlines() if self._path.exists() else ()
        ):
            size, _, digest = line.partition(" ")
            by_size[size].add(digest)
        return by_size

    def lists(self, size: int | str, digest: str) -> bool:
        return digest in self._hashes[str(size)]

    def add(self, size: int | str, digest: str) -> None:
        if not self.lists(size, digest):
            with self._path.open("a", encoding="ascii") as file:
                file.write(f"{size} {digest}\n")
            self._hashes[str(size)].add(digest)

    def add_file(self, path: Path) -> None:
        self.add(path.stat().st_size, content_hash([path]))

    def lists_file(self, path: Path) -> bool:
        """Only a file of a listed size is read."""
        try:
            size = path.stat().st_size
            return bool(self._hashes[str(size)]) and self.lists(size, content_hash([path]))
        except OSError:
            return False
