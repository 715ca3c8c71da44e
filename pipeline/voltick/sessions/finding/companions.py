"""The hours of a thin asset, from those of the busy ones that came in the same file."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from voltick.sessions.clocks import wall_to_utc
from voltick.sessions.finding.decide import Decision
from voltick.sessions.finding.trading import MINUTE, Trading
from voltick.sessions.market import DEFAULT_CALENDAR, market_for
from voltick.settings.market import MarketSettings

_BUSY_MINUTES_A_DAY, _ENOUGH_MINUTES, _LEAST_HELD = 150, 2000, 0.98
_ROUND_THE_CLOCK_SECONDS = 22 * 3600


def is_thin(trading: Trading) -> bool:
    """Whether so few minutes trade that the edges of their session may not show."""
    filled = len(trading.minutes) * max(trading.bar_minutes, 1)
    return filled < min(_BUSY_MINUTES_A_DAY * len(trading.dates), _ENOUGH_MINUTES)


def with_companions(
    own: Decision,
    theirs: Iterable[Decision],
    trading: Trading,
    lacks_zone: bool,
    cache_folder: Path | None,
) -> Decision:
    """Choose the shortest of the companions' sessions that holds a thin asset's rows.

    Parameters
    ----------
    own, theirs
        What was found from its own rows, and from those of each busy companion.
    trading
        Its own evidence.
    lacks_zone
        Whether its stamps do.
    cache_folder
        Where built calendars are noted.

    Returns
    -------
    Decision
        Its own if none holds them.
    """

    def seconds(decision: Decision) -> float:
        """The length of its sessions; infinite if they lose rows."""
        market = market_for(MarketSettings(**decision.chosen), None, cache_folder)
        starts = (trading.minutes - market.is_end_stamped * trading.bar_minutes) * MINUTE
        utc = wall_to_utc(starts, market.clock_of(None if lacks_zone else "UTC"))
        sessions = market.sessions_near(trading.days)
        opens, closes = (np.sort(sessions.edges[:, side::2], axis=None) for side in (0, 1))
        is_held = opens.searchsorted(utc, "right") > closes.searchsorted(utc)
        return float(np.median(sessions.seconds)) if is_held.mean() >= _LEAST_HELD else np.inf

    # Hours that never pause hold any rows, such as those of a thin stock beside a coin.
    is_plain = own.chosen in ({}, {"calendar": DEFAULT_CALENDAR}) and seconds(own) < np.inf
    longest = _ROUND_THE_CLOCK_SECONDS if is_plain else np.inf
    holding = [(length, each) for each in theirs if (length := seconds(each)) < longest]
    if not holding:
        return own
    return replace(min(holding, key=lambda pair: pair[0])[1], is_final=False, earlier=None)
