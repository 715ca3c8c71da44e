"""Times of day under a row that holds only their date, as in Bloomberg's tables of intervals."""

import re
from collections.abc import Iterable, Iterator, Sequence

from voltick.readers.lines import Block

_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ]?[A-Za-z]{3}[- ]?\d{2,4}"
HEADING = re.compile(rf"({_DATE})(?:[_ T]0?0:00[0:.]*)?[\t;,| ]*\r?")
_TIMED = re.compile(r"(\d\d?:\d\d(?::\d\d)?)(?: ?- ?\d\d?:\d\d(?::\d\d)?)?([\t;,|].*)")
_SUMMARY = re.compile(r"Summary[\t;,|]")


def has_date_headings(lines: Sequence[str]) -> bool:
    """Find whether a file's first row with a time of day comes straight after a lone date.

    Parameters
    ----------
    lines
        The file's first lines.

    Returns
    -------
    bool
    """
    first = next((place for place, line in enumerate(lines) if _TIMED.fullmatch(line)), 0)
    return first > 0 and bool(HEADING.fullmatch(lines[first - 1]))


def dated_lines(lines: Iterable[str]) -> Iterator[str]:
    """Put each heading's date before the times under it, and keep the start of an interval.

    Parameters
    ----------
    lines
        Without their line feeds.

    Yields
    ------
    str
        One for each, so that all keep their numbers. A heading or a summary is left empty.
    """
    day = ""
    for line in lines:
        if heading := HEADING.fullmatch(line):
            day = heading[1]
        timed = _TIMED.fullmatch(line)
        is_no_row = heading or _SUMMARY.match(line)
        yield f"{day} {timed[1]}{timed[2]}" if timed else "" if is_no_row else line


def dated_blocks(blocks: Iterable[Block]) -> Iterator[Block]:
    """Do as ``dated_lines`` does to blocks, of which one may start amid a day.

    Parameters
    ----------
    blocks
        In the file's order.

    Yields
    ------
    Block
    """
    heading = ""
    for block in blocks:
        lines = [heading, *block.data.decode().split("\n")]
        heading = next(filter(HEADING.fullmatch, reversed(lines)), "")
        data = "\n".join(dated_lines(lines)).encode().removeprefix(b"\n")
        yield Block(data, block.first_line, block.is_unterminated)
