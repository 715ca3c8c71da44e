"""The parse floor: prints the CPU seconds that Polars takes to read these files and stamps.

Gzip files are only unpacked, by the library that voltick uses.
"""

import sys
import time

import polars as pl
from isal import igzip


def parse(path: str) -> None:
    rows = pl.read_csv(path)
    if "DT" in rows.columns:
        rows.select(pl.col("DT").str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="ns"))
    else:
        day = pl.col("DATE").cast(pl.String).str.to_date("%Y%m%d")
        rows.select(day, pl.col("TIME_M").str.to_time("%H:%M:%S%.f"))


def unpack(path: str) -> None:
    with igzip.open(path) as file:
        while file.read(8 << 20):
            pass


if __name__ == "__main__":
    started = time.process_time()
    for argument in sys.argv[1:]:
        (unpack if argument.endswith(".gz") else parse)(argument)
    print(time.process_time() - started)
