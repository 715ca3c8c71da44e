"""The length of bars, or the spacing of a grid of prices, where only the stamps tell it."""

import numpy as np
import polars as pl

from voltick.sessions.clocks import DAY, SECOND

# Sparse bars fall on a coarser grid by chance once in 2**30 days.
_BITS_OF_EVIDENCE = 30
_JITTER, _ROWS_TO_TELL = SECOND // 20, 1000
_MINUTE, _FEWEST_LAST_INSTANTS, _MOST_BARS_A_DAY = 60 * SECOND, 5, 24


def usual_step(frame: pl.DataFrame) -> int | None:
    """The seconds between stamps on a regular grid with gaps; None if they lie on none."""
    stamps = np.unique(frame["time"].to_physical().to_numpy())
    steps = np.diff(stamps)
    steps = steps[steps < DAY // 2]
    if not len(steps):
        return None
    lengths, counts = np.unique(steps, return_counts=True)
    usual = int(lengths[counts.argmax()])
    # A session's first or last bar may be short, and a download may end on an unfinished one.
    is_usual = counts.max() > 0.6 * len(steps) and not _has_run(steps < usual)
    if is_usual and usual % (60 * SECOND) == 0:
        return usual // SECOND
    least = int(steps.min())
    is_regular = least % SECOND == 0 and (steps % least == 0).mean() > 0.8
    if is_regular:
        return least // SECOND
    # Bars of an hour's trading straddle a break, so their few stamps recur at uneven steps.
    clocks, common = len(np.unique(stamps % DAY)), int(np.gcd.reduce(steps))
    do_recur = clocks <= _MOST_BARS_A_DAY and 3 * clocks <= len(stamps)
    return common // SECOND if do_recur and common % (5 * _MINUTE) == 0 else None


def without_jitter(frame: pl.DataFrame) -> pl.DataFrame:
    """On whole seconds, if the stamps miss them only by what a count of days rounds off or a
    vendor adds. Those that bear a bar's last instant, as .999, stay."""
    parts = frame["time"].head(_ROWS_TO_TELL).to_physical().to_numpy() % SECOND
    is_near = np.minimum(parts, SECOND - parts) < _JITTER
    off = parts[is_near & (parts > 0)]
    if not len(off) or is_near.mean() < 0.95 or np.isin(SECOND - off, (1, 1000, 10**6)).all():
        return frame
    return frame.with_columns(pl.col("time").dt.round("1s"))


def last_instant_grid(frame: pl.DataFrame) -> tuple[int, int] | None:
    """The length and the offset in nanoseconds of bars that bear their last instant, as 10:59:59,
    or else their last trade's. None for other bars."""
    stamps = np.unique(frame["time"].to_physical().to_numpy())
    ends = (stamps[stamps // SECOND % 60 == 59] // _MINUTE + 1) * _MINUTE
    if len(ends) < max(0.4 * len(stamps), _FEWEST_LAST_INSTANTS):
        return None
    length = _most_common(np.diff(ends))
    return (length, _most_common(ends % length)) if 0 < length <= DAY // 2 else None


def _most_common(values: np.ndarray) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def are_uneven(frame: pl.DataFrame) -> bool:
    """Whether the stamps clearly follow trading and no clock: they lie on no grid, or neither
    their seconds nor their steps recur."""
    stamps = np.unique(frame["time"].to_physical().to_numpy())
    if len(stamps) < _BITS_OF_EVIDENCE:
        return False
    seconds, steps = stamps // SECOND % 60, np.round(np.diff(stamps) / SECOND)
    most = (np.unique(each, return_counts=True)[1].max() for each in (seconds, steps))
    return max(most) < 0.2 * len(stamps) or usual_step(frame) is None


def _has_run(is_short: np.ndarray) -> bool:
    """Whether three follow each other, which is more than a stray stamp explains."""
    return bool((is_short[2:] & is_short[1:-1] & is_short[:-2]).any())


def other_step(frame: pl.DataFrame, seconds: int) -> float | None:
    """A spacing in seconds, other than the given one, that some symbol's day clearly has."""
    keys = ["symbol"] if "symbol" in frame.schema else []
    rows = frame.select(*keys, pl.col("time").to_physical()).sort(*keys, "time")
    stamps = rows["time"].to_numpy()
    day = rows.select(pl.struct(*keys, pl.col("time") // DAY).rle_id()).to_series().to_numpy()
    is_step = (np.diff(day) == 0) & (np.diff(stamps) > 0)
    steps, day = np.diff(stamps)[is_step], day[1:][is_step]
    if not len(steps):
        return None
    if _has_run(steps < seconds * SECOND):
        return steps.min() / SECOND
    _, starts, counts = np.unique(day, return_index=True, return_counts=True)
    grids = np.gcd.reduceat(steps, starts) / SECOND
    evidence = counts * np.log2(grids / seconds)
    return grids[evidence.argmax()] if evidence.max() >= _BITS_OF_EVIDENCE else None
