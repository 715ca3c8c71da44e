"""Tables that stand side by side in one file, each for one asset."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from voltick.inputs.dates import are_dates
from voltick.inputs.names import is_variance_name, name_key
from voltick.inputs.symbols import plain_symbol
from voltick.readers.daily_units import LAST_PRICES, known_meaning
from voltick.readers.header import split_line
from voltick.readers.roles import IGNORE
from voltick.readers.tabular import RecognisedSource, TabularSource
from voltick.readers.text_table import TextTable

_MAY_BE_DATE = re.compile(r"\d[-/. ]\w+[-/., ]+\d|^\d{8}$|^\w+ \d")


def each_in_turn(
    source: TabularSource, tickers: Sequence[str], detect: Callable[[], RecognisedSource]
) -> RecognisedSource:
    """Reads each ticker's columns as if the others' were not there.

    Parameters
    ----------
    source
        The table.
    tickers
        Each column's ticker, or nothing for one that they share.
    detect
        Finds the layout of one asset's table.

    Returns
    -------
    RecognisedSource
    """
    options, parts = source.options, []
    for ticker in dict.fromkeys(filter(None, tickers)):
        others = {str(at): IGNORE for at, own in enumerate(tickers, 1) if own not in ("", ticker)}
        stated = {"symbol": plain_symbol(ticker), "columns": options.columns | others}
        source.options = options.model_copy(update=stated)
        parts.append(detect())
    source.options = options
    return replace(parts[0], chunks=lambda: (chunk for part in parts for chunk in part.chunks()))


def tickers_above(source: TabularSource) -> list[str]:
    """Each column's ticker, where the names repeat and a row above them tells whose they are.

    Parameters
    ----------
    source
        The table, as Bloomberg's add-in writes it.

    Returns
    -------
    list of str
        Empty if there is no such row.
    """
    table = source.table
    fields = [at for at, name in enumerate(table.names) if _is_field(name)]
    repeats = [at for at in fields if table.keys[at] == table.keys[fields[0]]]
    if len(repeats) < 2 or not isinstance(table, TextTable):
        return []
    starts = _date_places(source)
    for line in source.titles:
        cells = [cell.strip() for cell in split_line(line, table.delimiter)]
        named = {at: cell for at, cell in enumerate(cells) if cell and (at or len(starts) > 1)}
        if len(named) == len(set(named.values())) == len(repeats):
            firsts = starts if len(starts) == len(named) else list(named)
            return _spread(dict(zip(firsts, named.values(), strict=True)), len(table.names))
    return []


def tickers_with_own_dates(source: TabularSource) -> list[str]:
    """Each column's ticker, in a daily table that repeats the dates for every asset.

    Parameters
    ----------
    source
        The table. The tickers stand above it, or else name the one column after each date.

    Returns
    -------
    list of str
        Empty for any other table.
    """
    table = source.table
    starts = _date_places(source) if table.has_header and not source.options.columns else []
    if len(starts) < 2 or ":" in table.examples(starts[0])[-1].removesuffix("00:00:00"):
        return []
    if tickers := tickers_above(source):
        return tickers
    filled = [at for at in range(starts[0], len(table.names)) if table.examples(at)]
    names = [table.names[at] for at in filled[1::2]]
    are_assets = not any(_is_field(name) or is_variance_name(name) for name in names)
    if filled[::2] != starts or len(set(names)) < len(starts) or not are_assets:
        return []
    return _spread(dict(zip(starts, names, strict=True)), len(table.names))


def _is_field(name: str) -> bool:
    meaning = known_meaning(name)
    return name_key(name) in LAST_PRICES or bool(meaning and meaning.unit == "price")


def _are_days(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) and are_dates(cells)


def _date_places(source: TabularSource) -> list[int]:
    table = source.table
    first = table.sample[0] if table.sample else []
    # Most columns hold numbers, which one look rules out.
    places = (at for at, cell in enumerate(first) if _MAY_BE_DATE.search(cell))
    return [at for at in places if _are_days(table.examples(at))]


def _spread(firsts: dict[int, str], width: int) -> list[str]:
    tickers = [""]
    for place in range(width):
        tickers.append(firsts.get(place, tickers[-1]))
    return tickers[1:]
