"""Days whose quotes are snapshots on a clock, and so not those at which the trades were made."""

import numpy as np
import polars as pl

from voltick.numerics.by_day import day_arrays
from voltick.numerics.segments import Ints
from voltick.sessions.clocks import SECOND

_FEWEST_QUOTES, _MOST_GAPS = 20, 256
_FASTEST_CLOCK, _JITTER = SECOND // 10, 0.2


def are_sampled(quotes: pl.DataFrame, n_days: int) -> pl.Series:
    """For each day, whether most gaps between its quotes lie within a fifth of their median.

    Of quotes that come at random, a seventh do, or under two fifths if stamped in whole seconds.
    """
    verdicts = [_keep_time(utc) for (utc,) in day_arrays(quotes, n_days, "utc")]
    return pl.Series(verdicts, dtype=pl.Boolean)


def _keep_time(utc: Ints) -> bool:
    if len(utc) < _FEWEST_QUOTES:
        return False
    stride = 1 + len(utc) // _MOST_GAPS
    gaps = np.sort(utc[1::stride] - utc[:-1:stride])
    usual = gaps[len(gaps) // 2]
    on_time = np.count_nonzero(np.abs(gaps - usual) <= _JITTER * usual)
    return bool(usual >= _FASTEST_CLOCK and 2 * on_time > len(gaps))
