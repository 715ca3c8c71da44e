"""Days whose ticks are snapshots on a clock, although their file does not say so."""

import numpy as np
import polars as pl

from voltick.numerics.by_day import day_arrays
from voltick.numerics.segments import Ints
from voltick.sessions.clocks import SECOND

_FEWEST_TICKS, _MOST_GAPS = 20, 256
_FASTEST_CLOCK, _JITTER = SECOND // 10, 0.2


def snapshot_seconds(ticks: pl.DataFrame, n_days: int) -> pl.Series:
    """Each day's median gap between ticks if most gaps lie within a fifth of it, and else 0.

    Of ticks that come at random, a seventh do, or under two fifths if stamped in whole seconds.
    """
    gaps = [_steady_gap(utc) for (utc,) in day_arrays(ticks, n_days, "utc")]
    return pl.Series(gaps, dtype=pl.Int64) / SECOND


def _steady_gap(utc: Ints) -> int:
    if len(utc) < _FEWEST_TICKS:
        return 0
    stride = 1 + len(utc) // _MOST_GAPS
    gaps = np.sort(utc[1::stride] - utc[:-1:stride])
    usual = int(gaps[len(gaps) // 2])
    on_time = np.count_nonzero(np.abs(gaps - usual) <= _JITTER * usual)
    return usual if usual >= _FASTEST_CLOCK and 2 * on_time > len(gaps) else 0
