"""Declarations from which frames, SQL comments and the data dictionary are all derived."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl

INTERVALS = "STRUCT(lower DOUBLE, upper DOUBLE)[]"


@dataclass(frozen=True)
class Column:
    name: str
    sql_type: str
    description: str


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def owner(self) -> str | None:
        """The column that says whose each row is."""
        return next((name for name in ("book", "basket", "symbol") if name in self.names), None)

    @cached_property
    def schema(self) -> dict[str, pl.DataType]:
        return {column.name: _polars_type(column.sql_type) for column in self.columns}

    def with_columns(self, *columns: Column) -> Table:
        return replace(self, columns=self.columns + columns)

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        import polars as pl

        return pl.DataFrame(schema=self.schema)

    def from_rows(self, rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
        """A frame from dictionaries. Absent keys and NaN become null; unknown keys are a bug."""
        import polars as pl

        given = set().union(*rows)
        if unknown := given - set(self.schema):
            raise KeyError(f"{self.name} has no column {sorted(unknown)}")
        if not given:
            return self.empty().clear(len(rows))
        columns = [
            self._column(name, [row.get(name) for row in rows])
            for name in self.schema
            if name in given
        ]
        return self.conform(pl.DataFrame(columns))

    def _column(self, name: str, values: list[Any]) -> pl.Series:
        if values[0] is None and values.count(None) == len(values):
            return self._nulls[name].new_from_index(0, len(values))
        return _series(name, values, self.schema[name])

    @cached_property
    def _nulls(self) -> dict[str, pl.Series]:
        """One row of each column, since repeating it is far quicker than making a series."""
        import polars as pl

        return {name: pl.Series(name, [None]).cast(dtype) for name, dtype in self.schema.items()}

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The declared columns in order and type. Absent columns and NaN become null."""
        import polars as pl

        if frame.is_empty():
            return self.empty()
        columns = []
        found = frame.to_dict()
        for name, dtype in self.schema.items():
            if name not in found:
                columns.append(self._nulls[name].new_from_index(0, frame.height))
                continue
            column = found[name] if found[name].dtype == dtype else found[name].cast(dtype)
            # NaN compares greater than every number in SQL, so it must never be stored.
            if dtype == pl.Float64 and math.isnan(column.sum()):
                column = pl.Series(name, column.to_numpy(), nan_to_null=True)
            columns.append(column)
        return pl.DataFrame(columns)


def table_of(name: str, description: str, key: tuple[str, ...], *columns: Column) -> Table:
    return Table(name, description, key, columns)


def _series(name: str, values: list[Any], dtype: pl.DataType) -> pl.Series:
    import polars as pl

    if not isinstance(dtype, pl.List):
        return pl.Series(name, values, dtype)
    if dtype.inner != pl.String:
        return _lists_of_records(name, values, dtype)
    # Polars builds a series for each list it is given, and few lists of flags differ.
    places: dict[tuple[str, ...] | None, int] = {}
    rows = [places.setdefault(None if v is None else tuple(v), len(places)) for v in values]
    return pl.Series(name, list(places), dtype)[pl.Series(rows, dtype=pl.UInt32)]


def _lists_of_records(name: str, values: list[Any], dtype: pl.List) -> pl.Series:
    """Grouped from one flat series, since Polars would build a series for each list."""
    import polars as pl

    flat = pl.Series([record for records in values for record in records or ()], dtype=dtype.inner)
    owners = pl.Series(
        [place for place, records in enumerate(values) for _ in records or ()], dtype=pl.Int64
    )
    grouped = pl.DataFrame({"all": flat, "owner": owners}).group_by("owner", maintain_order=True)
    lists = pl.concat([pl.Series("all", [[]], dtype), grouped.agg("all")["all"]])
    filled = itertools.count(1)
    places = [None if records is None else next(filled) if records else 0 for records in values]
    return lists.gather(pl.Series(places, dtype=pl.UInt32)).alias(name)


def _polars_type(sql_type: str) -> pl.DataType:
    import polars as pl

    if sql_type == INTERVALS:
        return pl.List(pl.Struct({"lower": pl.Float64(), "upper": pl.Float64()}))
    if sql_type.endswith("[]"):
        return pl.List(_polars_type(sql_type[:-2]))
    types: dict[str, pl.DataType] = {
        "VARCHAR": pl.String(),
        "BOOLEAN": pl.Boolean(),
        "INTEGER": pl.Int32(),
        "BIGINT": pl.Int64(),
        "DOUBLE": pl.Float64(),
        "DATE": pl.Date(),
        "TIMESTAMP": pl.Datetime("us"),
        "TIMESTAMP_NS": pl.Datetime("ns"),
    }
    return types[sql_type]


SYMBOL = Column("symbol", "VARCHAR", "The asset.")
DATE = Column("date", "DATE", "The session's date.")
MEASURE = Column("measure", "VARCHAR", "A measure's name, as in the catalogue.")
FLAGS = Column("flags", "VARCHAR[]", "Codes for what bears on this row; see flag_codes.")
NOTE = Column("note", "VARCHAR", "Why a value is null, or what else to know about the row.")
