"""What every model returns."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from voltick.forecast.inputs import Floats

NOT_CONVERGED = "the search for the likelihood's maximum did not converge"


class Predictions:
    """A model's forecasts, filled in as it runs: a row for each day, a column for each horizon."""

    def __init__(self, n_days: int, n_horizons: int) -> None:
        shape = (n_days, n_horizons)
        self.variance: Floats = np.full(shape, np.nan)
        self.return_variance: Floats = np.full(shape, np.nan)
        self.notes: NDArray[np.object_] = np.full(shape, None, dtype=object)
        self.flags: dict[str, NDArray[np.bool_]] = defaultdict(lambda: np.zeros(shape, dtype=bool))


@dataclass(frozen=True)
class Coefficient:
    """One parameter of a fit; the fields are columns of ``forecast_coefficients``."""

    term: str
    estimate: float | None
    n_obs: int
    horizon: int = 1
    std_error: float | None = None
    p_value: float | None = None
    newey_west_lags: int | None = None
    r_squared: float | None = None
    note: str | None = None


class CannotFit(Exception):
    """A window on which a model has no fit; the message is the reason that users see."""
