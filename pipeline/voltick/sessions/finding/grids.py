"""Whether prices at regular steps hold at their stamps, or close the bars that start there.

They are weighed as bars are. Here is what only a lack of opens brings with it.
"""

from typing import Any

import numpy as np

from voltick.numerics.segments import Ints
from voltick.sessions.clocks import wall_to_utc
from voltick.sessions.finding.trading import MINUTE, Trading
from voltick.sessions.market import Market

_MOST_DAYS, _FEWEST_DAYS_TO_LEAP = 0.8, 5


def keys_of_grid(keys: dict[str, Any]) -> dict[str, Any]:
    """Turn what was found for bars into the same for their closes, whose default is the end.

    Parameters
    ----------
    keys
        Of ``[market]``.

    Returns
    -------
    dict
    """
    others = {key: value for key, value in keys.items() if key != "bar_stamp"}
    return others if keys.get("bar_stamp") == "end" else others | {"grid_stamp": "start"}


def hold_at_their_stamps(trading: Trading, market: Market, clock: str) -> bool:
    """Find whether a grid is one of prices that were sampled at the open and at the close too.

    Parameters
    ----------
    trading
        The evidence, with the grid's step as the length of its bars.
    market, clock
        Its sessions, and the clock of its minutes.

    Returns
    -------
    bool
        True if most days run from a stamp at the open to one at the close, and the first has no
        bar's volume. Amid extended hours, true unless prices leap into the stamp of the open.
    """
    step, utc = trading.step, wall_to_utc(trading.minutes * MINUTE, clock) // MINUTE
    sessions = market.sessions_near(trading.days)
    opens, closes = sessions.opens // MINUTE, sessions.closes // MINUTE
    if market.crosses_midnight or np.isin(closes, opens).any():
        return False
    is_traded = utc.searchsorted(opens) < utc.searchsorted(closes)
    is_whole = np.isin(opens, utc) & np.isin(closes, utc)
    if not is_whole.any() or is_whole.sum() < _MOST_DAYS * is_traded.sum():
        return False
    opens, closes = opens[is_whole], closes[is_whole]
    is_amid_rows = np.isin(opens - step, utc) & np.isin(opens + step, utc)
    if is_amid_rows.sum() >= _FEWEST_DAYS_TO_LEAP:
        return not _leap_into(trading, utc, opens[is_amid_rows])
    goes_on = np.isin(closes + step, utc).mean() > _MOST_DAYS
    return not (goes_on or trading.volume[utc.searchsorted(opens)].any())


def _leap_into(trading: Trading, utc: Ints, opens: Ints) -> bool:
    minutes = opens[:, None] + trading.step * np.arange(-1, 2)
    before, at, after = trading.moves[utc.searchsorted(minutes)].mean(axis=0)
    return bool(at > 1.5 * before and at > 0.8 * after)
