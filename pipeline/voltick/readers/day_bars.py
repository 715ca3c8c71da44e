"""Finds bars that sum up a whole day, among the bars of minutes or hours."""

from collections import Counter

import numpy as np
import polars as pl

from voltick.inputs.dates import DAY_NS
from voltick.readers.context import SourceStream

_FEWEST_BARS, _MANY_BARS = 5, 20
_REACH_NS = DAY_NS * 3 // 2
_SAME_PRICE = 0.1
"""As a share of the day's range, since the day's bar may have displaced one of its parts."""
_SAME_VOLUME, _EXACT_VOLUME = 0.25, 0.02


class DayBars:
    """A day's bar repeats the open, high, low, close and volume of a day's run of other bars.

    Chance can do that once. So the match must be exact in volume, or recur at one time of day.
    """

    def __init__(self, source: SourceStream) -> None:
        self._source = source
        self._clocks: set[int] = set()

    def removed_from(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The other bars, in their order."""
        bars = _with_suspects(frame)
        if not bars["is_suspect"].any():
            return frame
        columns = {name: bars[name].to_numpy() for name in bars.columns}
        found, matches = [], Counter[int]()
        for at in np.flatnonzero(columns["is_suspect"] & columns["is_apart"]).tolist():
            if (miss := _volume_missed(columns, at)) <= _SAME_VOLUME:
                matches[int(columns["clock"][at])] += 1
                if (
                    miss <= _EXACT_VOLUME
                    and columns["size"][at]
                    and columns["a_day"][at] >= _MANY_BARS
                ):
                    found.append(columns["row"][at])
        days = bars.select(pl.struct("asset", pl.col("time") // DAY_NS).n_unique()).item()
        self._clocks |= {clock for clock, count in matches.items() if count >= max(2, days / 3)}
        is_recurring = pl.col("is_suspect") & pl.col("clock").is_in(list(self._clocks))
        rows = [*found, *bars.filter(is_recurring)["row"]]
        if not rows:
            return frame
        self._source.warn("Bars that sum up a whole day stand among the others, and are left out.")
        is_kept = np.ones(frame.height, bool)
        is_kept[rows] = False
        return frame.filter(is_kept)


def _with_suspects(frame: pl.DataFrame) -> pl.DataFrame:
    """By asset and time. A suspect is unusually wide and heavy, and one that is apart does not
    join the bars beside it."""
    labels = [name for name in ("symbol", "contract") if name in frame.schema]
    time, size, width = pl.col("time"), pl.col("size"), pl.col("high") - pl.col("low")
    bars = frame.with_row_index("row").select(
        *("row", "open", "high", "low", "close", time.to_physical()),
        size=size.fill_null(0) if "size" in frame.schema else 0.0,
        asset=pl.struct(labels).hash() if labels else 0,
    )
    step = time.diff()
    usual = step.filter(step > 0).median()
    before = pl.when(step.is_between(0, usual)).then(pl.col("open") - pl.col("close").shift())
    leap = pl.max_horizontal(before.abs(), before.shift(-1).abs())
    a_day = (pl.len() / (time // DAY_NS).n_unique()).over("asset")
    is_wide = width > (a_day.sqrt() / 4).clip(1.5) * width.median().over("asset")
    is_heavy = size >= (a_day / 8).clip(3) * size.median().over("asset")
    # Of two bars with one stamp, only the wider can hold the other.
    is_outdone = pl.any_horizontal(
        ((time == time.shift(n)) & (width < width.shift(n))).fill_null(False) for n in (1, -1)
    )
    bars = bars.sort("asset", "time", maintain_order=True).with_row_index("place")
    return bars.with_columns(
        is_suspect=is_wide & is_heavy & ~is_outdone,
        is_apart=(leap > _SAME_PRICE * width).fill_null(True),
        a_day=a_day,
        first=pl.col("place").min().over("asset"),
        count=pl.len().over("asset"),
        clock=time % DAY_NS,
    )


def _volume_missed(bars: dict[str, np.ndarray], at: int) -> float:
    """By what share the best run of bars with this bar's prices misses its volume."""
    first, time = int(bars["first"][at]), bars["time"]
    own = time[first : first + int(bars["count"][at])]
    near = np.arange(*(first + own.searchsorted([time[at] - _REACH_NS, time[at] + _REACH_NS])))
    high, low, volume = bars["high"][at], bars["low"][at], bars["size"][at]
    slack = _SAME_PRICE * (high - low)
    # Neither this bar nor another day's is a part.
    near = near[(bars["clock"][near] != bars["clock"][at]) | ~bars["is_suspect"][near]]
    tops, bottoms = bars["high"][near], bars["low"][near]
    is_top, is_bottom = tops >= high - slack, bottoms <= low + slack
    if not (is_top.any() and is_bottom.any()):
        return np.inf
    starts = np.flatnonzero(np.abs(bars["open"][near] - bars["open"][at]) <= slack / 4)[:, None]
    ends = np.flatnonzero(np.abs(bars["close"][near] - bars["close"][at]) <= slack / 4)[None, :]

    def total(values: np.ndarray) -> np.ndarray:
        sums = np.concatenate([[0], values.cumsum()])
        return sums[ends + 1] - sums[starts]

    fits = ends - starts + 1 >= max(_FEWEST_BARS, 0.6 * bars["a_day"][at])
    fits &= total((tops > high + slack) | (bottoms < low - slack)) == 0
    fits &= (total(is_top) > 0) & (total(is_bottom) > 0)
    misses = np.abs(total(bars["size"][near]) - volume)[fits] / (volume or 1)
    return float(misses.min(initial=np.inf))
