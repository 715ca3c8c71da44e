"""Which worksheet to read, in a workbook that has several."""

import re
from pathlib import Path
from typing import Any

import polars as pl

from voltick.errors import InputError
from voltick.inputs.cells import Question, shown
from voltick.inputs.names import KNOWN_KEYS, is_variance_name, name_key
from voltick.inputs.signs import changes_sign
from voltick.readers.context import SourceStream
from voltick.readers.daily_returns import is_return_name
from voltick.readers.daily_units import TO_VARIANCE, fluctuates, in_percent
from voltick.readers.problems import EXPORT_AGAIN

_FEWEST_ROWS, _MOST_ROWS, _MOST_SHEETS = 20, 2000, 10
_TICKER = re.compile(
    r"(?!SHEET|DATA)\^?[A-Z][A-Z0-9 .=_&-]*( Equity| Index| Curncy| Comdty)?|\d{6}"
)

Columns = dict[str, pl.Series]


class SheetsOfAssets(InputError):
    """A workbook with a sheet for each asset, which is read as an archive of files is."""

    def __init__(self, path: Path, names: list[str]) -> None:
        super().__init__(path, "it has a sheet for each asset", "Choose one with --sheet.")
        self.names = names


def chosen_sheet(source: SourceStream, book: Any) -> str:
    """The user's sheet, the only one with rows, or the only one that holds variances.

    Parameters
    ----------
    source
        Gets the unit of the variances, if a sheet of returns shows it.
    book
        The workbook, from fastexcel.

    Returns
    -------
    str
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
            return str(long[0])
        are_assets = len(long) > 1 and len({tops[name].width for name in long}) == 1
        if (
            wanted is None
            and are_assets
            and all(map(_is_ticker, long))
            and not source.options.symbol
        ):
            raise SheetsOfAssets(source.path, long)
    if len(names) == 1 and wanted in (None, names[0]):
        return str(names[0])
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
    return str(wanted)


def _top(book: Any, name: str) -> pl.DataFrame:
    return book.load_sheet(name, n_rows=_FEWEST_ROWS, dtypes="string").to_polars()


def _is_ticker(name: str) -> bool:
    is_field = name_key(name) in KNOWN_KEYS or is_variance_name(name) or is_return_name(name)
    return bool(_TICKER.fullmatch(name)) and not is_field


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
