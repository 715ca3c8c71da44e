"""Keeping a secret that a server repeats, as in "bad token abc123", out of our messages.

A reader that refuses a file quotes some of it, perhaps cut short or in other letters.
"""

from __future__ import annotations

import os
import re
from pathlib import Path
from urllib.parse import unquote

from voltick.settings.addresses import variables_in
from voltick.stages.fetch.files import RemoteFile
from voltick.stages.fetch.web import password_for

_STRETCH = 6
"""So many characters in a row of a secret are not shown. Shorter values are words such as csv."""
_BYTES_SEARCHED = 1 << 16


def without_echoes(note: str, file: RemoteFile, copy: Path) -> str:
    """A reader's note on a downloaded copy, as it may be shown.

    Parameters
    ----------
    note : str
        It may name the copy, and quote from it.
    file : RemoteFile
        What was downloaded.
    copy : Path
        Where it still is.

    Returns
    -------
    str
        With the file's name for the copy's, and dots for whatever the copy repeats of the
        address's hidden parts or of the password.
    """
    with copy.open("rb") as opened:
        answer = opened.read(_BYTES_SEARCHED).decode("latin-1").lower()
    stretches = {
        secret[at : at + _STRETCH]
        for secret in map(str.lower, _secrets(file))
        if secret in answer
        for at in range(len(secret) - _STRETCH + 1)
    }

    def masked(text: str) -> str:
        letters = list(text)
        for at in range(len(text)):
            if text[at : at + _STRETCH].lower() in stretches:
                letters[at : at + _STRETCH] = "\0" * _STRETCH
        return re.sub("\0+", "...", "".join(letters))

    return file.name.join(map(masked, note.split(str(copy))))


def _secrets(file: RemoteFile) -> set[str]:
    if file.is_in_bucket:
        return set()  # An object's contents do not depend on the request.
    values = (os.environ.get(name, "").strip() for name in variables_in(file.address))
    pieces = {
        piece
        for text in (file.address.split("/", 3)[-1], *values)
        for piece in re.split("[/?&;=#]", text)
        if piece not in file.name
    }
    return {*pieces, *map(unquote, pieces), password_for(file.address)}
