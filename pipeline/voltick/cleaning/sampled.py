"""Days whose ticks are snapshots on a clock, although their file does not say so."""

import numpy as np
import polars as pl

from voltick.numerics.by_day import day_arrays
from voltick.numerics.segments import Ints
from voltick.sessions.clocks import SECOND

_FEWEST_QUOTES, _MOST_GAPS = 20, 256
_FASTEST_CLOCK, _JITTER = SECOND // 10, 0.2
_SLOW_CLOCKS = np.array([300, 600, 900, 1800, 3600, 7200, 14400])
_FEWEST_STEPS, _MOST_SNAPSHOTS = 4, 600
_SLOW_JITTER, _ON_TIME_SHARE = 0.05, 0.6


def are_sampled(quotes: pl.DataFrame, n_days: int) -> pl.Series:
    """For each day, whether most gaps between its quotes lie within a fifth of their median.

    Of quotes that come at random, a seventh do, or under two fifths if stamped in whole seconds.
    """
    verdicts = [_keep_time(utc) for (utc,) in day_arrays(quotes, n_days, "utc")]
    return pl.Series(verdicts, dtype=pl.Boolean)


def slow_spacing(ticks: pl.DataFrame, n_days: int) -> pl.Series:
    """For each day, the seconds between its ticks if most are five minutes or a rounder time apart.

    They are then a grid of prices, on which a finer measure would count returns of zero.
    """
    return pl.Series(
        [_slow_clock(utc) for (utc,) in day_arrays(ticks, n_days, "utc")], dtype=pl.Int32
    )


def _slow_clock(utc: Ints) -> int | None:
    if not _FEWEST_STEPS < len(utc) <= _MOST_SNAPSHOTS:
        return None
    gaps = np.diff(utc)[:, None] / SECOND
    on_time = (np.abs(gaps - _SLOW_CLOCKS) <= _SLOW_JITTER * _SLOW_CLOCKS).sum(axis=0)
    is_regular = on_time.max() >= max(_FEWEST_STEPS, _ON_TIME_SHARE * len(gaps))
    return int(_SLOW_CLOCKS[on_time.argmax()]) if is_regular else None


def _keep_time(utc: Ints) -> bool:
    if len(utc) < _FEWEST_QUOTES:
        return False
    stride = 1 + len(utc) // _MOST_GAPS
    gaps = np.sort(utc[1::stride] - utc[:-1:stride])
    usual = gaps[len(gaps) // 2]
    on_time = np.count_nonzero(np.abs(gaps - usual) <= _JITTER * usual)
    return bool(usual >= _FASTEST_CLOCK and 2 * on_time > len(gaps))
