"""The ``[estimation]`` section."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from voltick.settings.persistence import EstimatorName
from voltick.settings.section import Section


class EstimationSettings(Section):
    """The sample and the headline."""

    start: date | None = None
    """First day of the sample."""
    end: date | None = None
    """Last day of the sample."""
    measure: str = "auto"
    """The headline measure; "auto" prefers rk_parzen_1t, then rk_th2_1t, then rv_5m."""
    estimator: EstimatorName = "iv_4_10"
    """The headline estimator: ols, iv_J, iv_J_K or tsls_J_K, for lags J to K."""
    second_measure: str = "rv_30m"
    """A noisier measure that gets rolling windows, autocorrelations and diagnostics too."""
    drop_short_days: bool = True
    """Leave short days out of estimation. They are measured and stored all the same."""
    short_day_share: float = Field(default=12 / 13, ge=0, le=1)
    """A day is short if its prices span less of a normal session than this: in New York, 6 h."""
    gap_minutes: float = Field(default=30.0, gt=0)
    """A day is flagged if no price comes for longer than this."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        return self
