"""Quoted cells that span lines, as a spreadsheet saves a note in positions or a side file."""

import re
from collections.abc import Iterable, Iterator

from voltick.readers import limits

_QUOTED = re.compile(rb'(?<![^\n,;|\t])"(?:[^"]|"")*+"(?=[\r\n,;|\t])')
_BREAK = b"\xff"
"""Stands for a line end within a cell, since no UTF-8 holds this byte."""


def flattened(pieces: Iterable[tuple[bytes, bool]]) -> Iterator[tuple[bytes, bool]]:
    """Whole lines, with each row on its first. Empty lines follow it, so all keep their numbers.

    No piece counts as cut short, because a hand-written file often lacks its last line end.
    """
    held = b""
    for data, _ in pieces:
        held += data
        if len(held) > limits.BLOCK_BYTES:
            yield _flat(held), False
            held = b""
    if held:
        yield _flat(held), False


def _flat(data: bytes) -> bytes:
    lines = _QUOTED.sub(_marked, data).split(b"\n")
    return b"\n".join(line.replace(_BREAK, b" ") + b"\n" * line.count(_BREAK) for line in lines)


def _marked(cell: re.Match[bytes]) -> bytes:
    """Stray marks in one column of two rows, such as ditto marks, must not hide the second row."""
    before = cell.string[cell.string.rfind(b"\n", 0, cell.start()) + 1 : cell.start()]
    delimiter, last_line = before[-1:], cell[0].rpartition(b"\n")[2]
    in_prose = last_line.count(delimiter + b" ")
    if before and last_line.count(delimiter) - in_prose == before.count(delimiter):
        return cell[0]
    return re.sub(rb"\r?\n", _BREAK, cell[0])
