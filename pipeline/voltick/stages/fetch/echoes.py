"""Keeping a secret that a server repeats, as in "bad token abc123", out of the lake.

A reader quotes what it cannot read, perhaps cut short or in other letters.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from voltick.settings.addresses import variables_in
from voltick.stages.fetch.files import RemoteFile
from voltick.stages.fetch.web import password_for

_STRETCH = 6
"""So many characters in a row of a secret are not shown. Shorter values are words such as csv."""
_BYTES_SEARCHED = 1 << 16


class Echoes:
    """The secrets of one request: its variables, its password and its address's hidden parts."""

    def __init__(self, file: RemoteFile) -> None:
        self._name = file.name
        self._certain: set[str] = set()
        self._possible: set[str] = set()
        if not file.is_in_bucket:  # An object's contents do not depend on the request.
            values = [os.environ.get(name, "").strip() for name in variables_in(file.address)]
            self._certain = _stretches([*values, *map(unquote, values), password_for(file.address)])
            # Most of these are plain words, so each counts only where the server repeats it whole.
            parts = re.split("[/?&;=#]", file.address.split("/", 3)[-1])
            hidden = (
                one for part in parts for one in (part, unquote(part)) if one not in file.name
            )
            self._possible = {part.lower() for part in hidden if len(part) >= _STRETCH}

    def out_of_note(self, note: str, copy: Path) -> str:
        """A reader's note on the downloaded copy, with the file's name in the copy's place."""
        with copy.open("rb") as opened:
            answer = opened.read(_BYTES_SEARCHED).decode("latin-1") + note.replace(str(copy), "")
        return self._name.join(self._masked(part, answer) for part in note.split(str(copy)))

    def out_of_rejects(self, rejects: pl.DataFrame) -> pl.DataFrame:
        """Unreadable lines, such as an error message at the end of the data."""
        if not (signs := [*self._certain, *self._possible]):
            return rejects
        is_suspect = pl.col("text").str.contains_any(signs, ascii_case_insensitive=True)
        rows = rejects.filter(is_suspect).select("text", "reason").rows()
        masked = {text: self._masked(text, row[0]) for row in rows for text in row if text}
        return rejects.with_columns(pl.col("text", "reason").replace(masked)) if masked else rejects

    def _masked(self, text: str, answer: str) -> str:
        stretches = self._certain | _stretches(filter(answer.lower().__contains__, self._possible))
        letters = list(text)
        for at in range(len(text)):
            if text[at : at + _STRETCH].lower() in stretches:
                letters[at : at + _STRETCH] = "\0" * _STRETCH
        return re.sub("\0+", "...", "".join(letters))


def _stretches(secrets: Iterable[str]) -> set[str]:
    return {
        secret[at : at + _STRETCH].lower()
        for secret in secrets
        for at in range(len(secret) - _STRETCH + 1)
    }
