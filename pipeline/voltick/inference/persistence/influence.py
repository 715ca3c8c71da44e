"""Whether one day moves an estimate by more than its standard error."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from voltick.inference.persistence.estimators import fit_many
from voltick.inference.series import UsableSeries
from voltick.settings.estimators import Estimator

_CANDIDATES, _NEIGHBOURS = 3, 5
# Among ordinary days a short sample's ends move the estimate too, and that is in its error.
_LEAST_DEVIATIONS = 4 / 0.6745


@dataclass(frozen=True)
class InfluentialDay:
    date: date | None
    estimate_without: float


def influential_day(
    sample: UsableSeries, estimator: Estimator, bandwidth: int | None
) -> InfluentialDay | None:
    """Tries the days that lie farthest from their neighbours' median, each replaced by that.

    A false day inflates the standard error too, so the smaller of the two errors counts.
    """
    values = sample.values
    padded = np.pad(values, _NEIGHBOURS, mode="reflect")
    usual = np.sort(sliding_window_view(padded, 2 * _NEIGHBOURS + 1))[:, _NEIGHBOURS]
    distance = np.abs(values - usual)
    rows = np.argsort(-distance, kind="stable")[:_CANDIDATES]
    if not len(rows := rows[distance[rows] > _LEAST_DEVIATIONS * np.median(distance)]):
        return None
    series = np.tile(values, (len(rows) + 1, 1))
    series[np.arange(1, len(series)), rows] = usual[rows]
    fits = fit_many(series, estimator, bandwidth)
    moved = np.abs(fits.estimate[1:] - fits.estimate[0]) / np.minimum(
        fits.std_error[1:], fits.std_error[0]
    )
    worst = int(np.nan_to_num(moved).argmax())
    if not moved[worst] > 1:
        return None
    return InfluentialDay(sample.date_at(rows[worst]), float(fits.estimate[worst + 1]))
