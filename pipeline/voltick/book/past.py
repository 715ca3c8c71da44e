"""What the present positions would have been forecast to risk, and would have made, in the past."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.book.correlations import Correlations
from voltick.book.panel import Panel
from voltick.forecast.risk import scalable_moves
from voltick.numerics.segments import Floats

_LONGEST_CLOSURE = 5
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Past:
    """The days on which the book can be said to have been held."""

    days: pl.DataFrame
    """``date``, and the book's forecast ``volatility`` and ``profit``."""
    losses: Floats
    """Each day's loss in its forecast standard deviations."""
    moves: Floats
    """By day and position: the move expected of it when the book gains one such deviation."""


def past_outcomes(
    panel: Panel,
    values: Floats,
    correlations: Correlations,
    intraday: Iterable[tuple[int, Floats]] = (),
) -> Past:
    """On a day before a position's time, the other positions stand in for the whole book.

    ``intraday`` has a basket's correlations for those of the panel's days that have some.
    """
    takes_part = np.isfinite(panel.returns) & correlations.is_known[:-1]
    volatilities = np.where(takes_part, panel.volatilities[:-1], 0.0)
    exposures = values * volatilities
    pulls, is_due = exposures.copy(), _is_mostly_open(panel, values, correlations, exposures)
    is_pending = is_due & (takes_part.sum(axis=1) > 1)
    for day, matrix in intraday:
        if is_pending[day]:
            pulls[day], is_pending[day] = correlations.pulls(day, exposures[day], matrix), False
    for day in np.flatnonzero(is_pending).tolist():
        pulls[day] = correlations.pulls(day, exposures[day])
    variances = np.vecdot(pulls, exposures)
    counts = is_due & has_risk(variances, exposures)
    deviations = np.sqrt(variances[counts])
    returns = np.where(takes_part, panel.returns, 0.0)[counts]
    outcomes = {
        "date": panel.dates[counts],
        "volatility": deviations,
        "profit": (np.expm1(returns) * values).sum(axis=1),
    }
    return Past(
        pl.DataFrame(outcomes),
        -(scalable_moves(returns) * values).sum(axis=1) / deviations,
        (volatilities * pulls)[counts] / deviations[:, None],
    )


def has_risk(variances: Floats | float, exposures: Floats) -> np.ndarray:
    """Not if the book is flat, or is hedged with a copy of itself."""
    return variances > _ROUNDING * np.vecdot(exposures, exposures)


def _is_mostly_open(
    panel: Panel, values: Floats, correlations: Correlations, exposures: Floats
) -> np.ndarray:
    """Whether half of the exposure had a return. Else a coin's weekends would speak for stocks."""
    days = np.arange(len(panel.dates))[:, None]
    traded_on = np.maximum.accumulate(np.where(np.isfinite(panel.returns), days, 0), axis=0)
    is_alive = correlations.is_known[:-1] & (days - traded_on <= _LONGEST_CLOSURE)
    whole = np.where(is_alive, np.abs(values) * panel.volatilities[:-1], 0.0).sum(axis=1)
    return 2 * np.abs(exposures).sum(axis=1) >= whole
