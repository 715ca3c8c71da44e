"""Prices as whole numbers of a small unit, so that a price on a threshold is judged exactly."""

from dataclasses import dataclass

import numpy as np

from voltick.numerics.segments import Bools, Floats, Segments
from voltick.settings.cleaning import CleaningSettings

HALF_CENT = 0.005
_HALF_PIP = 0.00005
# Rates above this, such as yen to the dollar, have a pip of 0.01.
_LARGEST_SMALL_RATE = 20
# Far beyond any price, yet small enough that no later product overflows.
_LARGEST_PRICE = 1e100


@dataclass(frozen=True)
class Units:
    """For each day: its median raw price, the units in 1, and the outlier floor in units."""

    levels: Floats
    scales: Floats
    floors: Floats

    def whole(self, prices: Floats, days: Segments) -> Floats:
        units = prices * days.broadcast(self.scales)
        units += 0.5
        # A positive price stays positive, so that it has a logarithm.
        return np.maximum(np.floor(units, out=units), 1, out=units)

    def prices(self, units: Floats, days: Segments) -> Floats:
        return units / days.broadcast(self.scales)


def is_price(values: Floats) -> Bools:
    return (values > 0) & (values < _LARGEST_PRICE)


def price_levels(prices: Floats, days: Segments, known: Floats | None = None) -> Floats:
    """Each day's median positive price, where ``known`` has none."""
    levels = np.full(len(days.sizes), np.nan) if known is None else known.copy()
    unknown, positive = [], []
    for day, rows in days.slices():
        if np.isnan(levels[day]):
            unknown.append(day)
            positive.append(prices[rows][is_price(prices[rows])])
    if unknown:
        counts = np.array([len(values) for values in positive])
        levels[unknown] = Segments(counts).median(np.concatenate(positive))
    return levels


def units_for(levels: Floats, settings: CleaningSettings, *, is_fx: bool) -> Units:
    levels = np.where(np.isnan(levels), 1.0, levels)
    extra_decimals = np.clip(-np.floor(np.log10(levels)), 0, 100)
    scales = 10.0 ** (settings.price_decimals + extra_decimals)
    if settings.q4_floor == "auto":
        floors = np.where(is_fx & (levels < _LARGEST_SMALL_RATE), _HALF_PIP, HALF_CENT)
    else:
        floors = np.full(len(levels), settings.q4_floor)
    return Units(levels, scales, np.floor(floors * scales + 0.5))
