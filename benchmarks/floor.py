"""Prints the CPU seconds that Polars takes to read these CSV files and their stamps."""

import sys
import time

import polars as pl


def parse(path: str) -> None:
    rows = pl.read_csv(path)
    if "DT" in rows.columns:
        rows.select(pl.col("DT").str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="ns"))
    else:
        day = pl.col("DATE").cast(pl.String).str.to_date("%Y%m%d")
        rows.select(day, pl.col("TIME_M").str.to_time("%H:%M:%S%.f"))


if __name__ == "__main__":
    started = time.process_time()
    for argument in sys.argv[1:]:
        parse(argument)
    print(time.process_time() - started)
