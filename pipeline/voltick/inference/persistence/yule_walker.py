"""Instrumental-variable Yule-Walker estimates of an AR(p) observed with noise."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from voltick.inference.persistence.estimators import (
    COLLINEAR,
    CONSTANT,
    centred,
    has_full_rank,
    too_short,
)
from voltick.inference.persistence.local_to_unity import half_life
from voltick.inference.persistence.stack import lagged
from voltick.inference.series import UsableSeries, is_constant, standardized
from voltick.results import Result, block, number, sentences
from voltick.settings.estimators import Estimator
from voltick.settings.persistence import PersistenceSettings

_WEAK = (
    "The instruments are too weak to identify every root. The coefficients are unreliable, and "
    "the largest root may be spurious: compare it with estimate_persistence."
)


@dataclass(frozen=True, repr=False)
class YuleWalkerResult(Result):
    """What ``yule_walker_iv`` returns. ``estimate`` is the modulus of the largest root."""

    order: int
    first_lag: int
    n_obs: int
    coefficients: tuple[float, ...] = ()
    estimate: float | None = None
    half_life: float | None = None
    first_stage_f: float | None = None
    """Cragg and Donald's F: the instruments' strength for the worst-predicted mix of the lags."""
    flags: tuple[str, ...] = ()
    note: str | None = None

    def to_frame(self) -> pl.DataFrame:
        """One row."""
        schema = pl.Schema(
            dict.fromkeys(("order", "first_lag", "n_obs"), pl.Int32())
            | {"coefficients": pl.List(pl.Float64), "estimate": pl.Float64()}
            | {"half_life": pl.Float64(), "first_stage_f": pl.Float64()}
            | {"flags": pl.List(pl.String), "note": pl.String()}
        )
        return pl.DataFrame({name: [getattr(self, name)] for name in schema}, schema)

    def summary(self) -> str:
        title = f"Yule-Walker IV for an AR({self.order}), instruments from lag {self.first_lag}"
        if self.estimate is None:
            return block(title, [], [f"No estimate. {self.note}"])
        rows = [
            ("persistence", number(self.estimate)),
            ("half-life", number(self.half_life, ".1f")),
            ("coefficients", ", ".join(map(number, self.coefficients))),
            ("first-stage F", number(self.first_stage_f, ".1f")),
        ]
        return block(title, rows, [self.note])


def fit_yule_walker(sample: UsableSeries, order: int, first_lag: int) -> YuleWalkerResult:
    last_lag = first_lag + order - 1
    n_obs = max(len(sample.values) - last_lag - 1, 0)

    def failed(reason: str) -> YuleWalkerResult:
        return YuleWalkerResult(order, first_lag, n_obs, note=sentences(reason, sample.account()))

    if reason := too_short(len(sample.values), Estimator(f"an AR({order})", first_lag, last_lag)):
        return failed(reason)
    if is_constant(sample.values):
        return failed(CONSTANT)
    series = standardized(sample.values)
    instruments = centred(lagged(series, first_lag, last_lag, n_obs))
    regressors = centred(lagged(series[first_lag:], 0, order - 1, n_obs))
    cross, gram = instruments @ regressors.T, instruments @ instruments.T
    if np.linalg.svd(cross, compute_uv=False)[-1] < 1e-12 * n_obs or not has_full_rank(gram, n_obs):
        return failed(COLLINEAR)
    coefficients = np.linalg.solve(cross, instruments @ centred(series[last_lag + 1 :]))
    radius = float(np.abs(np.roots([1.0, *-coefficients])).max())

    explained = cross.T @ np.linalg.solve(gram, cross)
    unexplained = np.linalg.eigvals(np.linalg.solve(explained, regressors @ regressors.T)).real - 1
    worst = float(unexplained.max())
    strength = (n_obs - order - 1) / order / worst if worst > 1e-12 else None
    is_weak = strength is not None and strength < PersistenceSettings().weak_f
    return YuleWalkerResult(
        order=order,
        first_lag=first_lag,
        n_obs=n_obs,
        coefficients=tuple(coefficients.tolist()),
        estimate=radius,
        half_life=half_life(radius),
        first_stage_f=strength,
        flags=("weak_instruments",) if is_weak else (),
        note=sentences(_WEAK if is_weak else None, sample.account()),
    )
