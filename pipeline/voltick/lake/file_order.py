"""Reading raw ticks so that the rows of one stamp come in the order of their source file.

Within a data file they are stored in that order. But a large day is cut into several data files,
and two deliveries may meet, in the middle of a stamp. The part that ends there then comes first.
"""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from voltick.lake import parquet
from voltick.lake.layout import Layout
from voltick.numerics.segments import Segments, key_runs


def read_in_file_order(
    layout: Layout,
    table: str,
    paths: Sequence[str],
    pieces: Collection[int],
    unread_columns: Collection[str] = (),
) -> pl.DataFrame:
    """As ``read_pieces``. A stable sort by time then gives the order of the source."""
    frames = [parquet.read_pieces(layout, table, [path], pieces, unread_columns) for path in paths]
    if not (frames := [frame for frame in frames if frame.height]):
        return parquet.read_pieces(layout, table, [], pieces, unread_columns)
    rows = pl.concat(frames, rechunk=False)
    parts = Segments(np.concatenate([key_runs(frame, "piece")[1].sizes for frame in frames]))
    stamps = rows.select("symbol", pl.col("time").to_physical())
    starts, ends = stamps[parts.first].rows(), stamps[parts.last].rows()
    if len({*starts, *ends}) == sum(len(set(edges)) for edges in zip(starts, ends, strict=True)):
        return rows
    time = rows["time"].to_physical().to_numpy()
    opens, closes = (time == parts.spread(time[at]) for at in (parts.first, parts.last))
    return rows[np.argsort(opens.astype(np.int8) - closes, kind="stable")]
