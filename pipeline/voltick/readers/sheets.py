"""Which worksheet to read, in a workbook that has several."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from voltick.errors import InputError
from voltick.inputs.cells import Question, examples_in, shown
from voltick.inputs.dates import are_dates
from voltick.inputs.names import KNOWN_KEYS, TICK_ROLES, is_variance_name, name_key
from voltick.inputs.signs import changes_sign
from voltick.numerics.segments import Floats
from voltick.readers.context import SourceStream
from voltick.readers.daily_returns import is_return_name
from voltick.readers.daily_units import TO_VARIANCE, fluctuates, in_percent
from voltick.readers.date_headings import HEADING
from voltick.readers.problems import EXPORT_AGAIN

_FEWEST_ROWS, _MOST_ROWS, _MOST_SHEETS = 20, 2000, 10
_TICKER = re.compile(
    r"(?!SHEET|DATA)\^?[A-Z][A-Z0-9 .=_&-]*( Equity| Index| Curncy| Comdty)?|\d{6}"
)

_PART = re.compile(
    r"(sheet|tabelle|feuil|hoja|foglio|planilha|лист|工作表|part|data|day|week|q)?"
    r"[ _]?\d[-\d_. ]{0,3}"
    r"|(19|20)\d\d([-_. ]?\d\d?){0,2}|\d\d?[-.]\d\d?[-.]\d{2,4}"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}[-_ ]?(20\d\d)?",
    re.IGNORECASE,
)
_VERSION = re.compile(r"(?i)\d ?[mhd]|min|hour|daily|week|month|train|test|raw|clean|adj|data|copy")
_MOST_CHANGE = 2

Columns = dict[str, pl.Series]


class SheetsOfAssets(InputError):
    """A workbook with a sheet for each asset, which is read as an archive of files is."""

    def __init__(self, path: Path, names: list[str]) -> None:
        super().__init__(path, "it has a sheet for each asset", "Choose one with --sheet.")
        self.names = names


def chosen_sheets(source: SourceStream, book: Any) -> list[str]:
    """The user's sheet, the only one with rows or with variances, or all parts of one table.

    Parameters
    ----------
    source
        Gets the unit of the variances, if a sheet of returns shows it.
    book
        The workbook, from fastexcel.

    Returns
    -------
    list of str
    """
    names, wanted = book.sheet_names, source.options.sheet
    if not names:
        raise source.error("the workbook has no sheets", EXPORT_AGAIN)
    if len(names) > 1:
        tops = {name: _top(book, name) for name in names}
        # Notes and a summary beside the data are short.
        filled = [name for name, top in tops.items() if top.height]
        long = [name for name in filled if tops[name].height >= _FEWEST_ROWS]
        names = filled if wanted is None or wanted not in names else [wanted, *filled]
        names = list(dict.fromkeys(names)) or book.sheet_names[:1]
        if wanted is None and len(long) == 1 < len(names) and _numbers(book, long[0]):
            source.warn(f"Only the sheet {shown(long[0])} has many rows; --sheet picks another.")
            return long
        if wanted is None and len(long) > 1 and len({tops[name].width for name in long}) == 1:
            are_alike = len({tuple(tops[name].columns) for name in long}) == 1
            if are_alike and not all(map(_is_ticker, long)) and _are_parts(book, long):
                source.warn("The sheets follow one another in time, and are read as one table.")
                return long
            start_alike = all(tops[name].equals(tops[long[0]]) for name in long)
            if start_alike and _are_copies(book, long):
                return long[:1]
            are_assets = all(map(_is_ticker, long)) or (are_alike and _are_assets(book, long))
            if are_assets and not source.options.symbol:
                raise SheetsOfAssets(source.path, long)
    if len(names) == 1 and wanted in (None, names[0]):
        return list(names)
    sheets = {name: _numbers(book, name) for name in names[:_MOST_SHEETS]}
    returns = [columns for columns in sheets.values() if _are_returns(columns)]
    units = {
        name: [unit for each in returns for unit in _units_borne_out(columns, each)]
        for name, columns in sheets.items()
        if any(map(fluctuates, columns.values())) and not _are_returns(columns)
    }
    fitting = [name for name in units if is_variance_name(name)] or [n for n in units if units[n]]
    if wanted is None and len(fitting) == 1:
        wanted = fitting[0]
        source.warn(
            f"The sheet {shown(wanted)} holds variances and is read; --sheet picks another."
        )
    if wanted not in names:
        cause = f"the workbook has the sheets {', '.join(map(shown, sheets))}"
        choices = ({"sheet": name} for name in sheets)
        raise Question(cause, "Choose one with --sheet", *choices, is_choice=True)
    if source.options.unit is None and len(shown_units := set(units.get(wanted, ()))) == 1:
        source.options = source.options.model_copy(update={"unit": (unit := shown_units.pop())})
        source.warn(f"The sheet of returns shows that the unit is {unit}; --unit gives another.")
    return [str(wanted)]


def _top(book: Any, name: str) -> pl.DataFrame:
    return book.load_sheet(name, n_rows=_FEWEST_ROWS, dtypes="string").to_polars()


def _is_ticker(name: str) -> bool:
    is_field = name_key(name) in KNOWN_KEYS or is_variance_name(name) or is_return_name(name)
    return bool(_TICKER.fullmatch(name)) and not is_field


def _are_parts(book: Any, names: list[str]) -> bool:
    """Whether they are named as periods or not at all, and none has another's first stamps."""
    if not all(map(_PART.fullmatch, names)):
        return False
    stamps = []
    for name in names:
        frame = book.load_sheet(name, n_rows=_MOST_ROWS, dtypes="string").to_polars()
        dated = (own.drop_nulls() for own in frame if are_dates(examples_in(own)))
        first = frame.to_series().drop_nulls()
        dates = next(dated, first.filter(first.str.contains(f"^{HEADING.pattern}$")))
        if dates.is_empty():
            return False
        stamps.append(dates.unique())
    # A year's last price may be far from its first, so the sheets' whole ranges are compared.
    ranges = [_prices(book, name, None)[[0, -1]] for name in names]
    do_join = all(max(a[0], b[0]) < _MOST_CHANGE * min(a[1], b[1]) for a, b in pairwise(ranges))
    return do_join and pl.concat(stamps).is_unique().all()


def _are_copies(book: Any, names: list[str]) -> bool:
    sheets = (book.load_sheet(name, dtypes="string").to_polars() for name in names)
    return all(map(next(sheets).equals, sheets))


def _are_assets(book: Any, names: list[str]) -> bool:
    """Whether they have names of their own, and prices at different levels."""
    if any(_PART.fullmatch(name) or name_key(name) in KNOWN_KEYS for name in names):
        return False
    levels = sorted(np.median(_prices(book, name, _FEWEST_ROWS)) for name in names)
    return bool(0 < 1.2 * levels[0] < levels[-1]) and not any(map(_VERSION.search, names))


def _prices(book: Any, name: str, n_rows: int | None) -> Floats:
    """The prices in the sheet's first rows by size, or a lone 0 if no column is named as one."""
    frame = book.load_sheet(name, n_rows=n_rows, dtypes="float").to_polars()
    named = (own for own in frame if name_key(own.name) in (*TICK_ROLES["price"], "close", "bid"))
    prices = next((own.filter(own > 0).sort().to_numpy() for own in named), np.zeros(0))
    return prices if prices.size else np.zeros(1)


def _numbers(book: Any, name: str) -> Columns:
    """The sheet's columns of fractions, which dates, counts and volumes are not."""
    frame = book.load_sheet(name, n_rows=_MOST_ROWS, dtypes="float").to_polars()
    columns = (column.drop_nulls() for column in frame)
    return {each.name: each for each in columns if len(each) >= _FEWEST_ROWS and (each % 1).sum()}


def _are_returns(columns: Columns) -> bool:
    return 2 * sum(map(changes_sign, columns.values())) > len(columns)


def _units_borne_out(columns: Columns, returns: Columns) -> list[str]:
    """Those in which an asset's mean variance is near its mean squared return."""
    ratios: dict[str, list[float]] = {unit: [] for unit in TO_VARIANCE}
    for name in columns.keys() & returns.keys():
        moves, values = returns[name].to_numpy(), columns[name].to_numpy()
        square = (moves**2).mean() / (10_000 if in_percent(returns[name]) else 1)
        for unit, (is_root, divisor) in TO_VARIANCE.items():
            ratios[unit].append((values**2 if is_root else values).mean() / divisor / square)
    # A session's variance lacks the night, so it may well be half of the day's.
    return [unit for unit, own in ratios.items() if own and 0.45 < sorted(own)[len(own) // 2] < 1.6]
