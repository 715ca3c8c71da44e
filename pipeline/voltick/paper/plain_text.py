"""Rows of text as CSV or JSON."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

Cells = Sequence[str | None]

_FORMULA_STARTS = tuple("=+-@\t\r'")
# Quoted as well, to tell them from a null, a truth value and a number.
_NEEDS_QUOTES = re.compile(r'.*[,"\r\n].*|(|na|n/a|nan|null|true|false|[\d.e]+)', re.I | re.S)


def json_pieces(names: Sequence[str], rows: Iterable[Cells]) -> Iterator[str]:
    """A list of objects. Each cell is JSON already."""
    keys = [json.dumps(name) for name in names]
    opening = "[\n"
    for row in rows:
        pairs = (f"{key}: {cell or 'null'}" for key, cell in zip(keys, row, strict=True))
        yield f"{opening}{{{', '.join(pairs)}}}"
        opening = ",\n"
    yield "[]\n" if opening == "[\n" else "\n]\n"


def csv_lines(
    names: Sequence[str], rows: Iterable[Cells], is_text: Sequence[bool], verbatim: bool = False
) -> Iterator[str]:
    """Unless ``verbatim``, no spreadsheet runs a text as a formula."""

    @lru_cache(maxsize=4096)
    def field(text: str) -> str:
        if not verbatim and text.startswith(_FORMULA_STARTS):
            text = f"'{text}"
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.fullmatch(text) else text

    places = [place for place, needs_care in enumerate(is_text) if needs_care]
    yield ",".join(map(field, names)) + "\n"
    for row in rows:
        fields = [cell or "" for cell in row]
        for place in places:
            if (text := row[place]) is not None:
                fields[place] = field(text)
        yield ",".join(fields) + "\n"
