"""Reading back the prices from which stored sessions were measured."""

from collections.abc import Collection, Mapping, Sequence

import polars as pl

from voltick.lake import parquet
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.pieces import files_holding

_TABLES = ("day_facts", "clean_prices", "clean_trades")


def files_of_prices(
    manifest: Manifest, pieces: Collection[int], dates: Collection[int]
) -> dict[str, tuple[str, ...]]:
    return {table: files_holding(manifest, table, pieces, dates=dates) for table in _TABLES}


def read_prices(
    layout: Layout, paths: Mapping[str, Sequence[str]], pieces: Collection[int]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The prices of these measured sessions and their ``day_facts``, each row with its piece."""
    facts = parquet.read_pieces(layout, "day_facts", paths["day_facts"], pieces)
    other = parquet.read_pieces(layout, "clean_prices", paths["clean_prices"], pieces)
    trades = parquet.read_pieces(
        layout, "clean_trades", paths["clean_trades"], _traded(facts, other), ("time", "size")
    )
    return prices_of(facts, other, trades), facts


def prices_of(facts: pl.DataFrame, other: pl.DataFrame, trades: pl.DataFrame) -> pl.DataFrame:
    """From stored rows of ``day_facts``, ``clean_prices`` and ``clean_trades``."""
    is_price = pl.col("piece").is_in(_traded(facts, other))
    return pl.concat([other, trades.select(other.columns).filter(is_price)])


def _traded(facts: pl.DataFrame, other: pl.DataFrame) -> list[int]:
    """The sessions whose prices are their clean trades, and so are not stored twice."""
    return list(set(facts.filter(price_source="trades")["piece"]) - set(other["piece"].unique()))
