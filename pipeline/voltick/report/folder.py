"""The report's folder: what each page is called, and which files are the report's own.

Every page opens with a comment that holds its own name and a stamp of what it shows. So no
separate record can fall out of step with the pages, and a user's renamed copy is not taken for one.
"""

import hashlib
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from voltick.atomic import write_durably
from voltick.errors import UsageError
from voltick.report.finishing import with_commands
from voltick.stages.outputs import Outputs

INDEX = "index.html"

_PLAIN = re.compile(r"[A-Z0-9][A-Z0-9_-]{0,39}")
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|COM\d|LPT\d")
_MARK = re.compile(rb"<!doctype html>\n<!-- voltick report: (\S+) (\S+) -->")
_MARK_BYTES = 256


def asset_page(symbol: str) -> str:
    return f"assets/{file_stem(symbol)}.html"


def basket_page(basket: str) -> str:
    return f"baskets/{file_stem(basket)}.html"


def book_page(book: str) -> str:
    return f"books/{file_stem(book)}.html"


def day_page(symbol: str, day: date) -> str:
    return f"days/{file_stem(symbol)}.{day}.html"


def file_stem(symbol: str) -> str:
    """A file name that no other symbol has, even on a disk that ignores case."""
    if _PLAIN.fullmatch(symbol) and not _WINDOWS_DEVICE.fullmatch(symbol):
        return symbol
    readable = "_".join(re.findall("[A-Za-z0-9]+", symbol))[:40] or "asset"
    return f"{readable}~{hashlib.sha256(symbol.encode()).hexdigest()[:12]}"


@dataclass(frozen=True)
class Folder:
    root: Path
    lake_flag: str = ""
    """What the commands on its pages need, to reach the lake."""
    outputs: Outputs = field(default_factory=Outputs)

    def stamp_of(self, name: str) -> str | None:
        """None if there is no such file, or if the report did not write it."""
        try:
            with (self.root / name).open("rb") as file:
                mark = _MARK.match(file.read(_MARK_BYTES))
        except OSError:
            return None
        return mark[2].decode() if mark and mark[1] == name.encode() else None

    def require_free(self, name: str) -> None:
        if self.root.exists() and not self.root.is_dir():
            raise UsageError(f"{self.root} is a file. Name a folder with --output.")
        self.outputs.require_free(self.root / name, self.stamp_of(name) is not None)

    def write(self, name: str, stamp: str, html: str) -> Path:
        self.require_free(name)
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        mark = f"<!doctype html>\n<!-- voltick report: {name} {stamp} -->\n"
        page = mark + with_commands(html, self.lake_flag)
        with self.outputs.drafted(path, may_replace=True, is_data=False) as draft:
            write_durably(draft, page.encode())
        return path

    def remove(self, name: str) -> None:
        if self.stamp_of(name) is not None:
            (self.root / name).unlink(missing_ok=True)

    def days_drawn(self) -> dict[str, list[date]]:
        """The days that have a page, by the name of their asset's page."""
        found = defaultdict(list)
        for name in self._own_pages("days"):
            stem, _, day = Path(name).stem.partition(".")
            with suppress(ValueError):
                found[f"assets/{stem}.html"].append(date.fromisoformat(day))
        return dict(found)

    def keep_only(self, asset_pages: set[str], other_pages: set[str]) -> None:
        """Removes the pages of all other assets, baskets and books."""
        for name in {*self._own_pages("baskets"), *self._own_pages("books")} - other_pages:
            self.remove(name)
        for name in self._own_pages("assets") + self._own_pages("days"):
            if f"assets/{Path(name).name.partition('.')[0]}.html" not in asset_pages:
                self.remove(name)

    def _own_pages(self, kind: str) -> list[str]:
        names = sorted(f"{kind}/{path.name}" for path in (self.root / kind).glob("*.html"))
        return [name for name in names if self.stamp_of(name) is not None]
