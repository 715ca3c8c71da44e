"""How every function of daily series takes its arguments: one asset, or a panel of many."""

import functools
import re
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from voltick.errors import UsageError, bound_call
from voltick.inputs.containers import is_table
from voltick.inputs.daily import DailySeries, DailyTable, daily_table, stacked
from voltick.results import PanelResult, Result

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result", bound=Result)
_MEASURE = re.compile(r"(rv|bv|rk|rq|rsv|medrv|minrv|ret|jump|ext|open|close|volume)(?![a-z])")


def daily_function(
    *data: str, **aliases: str
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Reads the arguments named in ``data``, so that the function gets each as a ``DailyTable``.

    For a panel the function is called for each asset, and the results form a ``PanelResult``. A
    long panel has a column of symbols. A wide one is a first argument with several numeric
    columns, none of them named as a measure. ``aliases`` are other names for arguments.
    """

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @functools.wraps(function)
        def reading(*values: Any, **options: Any) -> Result:
            for alias in aliases.keys() & options.keys():
                if aliases[alias] in options or (aliases[alias] == data[0] and values):
                    raise UsageError(f"{alias} is another name for {aliases[alias]}. Give one.")
                options[aliases[alias]] = options.pop(alias)
            call = bound_call(function, values, options)
            given = call.arguments
            tables = {
                name: _read(given[name], name, given)
                for name in data
                if given.get(name) is not None or name == data[0]
                if not _names_columns(name, given[name])
            }
            if data[0] in tables and is_table(given[data[0]]) and not given.get("measure"):
                _stack_wide_panels(tables)

            def result(own: dict[str, DailyTable]) -> Result:
                given.update(own)
                return function(*call.args, **call.kwargs)

            columns = (series for table in tables.values() for series in table.values())
            symbols = next((series.rows_of for series in columns if series.rows_of), None)
            if symbols is None:
                return result(tables)
            return PanelResult({symbol: result(_of(tables, symbol)) for symbol in symbols})

        return cast(Callable[_Arguments, _Result], reading)

    return decorate


def panel_members(panel: Any, measure: str | None, dates: Any) -> dict[str, DailyTable]:
    """Each asset of a long or a wide panel, for a function that takes them all at once."""
    if isinstance(panel, np.ndarray) and panel.ndim == 2:
        panel = {str(place): column for place, column in enumerate(panel.T)}
    table = daily_table(panel, "panel", dates)
    if long := next((series for series in table.values() if series.rows_of), None):
        name = table.sole(measure)
        return {
            symbol: DailyTable({name: table[name].rows(rows)})
            for symbol, rows in long.rows_of.items()
        }
    symbols = [name for name, series in table.items() if not series.is_boolean]
    if measure or len(symbols) < 2 or any(map(_MEASURE.match, symbols)):
        raise UsageError(
            "This is one asset, and pooling needs a panel. Give a table with a column symbol, or "
            "one with a column for each asset and without measure=."
        )
    return {symbol: DailyTable({symbol: table[symbol]}) for symbol in symbols}


def _names_columns(argument: str, value: Any) -> bool:
    is_list = isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    return (isinstance(value, str) and argument in ("returns", "regressors")) or (
        is_list and argument == "regressors"
    )


def _read(data: Any, argument: str, given: dict[str, Any]) -> DailyTable:
    name = argument.removesuffix("s") if argument in ("instruments", "regressors") else argument
    is_matrix = isinstance(data, np.ndarray | list | tuple) and all(np.ndim(r) for r in data[:1])
    if name != argument and is_matrix and len({len(row) for row in data}) == 1 and len(data[0]) > 1:
        data = {f"{name}_{place}": column for place, column in enumerate(np.transpose(data), 1)}
    table = daily_table(data, name, given.get("dates"))
    # A series' own name need not be the measure that it is said to be.
    if given.get("measure") and not is_table(data):
        return DailyTable({given["measure"]: table[table.sole()]})
    return table


def _stack_wide_panels(tables: dict[str, DailyTable]) -> None:
    first = next(iter(tables.values()))
    symbols = [name for name, series in first.items() if not series.is_boolean]
    if len(symbols) < 2 or any(_MEASURE.match(n) or first[n].rows_of for n in symbols):
        return
    for argument, table in tables.items():
        if table.keys() >= set(symbols):
            wide = DailyTable({symbol: table[symbol] for symbol in symbols})
            if len(tables) == 1:
                wide = DailyTable({symbol: _while_listed(wide[symbol]) for symbol in symbols})
            tables[argument] = DailyTable({argument.removesuffix("s"): stacked(wide)})


def _while_listed(series: DailySeries) -> DailySeries:
    """The blanks before an asset's first value and after its last are not its missing days."""
    series = series.rows(series.order())
    filled = np.flatnonzero(~np.isnan(series.values))
    return series.rows(slice(filled[0], filled[-1] + 1)) if filled.size else series


def _of(tables: dict[str, DailyTable], symbol: str) -> dict[str, DailyTable]:
    """A series that names no asset, such as an index, serves them all."""

    def own(name: str, series: DailySeries) -> DailySeries:
        if series.rows_of and symbol not in series.rows_of:
            raise UsageError(f"{name} has no row of {symbol}. Give the same assets throughout.")
        return series.rows(series.rows_of[symbol]) if series.rows_of else series

    return {
        argument: DailyTable({name: own(name, series) for name, series in table.items()})
        for argument, table in tables.items()
    }
