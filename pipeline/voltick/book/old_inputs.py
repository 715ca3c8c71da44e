"""Deliveries that came, and yet hold an earlier day's positions or prices."""

from collections.abc import Iterable

import numpy as np

from voltick.book.panel import Panel
from voltick.book.positions import Position

_DAYS = 250
_BY_CHANCE = 1e-4
"""A false alarm in forty years."""
_HABIT = 3
"""So many earlier days without any move show a vendor who fills holidays, or pegged prices."""


def old_positions(positions: Iterable[Position], panel: Panel) -> str | None:
    """A note if they bear a date over a session ago. Many brokers report a day late."""
    stated = {day for own in positions for line in own.lines[:1] for day in line.as_of}
    if not stated or not len(panel.dates):
        return None
    day = min(stated, key=lambda reading: abs(reading - panel.dates[-1].item()))
    if (since := int(np.is_busday(panel.dates[panel.dates > np.datetime64(day)]).sum())) < 2:
        return None
    return (
        f"The positions are dated {day}, {since:,} sessions before the prices. Save the latest "
        "ones, or take the date out of the file."
    )


def repeated_prices(panel: Panel) -> str | None:
    """A note if no position moved on the last day, and chance does not explain it.

    One unchanged close tells nothing, so the checks of a single asset cannot see this.
    """
    returns = panel.returns[-_DAYS:]
    has, is_still = np.isfinite(returns), returns == 0
    is_repeat = (is_still == has).all(axis=1)
    if is_repeat.all() or not is_repeat[-1]:
        return None
    start = np.flatnonzero(~is_repeat)[-1] + 1
    shares = (is_still[:start].sum(axis=0) + 1) / (has[:start].sum(axis=0) + 1)
    chance = np.prod(shares ** is_still[start:].sum(axis=0))
    if chance > _BY_CHANCE or is_repeat[:start].sum() >= _HABIT:
        return None
    return (
        f"No position has moved since the close of {panel.dates[-_DAYS:][start - 1]}, so the "
        "vendor seems to have repeated those prices. Load the right ones."
    )
