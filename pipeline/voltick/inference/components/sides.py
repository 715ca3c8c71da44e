"""One side of a comparison. Nothing is fitted until it is asked for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np

from voltick.inference.components.fit import is_persistent
from voltick.inference.components.result import ComponentsResult, components_of
from voltick.inference.components.spectrum import Spectrum, spectrum_of
from voltick.inference.persistence.assemble import fit_samples
from voltick.inference.persistence.result import PersistenceResult
from voltick.inference.series import UsableSeries, is_constant
from voltick.inputs.daily import Days
from voltick.numerics.caching import cached_property
from voltick.settings.estimators import Estimator
from voltick.settings.persistence import PersistenceSettings
from voltick.tables.components import COMPONENT_FLAGS


class Side(ABC):
    """A series or a panel, over some days."""

    components: Any
    """What it would give on its own."""
    persistence: Any = None
    """Hansen and Lunde's estimate, which only a series has."""

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def dates(self) -> Days | None: ...

    @abstractmethod
    def only(self, kept: np.ndarray) -> Self:
        """On the days that the mask keeps."""

    @abstractmethod
    def fit_spectrum(self) -> Spectrum | None:
        """None if nothing varies."""

    @abstractmethod
    def estimates(self) -> dict[str, float | None]:
        """Its own estimates, by the names of a comparison's columns."""

    @cached_property
    def spectrum(self) -> Spectrum | None:
        return self.fit_spectrum()

    @cached_property
    def is_noise(self) -> bool:
        return self.spectrum is not None and not is_persistent(self.spectrum)

    def why_untestable(self) -> str | None:
        if self.spectrum is None:
            return "The series is constant."
        return COMPONENT_FLAGS["no_persistence"].meaning if self.is_noise else None

    def cut(self, count: int) -> tuple[Self, Self]:
        is_before = np.arange(len(self)) < count
        return self.only(is_before), self.only(~is_before)

    def date_at(self, index: int) -> date | None:
        return None if self.dates is None or not len(self) else self.dates[index].item()

    def span(self) -> dict[str, Any]:
        return {"n_obs": len(self), "first_date": self.date_at(0), "last_date": self.date_at(-1)}


@dataclass(frozen=True, eq=False)
class SeriesSide(Side):
    sample: UsableSeries
    estimator: Estimator

    def __len__(self) -> int:
        return len(self.sample.values)

    @property
    def dates(self) -> Days | None:
        raw = self.sample.raw_dates
        return None if raw is None else raw[self.sample.positions]

    def only(self, kept: np.ndarray) -> Self:
        rows = self.sample.positions[kept]
        sample = UsableSeries.screen(
            self.sample.raw[rows],
            log=self.sample.is_logged,
            dates=None if self.dates is None else self.dates[kept],
            missed=np.zeros(len(rows), np.int64),
        )
        return type(self)(sample, self.estimator)

    def fit_spectrum(self) -> Spectrum | None:
        return None if is_constant(self.sample.values) else spectrum_of(self.sample.values)

    @cached_property
    def components(self) -> ComponentsResult:
        return components_of(self.sample)

    @cached_property
    def persistence(self) -> PersistenceResult:
        return fit_samples([self.sample], [self.estimator], PersistenceSettings())[0][0]

    def estimates(self) -> dict[str, float | None]:
        own = {key: getattr(self.persistence, key) for key in ("estimate", "ci_lower", "ci_upper")}
        if (move := self.components.move_half_life) and self.components.d:
            own |= {"move_half_life": move.value, "d": self.components.d.value}
            own |= {"move_lower": move.lower, "move_upper": move.upper}
        return own
