"""A notebook's daily series, with the dates and symbols that they carry, spelled as in files.

Dates that went unnoticed would leave a newest-first series reversed, and unnoticed symbols would
stack several assets into one.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.errors import UnknownName, UsageError, VoltickWarning
from voltick.inputs import containers
from voltick.inputs.cells import Question, as_text, shown
from voltick.inputs.containers import Columns, as_column, is_table
from voltick.inputs.dates import UNREADABLE, DateReader, are_dates
from voltick.inputs.names import DAILY_ROLES, name_key
from voltick.numerics.segments import Floats

Days = NDArray[np.datetime64]
_SAMPLE = 20


@dataclass(frozen=True)
class DailySeries:
    """Values in the order given, missing ones as NaN."""

    values: Floats
    days: Days | None = None
    rows_of: Mapping[str, NDArray[np.intp]] = field(default_factory=dict)
    """Each asset's rows, if there are several assets."""
    is_boolean: bool = False

    def rows(self, rows: Any) -> "DailySeries":
        days = None if self.days is None else self.days[rows]
        return replace(self, values=self.values[rows], days=days, rows_of={})

    def order(self) -> NDArray[np.intp]:
        """Its rows, oldest first."""
        if self.days is None:
            return np.arange(len(self.values))
        order = np.argsort(self.days, kind="stable")
        days = self.days[order]
        if len(repeated := days[1:][days[1:] == days[:-1]]):
            raise UsageError(
                f"The date {repeated[0]} occurs more than once. Give one value a day, or a column "
                "symbol that tells the assets apart."
            )
        return order


class DailyTable(dict[str, DailySeries]):
    """The numeric columns of one argument."""

    def sole(self, measure: str | None = None, preferred: Iterable[str] = ()) -> str:
        """The name of the column to use."""
        numeric = [name for name in self if not self[name].is_boolean] or list(self)
        if measure is not None and measure not in self:
            raise UnknownName.among(self, measure, "There is no column")
        if chosen := measure or next((name for name in preferred if name in self), None):
            return chosen
        if len(numeric) > 1:
            found = ", ".join(numeric[:12]) + (", …" if len(numeric) > 12 else "")
            raise UsageError(f"Name the column to use with measure=. The columns are: {found}.")
        return numeric[0]


def daily_table(data: Any, name: str, dates: Any = None) -> DailyTable:
    """``name`` is for a series that has none. ``dates`` take the place of those in ``data``."""
    if isinstance(data, DailyTable):
        return data
    if isinstance(data, str):
        raise UsageError(f"Give the {name} values themselves, not the text {data!r}.")
    if isinstance(data, Mapping):
        nested = {str(key): own for key, own in data.items() if is_table(own) or _has_index(own)}
        plain = containers.columns_of({k: v for k, v in data.items() if str(k) not in nested})
        if nested and _date_column(plain) is None and _symbol_column(plain) is None:
            return DailyTable({str(k): stacked(daily_table(data[k], str(k), dates)) for k in data})
    if is_table(data):
        columns = containers.columns_of(data)
    else:
        name = str(getattr(data, "name", None) or name)
        columns = {name: as_column(data, name)}
    index = containers.index_of(data)
    labels = (columns if is_table(data) else {}) | index
    dated, named = _date_column(labels), _symbol_column(labels)
    days = read_days(dates if dates is not None else labels.get(dated or ""))
    rows_of = _rows_by_symbol(labels[named], days) if named is not None else {}
    table = DailyTable()
    for key, column in columns.items():
        if key not in (dated, named) and (values := _as_floats(column)) is not None:
            if days is not None and len(days) != len(values):
                raise UsageError(f"There are {len(days)} dates for {len(values)} values.")
            table[key] = DailySeries(values, days, rows_of, column.dtype == pl.Boolean)
    if not table:
        raise UsageError(f"{', '.join(columns) or name}: the values must be real numbers.")
    return table


def stacked(table: DailyTable) -> DailySeries:
    """A wide panel, whose columns are assets, as one long series."""
    parts = list(table.values())
    if len(parts) == 1:
        return parts[0]
    if len({part.days is None for part in parts}) > 1 or any(part.rows_of for part in parts):
        raise UsageError(f"Select one of the columns {', '.join(table)}.")
    ends = np.cumsum([0, *(len(part.values) for part in parts)])
    days = [part.days for part in parts if part.days is not None]
    return DailySeries(
        np.concatenate([part.values for part in parts]),
        np.concatenate(days) if days else None,
        {symbol: np.arange(*span) for symbol, span in zip(table, pairwise(ends), strict=True)},
    )


def read_days(dates: Any) -> Days | None:
    """Each date on its own clock."""
    if dates is None:
        return None
    if isinstance(dates, list | tuple):  # Polars would move stamps with an offset to UTC.
        dates = [stamp.date() if isinstance(stamp, datetime) else stamp for stamp in dates]
    column = as_column(dates, "dates")
    try:
        days = DateReader().read(column) if len(column) else np.empty(0, np.int64)
    except Question as doubt:
        raise _refusal(doubt.cause) from None
    if (days == UNREADABLE).any():
        row = int(np.argmax(days == UNREADABLE))
        if as_text(column)[row] is None:
            raise UsageError(f"Date number {row + 1} is missing. Drop that row.")
        raise _refusal(f"found {shown(column[row])}")
    return days.astype("datetime64[D]")


def one_day(day: date | str) -> date:
    days = read_days([day])
    assert days is not None
    return days[0].item()


def on_same_days(series: Sequence[DailySeries]) -> tuple[list[Floats], Days | None]:
    """Series that go together row by row, oldest first. One date too many is a fault."""
    if len({len(each.values) for each in series}) > 1:
        lengths = " and ".join(str(len(each.values)) for each in series)
        raise UsageError(f"The series have {lengths} values. Give series of one length.")
    dated = [each.days for each in series if each.days is not None]
    if any(days is not dated[0] and not np.array_equal(days, dated[0]) for days in dated):
        raise UsageError("The series have different dates. Join them by date first.")
    return joined_by_date([(str(place), each) for place, each in enumerate(series)])


def joined_by_date(named: Sequence[tuple[str, DailySeries]]) -> tuple[list[Floats], Days | None]:
    """Each series on the days of the first dated one, oldest first; undated ones run as it does."""
    first = next((each for _, each in named if each.days is not None), named[0][1])
    order = first.order()
    days = None if first.days is None else first.days[order]
    joined = []
    for name, series in named:
        places = order
        if days is not None and series.days is not None and series.days is not first.days:
            own = series.order()
            _, wanted, found = np.intersect1d(days, series.days[own], return_indices=True)
            if order.size and not wanted.size:
                raise UsageError(f"{name} has no date in common with {named[0][0]}.")
            places = np.full(order.size, -1)  # The last place holds NaN.
            places[wanted] = own[found]
        elif len(series.values) != order.size:
            raise UsageError(
                f"{name} has {len(series.values)} values for {order.size} days. "
                "Give one row for each day, or give dates with both."
            )
        joined.append(np.append(series.values, np.nan)[places])
    return joined, days


def _refusal(cause: str) -> UsageError:
    return UsageError(f"Dates must be dates or text such as 2024-01-31: {cause}.")


def _has_index(values: Any) -> bool:
    return _date_column(containers.index_of(values)) is not None


def _date_column(columns: Columns) -> str | None:
    """The column called date, else the first that holds dates."""
    called = (name for name in columns if name_key(name) == "date")
    return next(called, None) or next((n for n, c in columns.items() if _holds_dates(c)), None)


def _holds_dates(column: pl.Series) -> bool:
    if column.dtype.is_float() or column.dtype.is_nested() or column.dtype.is_temporal():
        return column.dtype in (pl.Date, pl.Datetime)
    texts = as_text(column.drop_nulls().head(_SAMPLE)).to_list()
    return are_dates(texts, may_be_epochs=name_key(column.name) in DAILY_ROLES["date"])


def _symbol_column(columns: Columns) -> str | None:
    """The first by the files' precedence, else an unnamed level of text in a pandas index."""
    by_key = {name_key(name): name for name, column in columns.items() if _holds_names(column)}
    return next((by_key[key] for key in (*DAILY_ROLES["symbol"], "") if key in by_key), None)


def _holds_names(column: pl.Series) -> bool:
    key = name_key(column.name)
    if column.dtype.is_numeric():
        return key in ("permno", "symbol", "ticker")
    # An index that labels each row differently names no asset.
    return not _holds_dates(column) and bool(key or column.n_unique() < len(column))


def _rows_by_symbol(symbols: pl.Series, days: Days | None) -> dict[str, NDArray[np.intp]]:
    labelled = as_text(symbols).alias("symbol").to_frame().with_row_index()
    groups = labelled.group_by("symbol", maintain_order=True).agg("index")
    if groups.height < 2:
        return {}
    if groups["symbol"].has_nulls():
        raise UsageError(f"Some rows have no {symbols.name}. Fill it in or drop those rows.")
    rows_of = {symbol: np.array(rows) for symbol, rows in groups.iter_rows()}
    if days is not None and len(days) == len(symbols):
        spans = sorted((days[rows].min(), days[rows].max()) for rows in rows_of.values())
        if all(earlier[1] < later[0] for earlier, later in pairwise(spans)):
            warnings.warn(
                f"{', '.join(rows_of)} follow one another in time, and are taken for one asset "
                "whose ticker changed. If they are not, give them one at a time.",
                VoltickWarning,
                stacklevel=4,
            )
            return {}
    return rows_of


def _as_floats(column: pl.Series) -> Floats | None:
    """None unless the column holds numbers."""
    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
        return column.cast(pl.Float64).to_numpy()
    return None
