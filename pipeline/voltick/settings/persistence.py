"""The ``[persistence]`` section."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, PositiveInt, model_validator

from voltick.settings.estimators import PAPER_ESTIMATORS, Estimator
from voltick.settings.section import Section


def _known_estimator(name: str) -> str:
    return Estimator.parse(name).name


def _tabulated(level: float) -> float:
    if level not in (0.9, 0.95, 0.99):
        raise ValueError("the level must be 0.9, 0.95 or 0.99")
    return level


def _ascending(lags: tuple[int, int]) -> tuple[int, int]:
    if lags[0] > lags[1]:
        raise ValueError(f"the first lag ({lags[0]}) is beyond the last ({lags[1]})")
    return lags


EstimatorName = Annotated[str, AfterValidator(_known_estimator)]
LagRange = Annotated[tuple[PositiveInt, PositiveInt], AfterValidator(_ascending)]


class PersistenceSettings(Section):
    """The persistence estimators."""

    measures: tuple[str, ...] = ("auto",)
    """Names or patterns ("rv_*") to estimate beside the headline; "auto" is variances and
    spreads."""
    estimators: tuple[EstimatorName, ...] = PAPER_ESTIMATORS
    """Estimators beside the headline one: ols, iv_J, iv_J_K or tsls_J_K, for lags J to K."""
    level: Annotated[float, AfterValidator(_tabulated)] = 0.95
    """The confidence level of the intervals: 0.9, 0.95 or 0.99."""
    bandwidth: PositiveInt | None = None
    """The Parzen bandwidth of the standard errors. Unset: the square root of the sample size."""
    weak_f: float = Field(default=10.0, ge=0)
    """A first-stage F below this flags weak instruments."""
    short_sample: int = Field(default=250, ge=0)
    """Fewer rows than this flag a short sample."""
    long_gap: int = Field(default=10, ge=0)
    """A hole of more sessions than this is flagged."""
    max_share_left_out: float = Field(default=0.1, ge=0, le=1)
    """A larger share of missing or unusable sessions is flagged."""
    near_lags: LagRange = (4, 10)
    """The first and last of the near lags in the check for a slower component."""
    far_lags: LagRange = (15, 30)
    """The first and last of the far lags in that check."""
    far_lag_critical_value: float = Field(default=1.645, gt=0)
    """A far-lag statistic above this flags a slower component; 1.645 is a 5% test."""
    rolling_window: int = Field(default=750, ge=50)
    """Days in a rolling window."""
    rolling_step: PositiveInt = 21
    """Days from the end of one rolling window to the end of the next."""
    rolling_estimators: tuple[EstimatorName, ...] = ("ols",)
    """Estimators for the rolling windows, beside the headline one."""
    acf_instrument_lags: LagRange = (4, 10)
    """The first and last instrument lag of the latent autocorrelation function."""
    acf_max_lag: PositiveInt | None = None
    """Its longest lag. Unset: 250, or a quarter of the sample if that is less."""

    @model_validator(mode="after")
    def _far_beyond_near(self) -> Self:
        if self.far_lags[0] <= self.near_lags[0]:
            raise ValueError("far_lags must start later than near_lags")
        return self
