"""Dates and times that are spread over columns of years, months, days, hours and minutes."""

from voltick.inputs.cells import most
from voltick.inputs.clock_text import match_clock
from voltick.inputs.dates import are_dates
from voltick.inputs.stamps import epoch_nanos
from voltick.readers.table import SourceTable

_DATE = {"year yr yyyy ano": 2199, "month mon mo mm mes": 12, "day dy dd dia": 31}
_TIME = {"hour hr hh hora": 23, "minute min minuto": 59, "second sec": 59}
"""Each part's names, and its largest value."""


def join_stamp_parts(table: SourceTable) -> None:
    """Makes one column of such parts, in a table that lacks whole dates or times.

    Parameters
    ----------
    table
        Is changed in place.
    """
    date, time = _places(table, _DATE), _places(table, _TIME)
    if len(date) < 2 and not time:
        return
    columns = [table.examples(place) for place in range(len(table.names))]
    if any(most(cells, lambda text: match_clock(text) or epoch_nanos(text)) for cells in columns):
        return
    if len(date) > 1 and not any(map(are_dates, columns)):
        table.join(date, "-", "date")
    if time and any(len(set(columns[place])) > 1 for place in time):
        table.join(time, ":", "time")


def _places(table: SourceTable, parts: dict[str, int]) -> list[int]:
    """Those of the leading parts that the table has."""
    places = []
    for names, largest in parts.items():
        place = next((at for at, key in enumerate(table.keys) if key in names.split()), None)
        cells = [] if place is None else [t.removesuffix(".0") for t in table.examples(place)]
        is_part = all(text.isdecimal() and int(text) <= largest for text in cells)
        if place is None or not cells or not is_part:
            break
        places.append(place)
    return places
