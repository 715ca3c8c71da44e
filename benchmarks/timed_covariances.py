"""Prints the CPU seconds of ``compute_covariances`` for the first few symbols of a folder."""

import sys
import time
from pathlib import Path

import polars as pl

from voltick import clean_ticks, compute_covariances, read_ticks


def main(folder: Path, count: int) -> None:
    (path,) = folder.glob("*.csv")
    trades = read_ticks(path)
    symbols = trades["symbol"].unique().sort().head(count).to_list()
    cleaned = clean_ticks(trades.filter(pl.col("symbol").is_in(symbols)), calendar="XNYS")
    # A first call pays for the imports.
    compute_covariances(cleaned, symbols=symbols[:2])
    started = time.process_time()
    compute_covariances(cleaned, symbols=symbols)
    print(time.process_time() - started)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
