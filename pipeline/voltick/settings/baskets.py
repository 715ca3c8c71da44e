"""The ``[baskets.NAME]`` sections."""

from collections.abc import Iterable
from typing import Any, Literal, get_args

from pydantic import Field, field_validator

from voltick.settings.section import Section

Covariance = Literal[
    "rcov_1m",
    "rcov_5m",
    "rcov_5m_ss",
    "bpcov_5m",
    "thcov_5m",
    "semicov_pos_5m",
    "semicov_neg_5m",
    "semicov_mixed_5m",
    "kernel_1t",
    "composite_1t",
    "preavg_1t",
    "hy_1t",
]
COVARIANCES: tuple[Covariance, ...] = get_args(Covariance)
EVERY_ASSET = "*"
MOST_MEMBERS, MOST_WITH_COVARIANCES = 5000, 200
_MOST_FOR_EVERY_MEASURE = 30


class BasketSettings(Section):
    """Assets whose persistence is pooled, with their covariances. Each has its own section."""

    symbols: tuple[str, ...] = ()
    """From 2 to 5,000 assets; "*" stands for all others. Up to 200 that have ticks or bars get
    covariances. The first is the market, on which betas are taken."""
    headline: Literal[
        "auto",
        "composite_1t",
        "kernel_1t",
        "preavg_1t",
        "hy_1t",
        "rcov_1m",
        "rcov_5m",
        "rcov_5m_ss",
        "bpcov_5m",
        "thcov_5m",
    ] = "auto"
    """The measure behind betas and forecasts; "auto" is composite_1t, or rcov_5m_ss with bars."""
    measures: tuple[Covariance, ...] = ()
    """Measures beside the headline. Empty is all of them, or above 30 members just rcov_5m."""
    min_overlap_seconds: int = Field(default=3600, ge=60)
    """A day on which the members are open together for less than this gets nulls."""

    @field_validator("symbols", mode="before")
    @classmethod
    def _listed(cls, symbols: Any) -> Any:
        return (symbols,) if symbols == EVERY_ASSET else symbols

    @field_validator("symbols")
    @classmethod
    def _within_limits(cls, symbols: tuple[str, ...]) -> tuple[str, ...]:
        if len(symbols) > MOST_MEMBERS:
            raise ValueError(too_many(len(symbols)))
        if len(set(symbols)) < max(len(symbols), 1 if EVERY_ASSET in symbols else 2):
            raise ValueError('a basket needs "*", or two or more members, each listed once')
        return symbols

    def members_among(self, assets: Iterable[str]) -> tuple[str, ...]:
        """With "*" replaced by those of these assets that are not named, in alphabetical order."""
        if EVERY_ASSET not in self.symbols:
            return self.symbols
        place, others = self.symbols.index(EVERY_ASSET), sorted(set(assets) - set(self.symbols))
        return (*self.symbols[:place], *others, *self.symbols[place + 1 :])

    def chosen_headline(self, bar_seconds: int) -> str:
        """``bar_seconds`` is the longest bar of any member, and 0 if all have ticks."""
        if self.headline != "auto":
            return self.headline
        return "rcov_5m" if bar_seconds > 60 else "rcov_5m_ss" if bar_seconds else "composite_1t"

    def chosen_measures(self, headline: str) -> tuple[str, ...]:
        is_large = len(self.symbols) > _MOST_FOR_EVERY_MEASURE
        wanted = self.measures or (("rcov_5m",) if is_large else COVARIANCES)
        return tuple(name for name in COVARIANCES if name in wanted or name == headline)


def too_many(count: int) -> str:
    return f"a basket holds at most {MOST_MEMBERS:,} members, not {count:,}. Split it into several"
