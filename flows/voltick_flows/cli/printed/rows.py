"""Rows and notes, in signs that every terminal can print and that paste into code."""

import re
from collections.abc import Sequence

from voltick.report import columns
from voltick.report.columns import Columns
from voltick.report.labels import MISSING, Row
from voltick.report.notes import flag_notes, flags_in, stored_notes
from voltick_flows.cli.terminal import print_table, print_wrapped

_ASCII = str.maketrans({"−": "-", MISSING: "-", "∞": "inf"})
_INTERVAL = re.compile(r"^([-<\d]\S*|inf) to (\S+)$")


def print_rows(rows: Sequence[Row], shown: Columns, title: str) -> None:
    """Prints nothing if there is no row. The first column names a row, and stays as it is."""
    if table := columns.tabulate(rows, shown):
        headers = [
            text if text.split()[0].isupper() else text[0].lower() + text[1:] for text in shown
        ]
        cells = [[name, *map(plain, rest)] for name, *rest in table.rows]
        print_table(headers, cells, title)


def plain(text: str) -> str:
    """With an interval that stands alone in brackets."""
    return _INTERVAL.sub(r"[\1, \2]", text.translate(_ASCII))


def print_notes(notes: Sequence[str]) -> None:
    if notes:
        print("\nNotes")
    for note in notes:
        print_wrapped(note.replace("−", "-"), "  ")


def print_notes_on(rows: Sequence[Row]) -> None:
    """The flags that the rows carry, and their notes."""
    print_notes(flag_notes(flags_in(rows, ["act", "know"])) + stored_notes(rows))
