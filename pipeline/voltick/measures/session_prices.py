"""Clean prices on each session's own clock, from which breaks are cut."""

from dataclasses import dataclass

import numpy as np

from voltick.numerics.caching import cached_property
from voltick.numerics.segments import Bools, Floats, Ints, Segments

SECOND = 1_000_000_000


@dataclass(frozen=True)
class SessionPrices:
    """Days that each have at least one price. Times are nanoseconds after the open."""

    days: Segments
    elapsed: Ints
    price: Floats
    duration: Ints
    """From open to close."""
    breaks: Ints
    """Shaped (days, breaks, 2): start and end. A day with fewer breaks ends in empty ones."""
    bar_seconds: Ints
    """0 for ticks."""

    @cached_property
    def length(self) -> Ints:
        """The session without its breaks."""
        return self.duration - self._break_lengths.sum(axis=1)

    @cached_property
    def clock(self) -> Ints:
        """Trading time since the open: it stands still during a break."""
        clock = self.elapsed
        for starts, lengths in zip(self.breaks[:, :, 0].T, self._break_lengths.T, strict=True):
            into_break = self.elapsed - self.days.spread(starts)
            clock = clock - np.clip(into_break, 0, self.days.spread(lengths))
        return clock

    @cached_property
    def resumes(self) -> Bools:
        """Marks the first price after a break, on days that had a price before it."""
        resumes = np.zeros(self.days.total, dtype=bool)
        for ends, lengths in zip(self.breaks[:, :, 1].T, self._break_lengths.T, strict=True):
            is_after = (self.elapsed >= self.days.spread(ends)) & self.days.spread(lengths > 0)
            resumes[1:] |= is_after[1:] & ~is_after[:-1]
        resumes[self.days.first] = False
        return resumes

    def spliced(self, chosen: Bools) -> "SessionPrices":
        """The chosen days as unbroken sessions, without the return across any break."""
        price, sizes = self.price, self.days.sizes
        resumptions = np.flatnonzero(self.resumes)
        owners = np.searchsorted(self.days.last, resumptions)
        if resumptions.size:
            price = price.copy()
            sizes = sizes - np.bincount(owners, minlength=len(sizes))
        for first, last in zip(resumptions, self.days.last[owners], strict=True):
            # Dividing first makes an unchanged price equal the last before the break exactly.
            price[first : last + 1] = price[first : last + 1] / price[first] * price[first - 1]
        keeps_all = chosen.all() and not resumptions.size
        kept = slice(None) if keeps_all else self.days.spread(chosen) & ~self.resumes
        return SessionPrices(
            Segments(sizes[chosen]),
            self.clock[kept],
            price[kept],
            self.length[chosen],
            self.breaks[chosen, :0],
            self.bar_seconds[chosen],
        )

    @property
    def _break_lengths(self) -> Ints:
        return self.breaks[:, :, 1] - self.breaks[:, :, 0]
