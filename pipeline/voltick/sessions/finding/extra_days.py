"""The days on which an asset traded although the calendar that was found for it is shut."""

from collections.abc import Sequence

import numpy as np

from voltick.sessions.clocks import DAY, wall_to_utc
from voltick.sessions.market import Market

_LEAST_SHARE = 0.25


def days_traded_without_session(
    market: Market, spans: Sequence[tuple[str | None, int, int]]
) -> list[int]:
    """Find the days off on which rows run through a quarter of the usual hours.

    Parameters
    ----------
    market
        Without extra days.
    spans
        Stretches of rows within one date: a clock, and the first and last stamp on it.

    Returns
    -------
    list of int
        Days counted from 1970-01-01.
    """
    parts = [
        wall_to_utc(np.array([s[1:] for s in spans if s[0] == zone]).ravel(), market.clock_of(zone))
        for zone in {span[0] for span in spans}
    ]
    if not parts:
        return []
    starts, ends = np.concatenate(parts).reshape(-1, 2).T
    near = np.unique((starts // DAY)[:, None] + np.arange(-1, 3))
    shut = near[~np.isin(near, market.sessions_near(near).days)]
    if market.name in ("FX", "CMES"):
        shut = shut[(shut + 3) % 7 < 5]  # Their weekends' rows are stale.
    if not shut.size:
        return []
    return [
        int(day)
        for day, (opening, *_, closing) in zip(shut, market.usual_edges(shut), strict=True)
        if (np.minimum(ends, closing) - np.maximum(starts, opening)).max()
        >= _LEAST_SHARE * (closing - opening)
    ]
