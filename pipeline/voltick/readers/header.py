"""Finds the delimiter and the header among a text file's first lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise, product

import numpy as np

from voltick.inputs.dates import are_dates
from voltick.inputs.names import DAILY_ROLES, KNOWN_KEYS, name_key, zone_in_name

_DELIMITERS = "\t|;, "
_DIGIT = re.compile(r"\d")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")
_DATE_OR_CLOCK = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d|\d\d?:\d\d|\d\d?[- ]?[A-Za-z]{3}[- ]?\d\d")
_POINTED, _WHOLE_PART = re.compile(r"-?\d+\.\d+"), re.compile(r"-?(0|[1-9]\d{0,5})")
_VOTING_LINES, _FEWEST_ROWS = 24, 10


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "))
        except csv.Error:
            pass
    return line.split(delimiter)


def find_delimiter(lines: Sequence[str], stated: str | None) -> tuple[str, int]:
    """The delimiter and the usual number of fields."""
    if not stated and (hint := re.fullmatch(r'"?sep=([!#-~\t])"?', lines[0], re.IGNORECASE)):
        stated = hint[1]
    voters = [line for line in lines if _DIGIT.search(line) and not line.startswith(("END", "#"))]
    voters = voters[-_VOTING_LINES:] or [line for line in lines if line.strip()]
    found = {}
    for delimiter in stated or _DELIMITERS:
        widths = Counter(len(split_line(line, delimiter)) for line in voters if delimiter in line)
        width, votes = max(widths.items(), key=lambda pair: pair[::-1], default=(1, 0))
        if width > 1:
            found[delimiter] = width, votes
            if votes == len(voters) and (delimiter != "|" or "|" in lines[0]):
                break
    if not found:
        return stated or ",", 1
    # Bars also join the flags within a cell, and then the header has none.
    is_split = (
        len(split_line(lines[0], mark)) == found[mark][0] for mark in found.keys() & set(";,")
    )
    if "|" not in lines[0] and any(is_split):
        found.pop("|", None)
    most = max(votes for _, votes in found.values())
    # Commas also mark decimals and blanks also occur in stamps, so they come last.
    return next((mark, width) for mark, (width, votes) in found.items() if votes >= 0.4 * most)


def find_header(lines: Sequence[str], delimiter: str, width: int) -> tuple[int | None, int]:
    """The header's place among the lines, if there is one, and the place where rows begin."""
    best, best_score, was_title = None, (0, 0), False
    for place, line in enumerate(lines):
        cells = [cell.strip() for cell in split_line(line, delimiter)]
        if not place and width > 2 and cells == list(map(str, range(width))):
            return None, 1  # pandas numbers the columns that have no names.
        filled = [cell for cell in cells if cell]
        stamps = sum(bool(_DATE_OR_CLOCK.match(cell)) for cell in filled)
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
        known = sum(name_key(cell) in KNOWN_KEYS or bool(zone_in_name(cell)) for cell in filled)
        is_wide = 2 * len(cells) > width
        # Assets may be numbered, so a header can hold numbers after its date column.
        starts_with_name = name_key(cells[0]) in KNOWN_KEYS or (place == 0 and not cells[0])
        names_only = not numbers or (starts_with_name and len(cells) == width)
        if is_wide and not stamps and names_only and (known or 2 * len(filled) >= width):
            # A row of descriptions may hold more known words, but leaves the date's cell empty.
            rank = known + width * (name_key(cells[0]) in DAILY_ROLES["date"])
            score = (min(len(filled), width - 1), rank) if known else (0, len(filled))
            is_better = score > best_score or (score == best_score and was_title and known > 0)
            if is_better and (len(cells) > 1 or width == 1):
                best, best_score = place, score
        elif is_wide and stamps + numbers >= min(2, width):
            return best, place if best is None else best + 1
        elif stamps:
            # A line such as "Start Date,2000-01-03" shows that the one above it was a title too.
            was_title = True
    return best, 0 if best is None else best + 1


def find_known_header(lines: Sequence[str], keys: Collection[str]) -> tuple[int, str] | None:
    """The place and the delimiter of the first line that holds these names among others."""
    for (place, line), delimiter in product(enumerate(lines if keys else ()), _DELIMITERS[:-1]):
        if delimiter in line and set(map(name_key, split_line(line, delimiter))) >= set(keys):
            return place, delimiter
    return None


def names_another_table(names: Sequence[str], rows: Sequence[list[str]], width: int) -> bool:
    """Whether a header lacks a name although the rows start with its date, and so with no label."""
    full = [row for row in rows if len(row) == width and row[-1].strip()]
    if len(names) != width - 1 or name_key(names[0]) != "date" or not full:
        return False
    return are_dates([row[0] for row in full]) and not are_dates([row[1] for row in full])


def has_split_decimals(rows: Sequence[list[str]]) -> bool:
    """Whether two neighbouring columns are the halves of numbers with a decimal comma.

    Parameters
    ----------
    rows
        The cells of a table without a header, whose delimiter is a comma.

    Returns
    -------
    bool
    """
    if len(rows) < _FEWEST_ROWS or any(map(_POINTED.fullmatch, rows[0] + rows[-1])):
        return False
    for left, right in pairwise(zip(*rows, strict=True)):
        if not all(map(_WHOLE_PART.fullmatch, left)) or not all(map(str.isdecimal, right)):
            continue
        wholes, parts = np.array(left, float), np.array([f"0.{each}" for each in right], float)
        # The parts of a stamp rise, and a code stays as it is.
        if (np.diff(parts) < 0).mean() < 0.2 or (np.ptp(wholes) and np.diff(wholes).min() >= 0):
            continue
        is_padded = any(each[0] == "0" and len(each) > 1 for each in right)
        carries = np.abs(np.diff(wholes + parts)).sum() < 0.8 * np.abs(np.diff(wholes)).sum()
        is_rate = np.abs(wholes).max() < 10 and min(map(len, right)) > 2 and np.ptp(parts) < 0.2
        if is_padded or carries or is_rate:
            return True
    return False


def align_header(
    names: list[str], rows: Sequence[list[str]], width: int, may_be_labelled: bool
) -> list[str]:
    """Adds the name that is missing when rows start with a label or end with a delimiter."""
    full = [row for row in rows if len(row) == width]
    is_known = [name_key(name) in KNOWN_KEYS or not name_key(name) for name in names]
    # A last name that no row fills is surplus, if it is the only one that we do not know.
    if len(full) == len(rows) > 4 and is_known == [True] * width + [False]:
        return names[:width]
    if not full or len(names) >= width:
        return names
    is_numbered = [row[0] for row in full[:3]] == ["1", "2", "3"][: len(full)]
    if not is_numbered and not any(cell.strip() for row in full for cell in row[len(names) :]):
        return names + [""] * (width - len(names))
    # Rows that start with the stamp that the header names first have no label before it.
    is_stamp = [bool(_DATE_OR_CLOCK.match(cell)) for cell in full[0][:2]]
    if name_key(names[0]) == "time" and is_stamp == [True, False] and len(names) == width - 1:
        return [*names, ""]
    return ["", *names] if len(names) == width - 1 and (is_numbered or may_be_labelled) else names
