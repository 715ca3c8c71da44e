"""Whether rows look like market data, which decides if a hint is worth giving."""

from datetime import date, timedelta

import polars as pl

from voltick.readers.chunk import Chunk

_LARGEST_USUAL_MOVE = 0.15
_MOSTLY = 0.9
_FEWEST_ROWS = 10


def is_plausible(chunk: Chunk) -> bool:
    """Prices are positive and move little, highs lie above lows and asks above bids. Daily
    values do not lie years ahead."""
    rows = chunk.rows
    if chunk.kind == "rejects":
        return True
    if chunk.kind == "imported":
        return bool((rows["date"] < date.today() + timedelta(days=366)).all())
    price = pl.col({"trades": "price", "quotes": "bid", "bars": "close"}[chunk.kind])
    rows = rows.filter(price > 0).sort("symbol", maintain_order=True)
    moves_little = price.pct_change().abs().median() < _LARGEST_USUAL_MOVE
    tests = [moves_little | (pl.len() < _FEWEST_ROWS)]
    if chunk.kind == "quotes":
        tests.append((pl.col("ask") >= price).mean() > 0.5)
    if chunk.kind == "bars":
        tests.append((price.is_between("low", "high").mean() > _MOSTLY).fill_null(True))
    is_mostly_priced = 2 * rows.height > chunk.rows.height
    return is_mostly_priced and bool(rows.select(pl.all_horizontal(tests)).item())
