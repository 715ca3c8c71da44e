"""Reading raw ticks so that the rows of one stamp come in the order of their source file.

Within a data file they are stored in that order. But a large day is cut into several data files,
and two deliveries may meet, in the middle of a stamp. The part that ends there then comes first.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from voltick.lake.claims import Claim
from voltick.numerics.segments import Segments, key_runs


def in_file_order(frames: Sequence[pl.DataFrame], claims: Sequence[Claim]) -> pl.DataFrame:
    """Joins each data file's rows of these claims. A stable sort by time then gives the order of
    the source."""
    rows = pl.concat(frames, rechunk=False)
    if rows.is_empty():
        return rows
    parts = Segments(np.concatenate([key_runs(frame, "piece")[1].sizes for frame in frames]))
    ticker_of = {claim.piece: claim.ticker for claim in claims}
    tickers = [ticker_of[piece] for piece in parts.firsts_of(rows["piece"])]
    time = rows["time"].to_physical().to_numpy()
    starts, ends = (list(zip(tickers, time[at], strict=True)) for at in (parts.first, parts.last))
    if len({*starts, *ends}) == sum(len(set(edges)) for edges in zip(starts, ends, strict=True)):
        return rows
    opens, closes = (time == parts.spread(time[at]) for at in (parts.first, parts.last))
    return rows[np.argsort(opens.astype(np.int8) - closes, kind="stable")]
