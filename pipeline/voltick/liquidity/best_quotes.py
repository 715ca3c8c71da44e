"""The best quote over all venues, and which of its states can be trusted.

Holden and Jacobsen (2014), J. Finance 69(4), but for the relative limit on the spread and the
outlier rule.
"""

from dataclasses import dataclass

import numpy as np

from voltick.cleaning.outliers import is_typical
from voltick.cleaning.tick_size import outlier_floor
from voltick.numerics.segments import Bools, Floats, Ints, Segments
from voltick.sessions.clocks import session_clock
from voltick.settings.cleaning import CleaningSettings

WIDEST_SPREADS = 50


@dataclass(frozen=True)
class VenueQuotes:
    """One day's rows in order, in price units. A withdrawn bid is −∞ and a withdrawn ask +∞."""

    utc: Ints
    venue: np.ndarray
    bid: Floats
    ask: Floats

    def where(self, chosen: Bools) -> "VenueQuotes":
        return (
            self
            if chosen.all()
            else VenueQuotes(*(column[chosen] for column in vars(self).values()))
        )


@dataclass(frozen=True)
class BestQuotes:
    """The state after each stamp."""

    utc: Ints
    bid: Floats
    ask: Floats
    in_force: Ints
    """Nanoseconds of the session."""
    is_valid: Bools
    median_spread: float

    @property
    def time_crossed(self) -> int:
        return int(self.in_force[self.ask <= self.bid].sum())

    def before(self, instants: Ints) -> tuple[Floats, Floats]:
        """The mid-quote and spread of the last state strictly before each; NaN if it is invalid."""
        rows, (mids, spreads) = (
            self.utc.searchsorted(instants),
            np.full((2, len(self.utc) + 1), np.nan),
        )
        bid, ask = self.bid[self.is_valid], self.ask[self.is_valid]
        mids[1:][self.is_valid], spreads[1:][self.is_valid] = (bid + ask) / 2, ask - bid
        return mids[rows], spreads[rows]


def best_quotes(
    quotes: VenueQuotes, edges: Ints, scale: float, settings: CleaningSettings
) -> BestQuotes:
    """Each venue's last bid and ask stand until it quotes again."""
    count = len(quotes.utc)
    bid, ask = np.full(count, -np.inf), np.full(count, np.inf)
    for venue in np.flatnonzero(np.bincount(quotes.venue)):
        rows = np.flatnonzero(quotes.venue == venue)
        lasting, first = np.diff(rows, append=count), rows[0]
        np.maximum(bid[first:], quotes.bid[rows].repeat(lasting), out=bid[first:])
        np.minimum(ask[first:], quotes.ask[rows].repeat(lasting), out=ask[first:])
    last = Segments.of_runs(quotes.utc).last
    utc, bid, ask = quotes.utc[last], bid[last], ask[last]
    in_force, spreads = np.diff(session_clock(np.append(utc, edges[-1]), edges)), ask - bid
    is_valid = (in_force > 0) & (spreads > 0) & (spreads < np.inf)
    median = float(np.median(spreads[is_valid])) if is_valid.any() else np.nan
    is_valid &= spreads <= WIDEST_SPREADS * median
    mids = (bid[is_valid] + ask[is_valid]) / 2
    floor = outlier_floor(bid[is_valid], scale, settings)
    is_valid[is_valid] = is_typical(
        mids,
        Segments(np.array([len(mids)])),
        np.array([floor]),
        window=settings.q4_window,
        multiple=settings.q4_multiple,
    )
    return BestQuotes(utc, bid, ask, in_force, is_valid, median)
