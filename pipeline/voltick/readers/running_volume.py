"""Turns a running total of the day's volume, as snapshots give it, into each row's own."""

from collections.abc import Iterable, Iterator
from itertools import chain

import polars as pl

from voltick.readers.context import SourceStream

_FEWEST_RISES = 12
_MOST_FALLS = 0.02
_SIZE, _TIME = pl.col("size"), pl.col("time")


def with_own_volumes(
    source: SourceStream, frames: Iterable[pl.DataFrame]
) -> Iterator[pl.DataFrame]:
    """The frames, of which the first tells whether ``size`` is a running total.

    Parameters
    ----------
    source
        Gets the warning.
    frames
        Consecutive rows with ``time``, oldest or newest first.

    Yields
    ------
    polars.DataFrame
    """
    rest = iter(frames)
    if (first := next(rest, None)) is None:
        return
    keys = [pl.col(name) for name in ("symbol", "contract") if name in first.schema] or [pl.lit(0)]
    head = first.head(20_000)
    is_reversed = bool(head.select((_TIME.diff().over(keys).to_physical().sign()).sum() < 0).item())
    is_total = "size" in first.schema and _is_total(head.reverse() if is_reversed else head, keys)
    frames = chain([first], rest)
    del first, head
    if not is_total:
        yield from frames
        return
    source.warn("The volume is a running total, so each row gets its increase.")
    edge = None
    for frame in frames:
        frame = frame.with_columns(is_given=False)
        rows = frame if edge is None else pl.concat([edge, frame])
        # Each asset's last row serves the next frame. If that is older, the row waits for it.
        is_edge = pl.int_range(pl.len()).over(keys) == pl.len().over(keys) - 1
        edge = rows.filter(is_edge).with_columns(is_given=not is_reversed)
        rows = rows.with_columns(_increase(keys, -1 if is_reversed else 1))
        yield rows.filter(~is_edge if is_reversed else ~pl.col("is_given")).drop("is_given")
    if is_reversed and edge is not None:
        yield edge.drop("is_given")


def _is_total(rows: pl.DataFrame, keys: list[pl.Expr]) -> bool:
    steps = rows.drop_nulls("size").select(_SIZE.diff().over(*keys, _TIME.dt.date())).to_series()
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    # Sizes that rise in equal steps are no trading's total.
    is_uneven = steps.filter(steps > 0).n_unique() > 3
    return is_uneven and rises >= _FEWEST_RISES and falls <= _MOST_FALLS * int(rises)


def _increase(keys: list[pl.Expr], lag: int) -> pl.Expr:
    """A total starts anew where it falls overnight, or by half. A lesser fall is a correction."""
    before = _SIZE.fill_null(strategy="forward" if lag > 0 else "backward").shift(lag).over(keys)
    is_new_day = _TIME.dt.date() != _TIME.dt.date().shift(lag).over(keys)
    is_anew = before.is_null() | (before > 2 * _SIZE) | (is_new_day & (before > _SIZE))
    return pl.when(is_anew).then(_SIZE).otherwise((_SIZE - before).clip(0)).alias("size")
