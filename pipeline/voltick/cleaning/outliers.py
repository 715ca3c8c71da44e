"""The rolling outlier rule: step Q4, and step T4 on a day without quotes."""

import numpy as np
import polars as pl

from voltick.cleaning.tick_size import outlier_floor
from voltick.numerics.by_day import day_sizes
from voltick.numerics.segments import Bools, Floats, Segments
from voltick.settings.cleaning import CleaningSettings

END_ROWS = 3
"""At each end of a day, the rows among which the rule takes a lasting move for an error."""
_SMALLEST_DAY = 11
_SCREEN_ROWS = 1 << 15
_WINDOW_CELLS = 1 << 17
# Above this, a window's sum of quarter units could overflow 64 bits.
_LARGEST_SCREENED = 2.0**49


def pass_outlier_rule(
    rows: pl.DataFrame, price: pl.Expr, scales: pl.Series, settings: CleaningSettings
) -> Bools:
    """Where the price, in units, passes ``is_typical`` with its day's floor."""
    days = Segments(day_sizes(rows, len(scales)))
    prices = rows.select(price).to_series().to_numpy()
    # A mid-quote moves by half a tick.
    on_ticks = rows["bid"].to_numpy() if "bid" in rows.schema else prices
    floors = np.zeros(len(scales))
    for day, own in days.slices():
        floors[day] = outlier_floor(on_ticks[own], scales[day], settings)
    window, multiple = settings.q4_window, settings.q4_multiple
    return is_typical(prices, days, floors, window=window, multiple=multiple)


def is_typical(
    prices: Floats, days: Segments, floors: Floats, *, window: int, multiple: float
) -> Bools:
    r"""Which rows lie near their neighbours' median.

    Let :math:`W` be the ``window / 2`` rows on each side of row :math:`i`, cut short at the ends
    of its day, and :math:`c` their median. The row stays if

    .. math:: |W| |x_i - c| \le k \max(\sum_{w \in W} |w - c|, |W| f)

    with :math:`k` the multiple and :math:`f` the day's floor. A day of ten rows or fewer is left
    alone. Prices are multiples of a quarter of the price unit, so every sum is exact.

    References
    ----------
    Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), Econometrics Journal 12(3), section 3.1.
    """
    half = window // 2
    keep = np.zeros(len(prices), bool)
    row_floors = days.broadcast(floors)
    for start in range(half, len(prices) - half, _SCREEN_ROWS):
        end = min(start + _SCREEN_ROWS, len(prices) - half)
        block = prices[start - half : end + half]
        keep[start:end] = _surely_typical(block, row_floors[start:end], half, multiple)
    # Near the end of a day the screen has looked into the next one.
    near_ends = (days.bounds[:, None] + np.arange(-half, half)).ravel()
    keep[near_ends[(near_ends >= 0) & (near_ends < len(prices))]] = False
    keep |= days.broadcast(days.sizes < _SMALLEST_DAY)

    doubtful = np.flatnonzero(~keep)
    offsets = np.delete(np.arange(-half, half + 1), half)
    step = _WINDOW_CELLS // window
    for start in range(0, len(doubtful), step):
        rows = doubtful[start : start + step]
        day = np.searchsorted(days.last, rows)
        before = np.minimum(rows - days.first[day], half)
        after = np.minimum(days.last[day] - rows, half)
        is_absent = (offsets < -before[:, None]) | (offsets > after[:, None])
        windows = prices.take(rows[:, None] + offsets, mode="clip")
        np.putmask(windows, is_absent, np.inf)
        windows.sort(axis=1)
        size, each = before + after, np.arange(len(rows))
        centre = (windows[each, (size - 1) // 2] + windows[each, size // 2]) / 2
        windows -= centre[:, None]
        np.putmask(windows, np.isinf(windows), 0)
        deviation = np.maximum(np.abs(windows).sum(axis=1), size * floors[day])
        keep[rows] = size * np.abs(prices[rows] - centre) <= multiple * deviation
    return keep


def _surely_typical(block: Floats, floors: Floats, half: int, multiple: float) -> Bools:
    """A sufficient condition from running sums, which spares nearly every row a sort.

    The window's mean is within one mean absolute deviation of its median, so a row within
    ``multiple - 1`` deviations of the mean stays. The deviations sum to at least the distances
    between any pairing of the window's rows; each row before is paired with one after.
    """
    count = len(block) - 2 * half
    if block.max() > _LARGEST_SCREENED:
        return np.zeros(count, bool)
    quarters = (block * 4).astype(np.int64)
    sums = np.zeros(len(block) + 1, np.int64)
    np.cumsum(quarters, out=sums[1:])
    distance = np.abs(
        (2 * half + 1) * quarters[half : half + count] - (sums[2 * half + 1 :] - sums[:count])
    )
    gaps = np.zeros(len(block) - half, np.int64)
    np.cumsum(np.abs(quarters[half + 1 :] - quarters[: -half - 1]), out=gaps[1:])
    deviation = np.maximum(gaps[half:] - gaps[:count], 8 * half * floors)
    return distance <= (multiple - 1) * (1 - 1e-9) * deviation
