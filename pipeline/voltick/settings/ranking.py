"""The ``[ranking]`` section."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from voltick.settings.section import Section

Method = Literal["ff", "ar", "ar_star", "ss", "ss_star"]
METHODS: tuple[Method, ...] = ("ff", "ar", "ar_star", "ss", "ss_star")
NO_REGRESSORS = "none"

_Degrees = Annotated[float, Field(ge=1)]
_Ratio = Annotated[float, Field(gt=0, le=1e8)]


class RankingSettings(Section):
    """The robust confidence sets and instrument rankings."""

    enabled: bool = True
    """Compute the sets and rankings."""
    refresh: Literal["daily", "weekly"] = "daily"
    """Recompute them "daily", or "weekly": from the days up to the last Friday, and only when those
    change."""
    level: float = Field(default=0.9, ge=0.5, le=0.999)
    """The confidence level of every set."""
    headline_instrument: str = Field(default="rv_5m", min_length=1)
    """The instrument of the headline set. Choose it before you see the ranking."""
    methods: tuple[Method, ...] = METHODS
    """The methods to run; ff always runs, and mean strength needs the other four."""
    lags: tuple[Annotated[int, Field(ge=1, le=22)], ...] = Field(default=(1,), min_length=1)
    """Numbers of lags of each instrument; each gets its own ranking. summary shows the first."""
    regressors: tuple[str, ...] = Field(default=(NO_REGRESSORS,), min_length=1)
    """A ranking for each of "none", "sign" (of the last return), a daily column with its transform,
    or a sum such as "sign+ext_vix". summary shows the first."""
    combine: tuple[tuple[str, ...], ...] = ()
    """Instruments to use together as well, such as [["rv_5m", "bv_5m"]]."""
    extra_instruments: tuple[str, ...] = ()
    """Further daily measures to rank, such as rv_30m."""
    max_missing_share: float = Field(default=0.1, ge=0, lt=1)
    """An instrument missing on more than this share of days is not ranked."""
    noise_ratio_interval: tuple[_Ratio, _Ratio] | None = None
    """Your own [lower, upper] for the noise ratio, in place of the estimated interval."""
    split_share: float = Field(default=0.2, ge=0.05, le=0.5)
    """The share of rows on which ss and ss_star fit the instrument."""
    rho1: float | None = Field(default=None, ge=0, le=0.5)
    """A constant alternative autocorrelation for ar_star and ss_star."""
    rho1_multiple: float = Field(default=1.0, ge=0, le=1)
    """That alternative as a multiple of the null value, when rho1 is not given."""
    draws: int = Field(default=99, ge=19, le=9999)
    """Monte Carlo draws for ar_star and ss_star."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """The seed of those draws."""
    t_degrees: _Degrees | None = None
    """Draw Student t errors with these degrees of freedom, in place of normal ones."""
    maximized: bool = False
    """Take the largest Monte Carlo p-value over the Student t errors of maximized_degrees."""
    maximized_degrees: tuple[_Degrees, ...] = Field(default=(3.0, 5.0, 10.0, 30.0), min_length=1)
    """The degrees of freedom that the maximized test tries."""

    @property
    def draw_degrees(self) -> tuple[float, ...]:
        """The degrees of freedom of each Monte Carlo distribution; empty for the normal."""
        if self.maximized:
            return self.maximized_degrees
        return () if self.t_degrees is None else (self.t_degrees,)

    @field_validator("methods", "lags", "regressors", "extra_instruments", mode="before")
    @classmethod
    def _listed(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str | int) else value

    @field_validator("combine", mode="before")
    @classmethod
    def _split_sums(cls, value: Any) -> Any:
        groups = [value] if isinstance(value, str) else value
        if not isinstance(groups, list | tuple):
            return value
        return [_terms(group) if isinstance(group, str) else group for group in groups]

    @field_validator("combine")
    @classmethod
    def _several_each(cls, groups: tuple[tuple[str, ...], ...]) -> tuple[tuple[str, ...], ...]:
        for group in groups:
            if len(group) < 2 or len(set(group)) < len(group):
                raise ValueError(
                    f"{list(group)} must name two or more different instruments, "
                    'as in [["rv_5m", "bv_5m"]]'
                )
        return tuple(dict.fromkeys(groups))

    @field_validator("methods")
    @classmethod
    def _in_order(cls, methods: tuple[Method, ...]) -> tuple[Method, ...]:
        return tuple(method for method in METHODS if method == "ff" or method in methods)

    @field_validator("lags")
    @classmethod
    def _once_each(cls, lags: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(dict.fromkeys(lags))

    @field_validator("regressors")
    @classmethod
    def _well_formed(cls, choices: tuple[str, ...]) -> tuple[str, ...]:
        for choice in choices:
            terms = _terms(choice)
            if "" in terms or (NO_REGRESSORS in terms and len(terms) > 1):
                raise ValueError(f'{choice!r} must be "none", or names joined by "+"')
        return tuple(dict.fromkeys("+".join(_terms(choice)) for choice in choices))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        interval = self.noise_ratio_interval
        if interval and interval[0] > interval[1]:
            raise ValueError(f"noise_ratio_interval {list(interval)} must be [lower, upper]")
        if self.rho1 is not None and self.rho1_multiple != 1:
            raise ValueError("give rho1 or rho1_multiple, not both")
        if self.maximized and self.t_degrees is not None:
            raise ValueError("give maximized or t_degrees, not both")
        fewest = math.ceil(2 / (1 - self.level) - 1e-7) - 1
        if self.draws < fewest and {"ar_star", "ss_star"} & set(self.methods):
            raise ValueError(
                f"{self.draws} draws can never reject at level {self.level}; "
                f"set draws to {fewest} or more"
            )
        return self


def _terms(text: str) -> list[str]:
    return [term.strip() for term in text.split("+")]
