"""A panel in two periods."""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from voltick.inference.components.comparison import ComparisonResult, Split, two_periods
from voltick.inference.components.result import FEWEST_VALUES
from voltick.inference.components.sides import Side
from voltick.inference.pooling.panel import Panel
from voltick.inference.pooling.parts import PoolPart, part_from
from voltick.inference.pooling.spectrum import PooledSpectrum, pooled_spectrum
from voltick.inference.series import Floats, is_daily
from voltick.inputs.daily import Days
from voltick.numerics.caching import cached_property
from voltick.results import sentences


@dataclass(frozen=True, eq=False)
class PanelSide(Side):
    rows: Floats
    days: Days | None

    def __len__(self) -> int:
        return self.rows.shape[1]

    @property
    def dates(self) -> Days | None:
        return self.days

    def only(self, kept: np.ndarray) -> Self:
        days = None if self.days is None else self.days[kept]
        return type(self)(self.rows.compress(kept, axis=1), days)

    def fit_spectrum(self) -> PooledSpectrum | None:
        return pooled_spectrum(self.rows)

    @cached_property
    def components(self) -> PoolPart:
        if len(self) < FEWEST_VALUES or not len(self.rows):
            return PoolPart(note="There are too few days or members to pool.")
        spectrum = cast(PooledSpectrum | None, self.spectrum)
        return part_from(spectrum, is_daily=self.days is None or is_daily(self.days))

    def estimates(self) -> dict[str, float | None]:
        if (move := self.components.half_life) is None:
            return {}
        return {"move_half_life": move.value, "move_lower": move.lower, "move_upper": move.upper}


def panel_periods(panel: Panel, part: str, split: Split) -> ComparisonResult:
    """The test of change in one part of a panel that was balanced over the whole sample."""
    if reason := panel.why_unfit():
        nothing = two_periods(PanelSide(panel.values[:0, :0], None), split)
        return replace(nothing, note=sentences(reason, panel.account()))
    return two_periods(PanelSide(panel.rows_of(part), panel.dates), split, panel.account())
