"""Components from a notebook. Series are taken as by ``estimate_persistence``."""

from typing import Any

from voltick.errors import UsageError
from voltick.inference.components.result import (
    MOST_VALUES,
    ComponentsResult,
    components_of,
    why_unfit,
)
from voltick.inference.series import UsableSeries, read_series
from voltick.inputs.panels import daily_function


@daily_function("series", data="series")
def estimate_components(
    series: Any, *, measure: str | None = None, log: bool = True, dates: Any = None
) -> ComponentsResult:
    """How long a move in volatility lasts, whether it has one root, two, or long memory.

    Parameters
    ----------
    series
        From 250 to 100,000 values, one a day. A panel gives a ``PanelResult``.
        Its second name is ``data``.
    measure, log, dates
        As for ``estimate_persistence``.

    Returns
    -------
    ComponentsResult
        Each model's fit, and how long a move lasts.

    Notes
    -----
    Each model, with white noise beside it, minimizes Q = Σ n (ln f + P/f) over bins of the squared
    cosine transform P at periods above six days. With V the fitted variogram, the share of a
    month's move that remains after h days is R(h) = [V(h+22) − V(h+5)] / [V(22) − V(5)]. An
    interval holds the values that raise Q by at most 4.5, after allowing for changing variance.

    References
    ----------
    Müller and Watson (2008), Econometrica 76(5). Hurvich, Moulines and Soulier (2005),
    Econometrica 73(4). Bolko, Christensen, Pakkanen and Veliyev (2023), J. Econometrics 235(2).
    """
    return components_of(within_limit(read_series(series, measure, log)))


def within_limit(sample: UsableSeries) -> UsableSeries:
    """The sample, unless it is too long to fit."""
    if len(sample.values) > MOST_VALUES:
        raise UsageError(str(why_unfit(sample)))
    return sample
