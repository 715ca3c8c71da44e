"""One day's prices, and whether the trading around a leap shows it to be real."""

from dataclasses import dataclass

import numpy as np

from voltick.numerics.segments import Bools, Floats

FEW_PRICES, FEW_SECONDS, _BRIEF_SECONDS = 5, 300, 60
# Multiples of the rest of the day's. Trading is heavy at the open and the close of any day.
_HEAVY_VOLUME, _HEAVY_AT_EDGE, _WILD_MOVES = 5, 25, 2.5
_EDGE_SECONDS, _AFTERMATH_SECONDS, _FEWEST_PRICES = 600, 1800, 10
_HALT_SPACINGS = 5


@dataclass(frozen=True)
class Path:
    seconds: Floats
    """Trading time, which stands still during a break."""
    logs: Floats
    sizes: Floats
    """Traded at each price; 0 if unknown, and NaN for a close that no open agrees with."""
    bar_seconds: int
    """0 for ticks."""

    def where(self, keep: Bools) -> "Path":
        return Path(self.seconds[keep], self.logs[keep], self.sizes[keep], self.bar_seconds)

    def is_brief(self, run: slice) -> bool:
        """Whether these are a few prices within five minutes, or any number within one."""
        seconds = self.seconds[run]
        length = seconds[-1] - seconds[0]
        return length <= _BRIEF_SECONDS or (len(seconds) <= FEW_PRICES and length < FEW_SECONDS)

    def is_heavy(self, run: slice, usual: slice | Bools) -> bool:
        """Whether far more was traded at these prices than at the ``usual`` ones.

        One block says nothing of its own price, so of ticks the largest does not count.
        """
        own, others = np.nan_to_num(self.sizes[run]), np.nan_to_num(self.sizes[usual])
        if len(others) < FEW_PRICES or not (self.bar_seconds or len(own) > FEW_PRICES):
            return False
        first, last = self.seconds[run][[0, -1]]
        elapsed = np.diff(self.seconds, prepend=self.seconds[0])[usual].sum()
        pace = others.sum() / max(elapsed, 1) * (last - first + self.bar_seconds)
        is_at_edge = min(last - self.seconds[0], self.seconds[-1] - first) <= _EDGE_SECONDS
        least = max(
            (_HEAVY_AT_EDGE if is_at_edge else _HEAVY_VOLUME) * pace,
            _HEAVY_VOLUME * (FEW_PRICES + 1) * others.mean(),
        )
        return bool(0 < least <= own.sum() - (0 if self.bar_seconds else own.max()))

    def is_reopening(self, start: int) -> bool:
        """Whether trading resumes at this price after a halt, and is more than a stray print."""
        before = np.diff(self.seconds[:start])
        gap = self.seconds[start] - self.seconds[start - 1]
        if len(before) < FEW_PRICES or gap < max(FEW_SECONDS, _HALT_SPACINGS * before.mean()):
            return False
        if self.bar_seconds:
            return bool(self.sizes[start] >= np.nanmedian(self.sizes[:start]))
        return len(self.logs) - start > FEW_PRICES

    def is_stirred(self, start: int, calm_until: int) -> bool:
        """Whether the half hour from this price on has far more volume or variance than the day
        had before ``calm_until``."""
        end = int(self.seconds.searchsorted(self.seconds[start] + _AFTERMATH_SECONDS))
        after = slice(start, max(end, start + _FEWEST_PRICES + 1))
        if self.is_heavy(after, slice(calm_until)):
            return True
        own, usual = (np.abs(np.diff(self.logs[rows])) for rows in (after, slice(calm_until)))
        if min(len(own), len(usual)) < _FEWEST_PRICES or not own.any():
            return False
        # At a lower price a tick is a larger return, which is no sign of turmoil.
        return bool(np.median(own) > max(_WILD_MOVES * usual.mean(), 1.5 * own[own > 0].min()))
