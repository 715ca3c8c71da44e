"""Whether prices at regular steps hold at their stamps, or close the bars that start there."""

import numpy as np

from voltick.numerics.segments import Floats, Ints
from voltick.sessions.clocks import wall_to_utc
from voltick.sessions.finding.trading import MINUTE, Trading
from voltick.sessions.market import LONGEST_GRID, Market

_MOST_DAYS, _FEWEST_DAYS_TO_LEAP = 0.8, 5


def are_stamped_at_starts(trading: Trading, market: Market, clock: str) -> bool:
    """Hold a grid of closes against the edges of its sessions.

    Parameters
    ----------
    trading
        The evidence.
    market, clock
        Its sessions, and the clock of its minutes.

    Returns
    -------
    bool
        True if trading runs from the open to one step before the close. Amid extended hours, true
        if prices leap into the stamp of the open, and not only into the next.
    """
    step, utc = trading.step, wall_to_utc(trading.minutes * MINUTE, clock) // MINUTE
    sessions = market.sessions_near(trading.days)
    opens, closes = sessions.opens // MINUTE, sessions.closes // MINUTE
    if step * MINUTE > LONGEST_GRID:
        return False
    if np.isin(closes[:-1], opens).all():  # Only the file's ends show a market that never shuts.
        return bool(utc[0] in opens and utc[-1] + step in closes)
    opens, closes = np.setdiff1d(opens, closes), np.setdiff1d(closes, opens)
    is_first, is_last = np.isin(opens, utc), np.isin(closes - step, utc)
    if not is_first.any() or not is_last.any():
        return False
    if np.isin(closes[is_last], utc).mean() <= 1 - _MOST_DAYS:
        return bool(is_first.sum() >= _MOST_DAYS * np.isin(opens + step, utc).sum())
    opens = opens[is_first & np.isin(opens - step, utc) & np.isin(opens + step, utc)]
    if len(opens) < _FEWEST_DAYS_TO_LEAP:
        return False
    before, at, after = _mean_moves(trading, utc, opens[:, None] + step * np.arange(-1, 2))
    return bool(at > 2 * before and at > 0.8 * after)


def _mean_moves(trading: Trading, utc: Ints, minutes: Ints) -> Floats:
    return trading.moves[utc.searchsorted(minutes)].mean(axis=0)
