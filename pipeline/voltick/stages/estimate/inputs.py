"""Reading an asset's stored days, or a continuous symbol's from its contracts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import polars as pl

from voltick.analysis import continuous
from voltick.analysis.imports import NO_IMPORTS, Imports, merge_imports
from voltick.analysis.listed import Listed
from voltick.lake import parquet
from voltick.lake.layout import Layout
from voltick.lake.pieces import Selection
from voltick.lake.side_tables import Naming


@dataclass(frozen=True)
class ImportSource:
    piece: int
    file_id: int
    arrival: int
    path: str
    replaces: bool
    is_attached: bool
    is_utc_days: bool


class AssetRows(Protocol):
    """One symbol's days, wherever they are kept."""

    @property
    def symbol(self) -> str: ...

    def read(self, table: str) -> pl.DataFrame: ...

    def imported_rows(self) -> pl.DataFrame | None: ...


def _imports(asset: AssetRows) -> Imports:
    rows = asset.imported_rows()
    return NO_IMPORTS if rows is None else merge_imports(asset.symbol, rows)


@dataclass(frozen=True)
class StoredAsset:
    """Where one symbol's rows are."""

    layout: Layout
    symbol: str
    naming: Naming
    tables: Mapping[str, Selection]
    imported: Sequence[ImportSource]

    def read(self, table: str) -> pl.DataFrame:
        return parquet.read_owned(self.layout, self.tables[table], self.symbol)

    def imported_rows(self) -> pl.DataFrame | None:
        """The imported rows that the renames give to this symbol, each with its file's facts."""
        if not self.imported:
            return None
        pieces = [source.piece for source in self.imported]
        rows = parquet.read_pieces(self.layout, "imported", self.tables["imported"].paths, pieces)
        files = pl.DataFrame(map(vars, self.imported)).sort("piece")
        rows = rows.hstack(files.drop("piece")[files["piece"].search_sorted(rows["piece"])])
        symbol, day = pl.col("symbol"), pl.col("date").to_physical()
        renamed = [
            pl.when(symbol == ticker, day.is_between(rename.first_date, rename.last_date)).then(
                pl.lit(rename.symbol)
            )
            for ticker, renames in self.naming.renames.items()
            for rename in renames
        ]
        return rows.filter(pl.col("is_attached") | (pl.coalesce(*renamed, symbol) == self.symbol))


class AssetInputs:
    """An asset's own rows; for a continuous symbol, each session's from the contract in use."""

    def __init__(self, own: AssetRows, contracts: Sequence[AssetRows], listed: Listed) -> None:
        self._own, self._contracts = own, contracts
        self.imports: Imports = _imports(own)
        self.rolls: pl.DataFrame | None = None
        if not contracts:
            return
        imports = {contract.symbol: _imports(contract) for contract in contracts}
        facts, measured = (
            pl.concat(each.read(table) for each in contracts) for table in ("day_facts", "measures")
        )
        imported = pl.concat(
            rows.values.with_columns(symbol=pl.lit(name)) for name, rows in imports.items()
        )
        dates = pl.concat([facts["date"], imported["date"]])
        self._used = used = continuous.contracts_in_use(facts, dates, listed.rolls)
        closes = pl.concat(
            rows.filter(measure="close").select("symbol", "date", close="value")
            for rows in (imported, measured)
        )
        closes = closes.drop_nulls().unique(["symbol", "date"], keep="first")
        # A listed contract may lack a day that another has, which is then no day of the symbol's.
        days = pl.concat([rows.select("date", contract="symbol") for rows in (facts, imported)])
        self.rolls = continuous.rolls_between_sessions(
            used.join(days, on=used.columns, how="semi"), closes
        )
        self.imports = continuous.spliced_imports(imports, used, attached=self.imports)

    def read(self, table: str) -> pl.DataFrame:
        if not self._contracts:
            return self._own.read(table)
        rows = pl.concat(contract.read(table) for contract in self._contracts)
        return continuous.in_use(rows, self._used, self._own.symbol)
