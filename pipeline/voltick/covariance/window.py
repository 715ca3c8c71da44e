"""The hours that a basket's members share, and their prices in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voltick.measures.session_prices import SECOND, SessionPrices
from voltick.numerics.segments import Floats, Ints, Segments


@dataclass(frozen=True)
class MemberDay:
    """One member's session. Times are nanoseconds in UTC."""

    edges: Ints | None
    """The start and end of each stretch of trading; None if its market is closed."""
    utc: Ints
    price: Floats
    bar_seconds: int = 0


def shared_stretches(sessions: Sequence[Ints]) -> Ints:
    """A row of start and end for each stretch in which all are open."""
    cuts = np.unique(np.concatenate(sessions))
    is_open = np.all([edges.searchsorted(cuts[:-1], "right") % 2 for edges in sessions], axis=0)
    changes = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
    return cuts[changes].reshape(-1, 2)


def seconds_of(edges: Ints) -> float:
    return sum(end - start for start, end in edges.reshape(-1, 2).tolist()) / SECOND


def in_window(member: MemberDay, window: Ints) -> tuple[Ints, Floats]:
    """Its times after the window's start, and prices. The last earlier price opens the window."""
    first = max(int(member.utc.searchsorted(window[0, 0], "right")) - 1, 0)
    utc, price = np.maximum(member.utc[first:], window[0, 0]), member.price[first:]
    stretch = window[:, 0].searchsorted(utc, "right") - 1
    is_inside = utc <= window[stretch, 1]
    return utc[is_inside] - window[0, 0], price[is_inside]


def laid_end_to_end(
    prices: Sequence[tuple[Ints, Floats]], bar_seconds: Sequence[int], window: Ints
) -> SessionPrices:
    """Each member takes the place of a day, so that the measures of one asset serve as they are."""
    count, breaks = len(prices), (window - window[0, 0]).ravel()[1:-1].reshape(-1, 2)
    return SessionPrices(
        Segments(np.array([len(price) for _, price in prices])),
        np.concatenate([elapsed for elapsed, _ in prices]),
        np.concatenate([price for _, price in prices]),
        np.full(count, window[-1, 1] - window[0, 0]),
        np.tile(breaks, (count, 1, 1)),
        np.array(bar_seconds, np.int64),
    )
