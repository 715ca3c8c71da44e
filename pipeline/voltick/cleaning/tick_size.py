"""The tick that a day's prices show, which sets the floor of the outlier rule."""

import numpy as np

from voltick.numerics.segments import Floats
from voltick.settings.cleaning import CleaningSettings

_CENT, _BASIS_POINT = 0.01, 1e-4
_MOST_MOVES = 4096
_FEWEST_REPEATS = 3
"""A bad print makes two moves."""
_MOST_WHOLE, _NEAR_WHOLE = 0.75, 0.05
_LEAST_ON_GRID = 0.25
"""Of prices with one more decimal, a tenth lie on a grid by chance."""


def outlier_floor(prices: Floats, scale: float, settings: CleaningSettings) -> float:
    """The least deviation of the outlier rule, for one day.

    Parameters
    ----------
    prices
        The day's trades or bids in order of time, in units.
    scale
        The units in 1.
    settings
        With ``q4_floor``, which is half a tick if it is "auto".

    Returns
    -------
    float
        In whole units.
    """
    if settings.q4_floor != "auto":
        return np.floor(settings.q4_floor * scale + 0.5)
    stride = 1 + len(prices) // _MOST_MOVES
    before, after = prices[:-1:stride], prices[1::stride]
    tick = _decimal_step(after, scale) if after.size else 0.0
    return np.floor(_coarser_step(np.abs(after - before), tick) / 2 + 0.5)


def _decimal_step(prices: Floats, scale: float) -> float:
    """A cent, or the smaller power of ten that holds enough of the prices.

    Midpoints and sub-penny prints leave enough on whole cents. Steps far below a basis point of
    the price, such as tenths of a pip, are finer than any spread and do not count.
    """
    finest = max(10.0 ** round(float(np.log10(np.median(prices) * _BASIS_POINT))), 1.0)
    step = np.round(_CENT * scale)
    while step > 2 * finest and (prices % step == 0).mean() < _LEAST_ON_GRID:
        step /= 10
    return step


def _coarser_step(moves: Floats, step: float) -> float:
    """A small move that recurs and of which most others are multiples, if it exceeds ``step``."""
    moves = np.sort(moves[moves > 0])
    for small in moves[[len(moves) // 4, len(moves) // 20, 0]] if moves.size else ():
        if small <= step:
            break
        ticks = moves / small
        is_whole = (np.abs(ticks - np.round(ticks)) <= _NEAR_WHOLE) & (ticks > 0.5)
        if is_whole.mean() >= _MOST_WHOLE and is_whole[ticks < 1.5].sum() >= _FEWEST_REPEATS:
            return small
    return step
