"""How the daily measures of two lakes differ, which shows even where a sample gives no estimate."""

from collections.abc import Iterable, Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.lake.quoting import among, quoted_text
from voltick.lake.reader import fetch_frame
from voltick.paper.table import Line, Number, PaperTable
from voltick.report.labels import MISSING

_USUAL = ("rk_parzen_1t", "rv_1m", "rv_5m", "bv_5m", "n_trades")
_ROUNDING = 1e-9


def daily_values(
    database: DuckDBPyConnection, symbols: Sequence[str], headlines: Iterable[str]
) -> pl.DataFrame:
    """The positive values of these measures and of the usual ones."""
    names = ", ".join(map(quoted_text, {*headlines, *_USUAL}))
    return fetch_frame(
        database,
        f"SELECT symbol, measure, date, value FROM measures WHERE {among(symbols)} "
        f"AND measure IN ({names}) AND value > 0",
    )


def moves_between(a: pl.DataFrame, b: pl.DataFrame) -> pl.DataFrame:
    """A row for each asset and measure that both have on some day. A change is A / B − 1."""
    both = a.join(b, on=["symbol", "measure", "date"], how="full", coalesce=True, suffix="_b")
    change = pl.col("value") / pl.col("value_b") - 1
    largest = change.abs().arg_max()
    moves = (
        both.sort("date")
        .group_by("symbol", "measure")
        .agg(
            n_days_both=change.count(),
            n_days_one=change.null_count(),
            n_days_moved=(change.abs() > _ROUNDING).sum(),
            median_change=change.median(),
            median_size=change.abs().median(),
            largest_change=change.get(largest),
            largest_date=pl.col("date").get(largest),
        )
    )
    has_moved = pl.col("n_days_moved") > 0
    moves = moves.with_columns(largest_date=pl.when(has_moved).then("largest_date"))
    return moves.filter(pl.col("n_days_both") > 0).sort("symbol", "measure")


def moves_table(
    moves: pl.DataFrame, symbols: Sequence[str], names: tuple[str, str], digits: int
) -> PaperTable:
    by_asset = moves.partition_by("symbol", as_dict=True)
    entries: list[list[Line]] = [
        [
            [
                "" if place else symbol,
                row["measure"],
                *(Number(row[f"n_days_{kind}"], 0) for kind in ("both", "one", "moved")),
                *(
                    Number(100 * row[name], max(digits - 1, 0))
                    for name in ("median_change", "median_size", "largest_change")
                ),
                str(row["largest_date"] or MISSING),
            ]
            for place, row in enumerate(by_asset[symbol,].to_dicts())
        ]
        for symbol in symbols
        if (symbol,) in by_asset
    ]
    days = ("Days in both", "In one", "Moved")
    headers = ("Asset", "Measure", *days, "Median", "Median size", "Largest", "On")
    note = (
        f"A day's change is that of the measure in {names[0]} over {names[1]}, in percent. Moved "
        "counts the days on which the two differ. Median size ignores the sign."
    )
    return PaperTable("measures_moved", "How the daily measures moved", headers, 2, entries, note)
