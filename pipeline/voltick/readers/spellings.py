"""Rarer spellings of stamps and prices, and how each is rewritten as a usual one."""

import re

import polars as pl

from voltick.inputs.cells import as_text, most

_CLOCK, _DAY = r"\d\d?:\d\d(?::\d\d)?", r"[0-3]?\d"
_WEEKDAY = r"(?:[^\x00-\x7f]{1,3}|[MTWFS][a-z]{2}(?:[a-z]*day)?)"
_SPELLINGS = {
    rf"(.*\d\.?) ?(?:上午|오전|午前) ?({_CLOCK})": "${1} ${2} AM",
    rf"(.*\d\.?) ?(?:下午|오후|午後) ?({_CLOCK})": "${1} ${2} PM",
    r"(.*:\d\d)\s([ap])\.\s?m\.": "${1} ${2}m",
    rf"(\w{{3}} \w{{3}}) +({_DAY}) ({_CLOCK}(?: [A-Z]{{3,4}})?) (\d{{4}})": "${1} ${2} ${4} ${3}",
    rf"({_CLOCK}),? (\d+[-/.]\d+[-/.]\d+)": "${2} ${1}",
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?)[ ,(]+{_WEEKDAY}\)?": "${1}",
    rf"(\d{{4}})[-/ ]([A-Za-z]{{3}})[-/ ]({_DAY})( {_CLOCK}.*)?": "${3}-${2}-${1}${4}",
    rf"([A-Za-z]{{3}})[- ]({_DAY})(?:-|, )(\d\d)": "${2}-${1}-${3}",
    r"(\d{4}) (\d\d) (\d\d)": "${1}-${2}-${3}",
    r"(20\d{12})\.0": "${1}",
    rf"([A-Za-z]+ {_DAY})(?:st|nd|rd|th)(,? \d{{4}})": "${1}${2}",
    r"(\d\d:\d\d) ?- ?\d\d:\d\d": "${1}",
    r"(.*:\d\d(?:Z|[-+]\d\d:\d\d)?)\[[A-Za-z_/]+\]": "${1}",
    # The time spans of kdb+ and pandas.
    rf"0(?:D| days )({_CLOCK}(?:\.\d+)?)": "${1}",
    # NumPy's epochs, with all their digits.
    r"1\.(\d{9})\d*e\+09": "1${1}",
    r"1\.(\d{12})\d*e\+12": "1${1}",
    # The first and last cells of a printed list, and text that a spreadsheet is to leave be.
    r"\[?'(\d[-\d/.: ]{7,})'|\[(\d{10,13})|(\d[\d.]*)\]|=\"([\d.]+)\"": "${1}${2}${3}${4}",
    # With the year first, these would lie in the 19th or 20th month.
    r"(0?[1-9]|[12]\d|3[01])(0[1-9]|[12]\d|3[01])(19\d\d|20[0-4]\d)": "${1}/${2}/${3}",
    r"(?:[A-Z]{1,2}\$|[₹₩₺₽]|Rs\.?|Rp)\s?(\d[\d.,]*)": "${1}",
    r"(\d[\d.,]*)\s(?:USD|EUR|GBP|CHF|TL|zł|kr|[₺₽₫])": "${1}",
}
_PERCENTAGE = re.compile(r"[-+−]?\d[\d.,]* ?%")
_ANY = re.compile("|".join(_SPELLINGS))


def rarely_spelled(sample: list[list[str]]) -> set[int]:
    """The places of the columns that are mostly in such spellings.

    Parameters
    ----------
    sample
        A table's first rows.

    Returns
    -------
    set of int
    """
    middle = sample[len(sample) // 2] if sample else []
    places = (place for place, cell in enumerate(middle) if _ANY.fullmatch(cell))
    return {at for at in places if most([row[at] for row in sample], _ANY.fullmatch)}


def percentages_alone(sample: list[list[str]]) -> set[int]:
    """The places of the columns after the first, if all are percentages, as returns may be.

    Parameters
    ----------
    sample
        A table's first rows.

    Returns
    -------
    set of int
    """
    places = set(range(1, len(sample[0]))) if sample else set()
    columns = ([cell for row in sample if (cell := row[at].strip())] for at in places)
    return places if all(most(cells, _PERCENTAGE.fullmatch) for cells in columns) else set()


def in_usual_spelling(column: pl.Series) -> pl.Series:
    """The cells as text, with those in a rare spelling rewritten.

    Parameters
    ----------
    column
        One of those that ``rarely_spelled`` gives.

    Returns
    -------
    polars.Series
    """
    column = as_text(column)
    for pattern, usual in _SPELLINGS.items():
        column = column.str.replace(f"^{pattern}$", usual)
    return column
