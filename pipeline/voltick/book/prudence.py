"""Where a position is in doubt, the reading that gives the book more risk.

That is not always the larger one: a false crash in a hedge would make it seem to hedge more.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np

from voltick.book.panel import Panel
from voltick.numerics.segments import Floats

_REMEMBERED_DAYS = 60
"""After this many, a forecast has all but forgotten a day."""


def volatilities_before(panel: Panel, days_in_doubt: Sequence[Sequence[date]]) -> Floats:
    """Each position's forecast from before its first recent day in doubt, if that was lower."""
    volatilities = panel.next_volatilities
    for place, days in enumerate(days_in_doubt):
        rows = panel.dates.searchsorted(np.array(days, "M8[D]"))
        if len(recent := rows[rows >= len(panel.dates) - _REMEMBERED_DAYS]):
            before = panel.volatilities[recent.min(), place]
            volatilities[place] = np.fmin(volatilities[place], before)
    return volatilities


def is_riskier(exposures: Floats, others: Floats, correlations: Floats) -> np.ndarray:
    """For each position in turn, whether its other exposure raises the book's variance."""
    chosen = exposures.copy()
    for place in np.flatnonzero(others != exposures):
        step = others[place] - exposures[place]
        if step * (2 * correlations[place] @ chosen + step) > 0:
            chosen[place] = others[place]
    return chosen != exposures
