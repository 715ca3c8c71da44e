"""The ``[forecasts]`` section."""

from typing import Literal, Self, get_args

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator, model_validator

from voltick.settings.section import Section

Model = Literal[
    "random_walk", "har", "har_log", "harq", "har_jumps", "har_semivariance", "heavy", "kalman"
]
MODELS: tuple[Model, ...] = get_args(Model)
BENCHMARKS = ("har", "random_walk")
RETURN_MODELS = ("realized_gjr", "gjr_garch", "ewma")
RETURN_BENCHMARKS = RETURN_MODELS[1:]
LEAST_ROWS = 30
"""No fit, interval or score rests on fewer observations."""


class ForecastSettings(Section):
    """Forecasts of daily variance and their scoreboard."""

    enabled: bool = True
    """Make forecasts at all."""
    measure: str = Field(default="auto", min_length=1)
    """The measure to forecast; "auto" is rv_5m if the asset has it, else the headline."""
    models: tuple[Model, ...] = MODELS
    """The models to run; the benchmarks har and random_walk always are."""
    regressors: tuple[str, ...] = ()
    """Daily columns, such as an attached VIX, that the further model har_x adds to har_log."""
    horizons: tuple[PositiveInt, ...] = Field(default=(1, 5, 22), min_length=1)
    """The numbers of sessions ahead over which variance is averaged."""
    lags: tuple[PositiveInt, ...] = Field(default=(1, 5, 22), min_length=1)
    """The lengths, in sessions, of the past averages in the HAR models."""
    min_days: int = Field(default=250, ge=100)
    """The days of history that a model needs before its first forecast; at least the longest lag
    and horizon plus 30."""
    window: int = Field(default=1000, ge=100, le=100_000)
    """The most days in a fit, and the most past errors behind an interval. More than the history
    gives an expanding window."""
    refit_days: PositiveInt = 63
    """Days between fits of heavy and kalman; the HAR models are fitted every day."""
    level: float = Field(default=0.95, ge=0.5, le=0.99)
    """The level of the forecast intervals and of the filtered volatility's band."""
    newey_west_lags: NonNegativeInt | Literal["auto"] = "auto"
    """Lags in Newey-West errors and Diebold-Mariano tests; "auto" is max(5, 2 x horizon)."""
    out_of_range: Literal["recent_mean", "window_mean"] = "recent_mean"
    """What replaces a HAR forecast in levels that leaves its window's range, or lies below a
    fifth of each of the last five days: "recent_mean", the mean over the longest lag, or
    "window_mean", the mean outcome of the fit."""
    instrument_lags: tuple[PositiveInt, PositiveInt] = (4, 10)
    """First and last instrument lag of the persistence estimate in the Kalman filter."""
    second_component: Literal["auto", "always", "never"] = "auto"
    """A second component in the Kalman filter: "always", "never", or "auto" to follow the far-lag
    check."""

    @property
    def models_run(self) -> tuple[str, ...]:
        return (*self.models, "har_x") if self.regressors else self.models

    @property
    def days_remembered(self) -> int:
        """The most days before its origin that a forecast's fit can rest on."""
        return self.window + max(self.lags[-1] + self.horizons[-1], self.refit_days)

    @field_validator("horizons", "lags")
    @classmethod
    def _ascending(cls, lengths: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(lengths)))

    @field_validator("regressors", mode="before")
    @classmethod
    def _listed(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @field_validator("models")
    @classmethod
    def _with_benchmarks(cls, models: tuple[Model, ...]) -> tuple[Model, ...]:
        return tuple(model for model in MODELS if model in models or model in BENCHMARKS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        needed = self.lags[-1] + self.horizons[-1] + LEAST_ROWS
        if self.min_days < needed:
            raise ValueError(
                f"a lag of {self.lags[-1]} and a horizon of {self.horizons[-1]} need min_days of "
                f"at least {needed}, not {self.min_days}"
            )
        if self.window < self.min_days:
            raise ValueError(f"window ({self.window}) is below min_days ({self.min_days})")
        if self.instrument_lags[0] > self.instrument_lags[1]:
            raise ValueError(f"instrument_lags {self.instrument_lags} must be in ascending order")
        return self


class ReturnForecastSettings(Section):
    """Forecasts of close-to-close variance. Horizons, windows and level are those of
    [forecasts]."""

    ewma_decay: float = Field(default=0.94, gt=0, lt=1)
    """The weight that the benchmark ewma gives to yesterday's forecast."""
