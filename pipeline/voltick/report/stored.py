"""Some assets' rows of the public tables."""

from collections.abc import Collection, Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import fetch_frame


class StoredRows:
    """Each row is read once. A query costs little more for a dozen assets than for one."""

    def __init__(self, database: DuckDBPyConnection, symbols: Sequence[str]) -> None:
        self._database, self._theirs = database, among(symbols)
        self._tables: dict[str, pl.DataFrame] = {}
        self._measures = pl.DataFrame()
        self._measures_read: set[str] = set()

    def table(self, name: str) -> pl.DataFrame:
        if name not in self._tables:
            self._tables[name] = fetch_frame(self._database, f"FROM {name} WHERE {self._theirs}")
        return self._tables[name]

    def measures(self, names: Collection[str]) -> pl.DataFrame:
        """Rows of ``measures`` that include all of these."""
        if missing := set(names) - self._measures_read:
            rows = fetch_frame(
                self._database,
                f"SELECT symbol, date, measure, value, note FROM measures WHERE {self._theirs} "
                f"AND measure IN ({', '.join(map(quoted_text, missing))})",
            )
            self._measures = pl.concat([self._measures, rows], how="diagonal")
            self._measures_read |= missing
        return self._measures
