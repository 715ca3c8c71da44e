"""Runs the catalogue over a batch of days, and says why each null is null."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from voltick.measures.catalogue import FAMILIES
from voltick.measures.family import WHOLE_DAY, Family
from voltick.measures.kernels import kernel_measure
from voltick.measures.sampling import SampledSessions, SessionBatch, shared
from voltick.measures.session_prices import SessionPrices
from voltick.numerics.segments import Bools, Floats

Codes = NDArray[np.uint8]

_BY_SAMPLING: dict[str, list[Family]] = {}
for _family in FAMILIES:
    for _sampling in _family.samplings if _family.function else ():
        _BY_SAMPLING.setdefault(_sampling, []).append(_family)

NAMES = tuple(
    sorted(
        family.measure_name(sampling)
        for sampling, families in _BY_SAMPLING.items()
        for family in families
    )
)
"""Every measure that one session's prices can give, in stored order."""
ROW = {name: row for row, name in enumerate(NAMES)}

NO_PRICES = "no clean prices"
TOO_FEW_PRICES = "too few clean prices"
_TOO_FEW_RETURNS = "too few returns at this sampling"
_NEEDS_TICKS = "needs ticks, and the prices are bars"
_BARS_TOO_COARSE = "the bar length does not divide a sampling that this needs"
_BARS_MISALIGNED = "the bars do not line up with the session's open"
_MANY_ZEROS = "over a tenth of the returns are zero, which imitates jumps"
_FOR_HOURLY_BARS = "given only for bars too long for rv_30m"
_FOR_LONGER_BARS = "given only for bars too long for rv_1h"
_STAND_INS = {"1h": ("30m", _FOR_HOURLY_BARS), "4h": ("1h", _FOR_LONGER_BARS)}
_NEGATIVE = "below zero, as this estimator can be when noise outweighs the day's variance"
NOTES: tuple[str | None, ...] = (
    None,
    NO_PRICES,
    TOO_FEW_PRICES,
    _TOO_FEW_RETURNS,
    _NEEDS_TICKS,
    _BARS_TOO_COARSE,
    _BARS_MISALIGNED,
    _MANY_ZEROS,
    _NEGATIVE,
    _FOR_HOURLY_BARS,
    _FOR_LONGER_BARS,
    *sorted({family.undefined_when for family in FAMILIES}),
)
_CODE = {note: np.uint8(code) for code, note in enumerate(NOTES)}
CAUTIONS = (_CODE[_MANY_ZEROS], _CODE[_NEGATIVE])
"""The notes that stand beside a value."""


@dataclass(frozen=True)
class Results:
    """A row for each of ``NAMES`` and a column a day. Codes but 0 and ``CAUTIONS`` are nulls."""

    values: Floats
    codes: Codes
    """Places in ``NOTES``."""

    @staticmethod
    def absent(n_days: int, note: str) -> "Results":
        shape = (len(NAMES), n_days)
        return Results(np.zeros(shape), np.full(shape, _CODE[note]))

    def place(self, days: NDArray[Any], part: "Results") -> None:
        self.values[:, days] = part.values
        self.codes[:, days] = part.codes


def add_whole_day_values(prices: SessionPrices, results: Results) -> None:
    for family in _BY_SAMPLING[WHOLE_DAY]:
        results.values[ROW[family.name]] = _function(family.function)(prices)
        results.codes[ROW[family.name]] = 0


def sampled_measures(batch: SessionBatch) -> Results:
    """Every measure but the whole-day ones."""
    results = Results.absent(len(batch.prices.duration), TOO_FEW_PRICES)
    # Formulas run on all days at once, also on those too short for them, which get a code.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for sampling in _BY_SAMPLING:
            if sampling != WHOLE_DAY:
                _add_sampling(batch, sampling, results)
    return results


def _add_sampling(batch: SessionBatch, sampling: str, results: Results) -> None:
    unavailable = _unavailable(batch, sampling)
    samples = [] if unavailable.all() else batch.samples(sampling)
    fewest = np.min([sample.n_returns for sample in samples], axis=0) if samples else 0
    for family in _BY_SAMPLING[sampling]:
        row = ROW[family.measure_name(sampling)]
        codes = unavailable
        if family.needs_ticks:
            codes = _unavailable(batch, "1t")
        elif family.also_needs:
            codes = np.where(codes, codes, _unavailable(batch, family.also_needs))
        codes = np.where(codes, codes, (fewest < family.least_returns) * _CODE[_TOO_FEW_RETURNS])
        if not codes.all():
            function = _function(family.function)
            # Starting the sum from +0 also keeps a negative zero from being stored.
            values = sum((function(sample) for sample in samples), 0.0) / len(samples)
            results.values[row] = values
            codes = np.where(codes, codes, ~np.isfinite(values) * _CODE[family.undefined_when])
            if family.misled_by_zeros:
                codes = np.where(codes, codes, _has_many_zeros(samples[0]) * _CODE[_MANY_ZEROS])
            if family.unit == "variance":
                codes = np.where(codes, codes, (values < 0) * _CODE[_NEGATIVE])
        results.codes[row] = codes


@shared
def _has_many_zeros(sample: SampledSessions) -> Bools:
    return sample.sum(sample.paths.returns != 0) < 0.9 * sample.n_returns


def _unavailable(batch: SessionBatch, sampling: str) -> Codes:
    """Why each day's bars cannot give a sampling, or 0."""
    finer, note = _STAND_INS.get(sampling, ("", ""))
    if finer and (is_fine := batch.can_give(finer)).any():
        return np.where(is_fine | ~batch.can_give(sampling), _CODE[note], 0).astype(np.uint8)
    if not batch.prices.bar_seconds.any():
        return np.zeros(len(batch.prices.duration), np.uint8)
    reason = np.where(batch.is_aligned, _CODE[_BARS_TOO_COARSE], _CODE[_BARS_MISALIGNED])
    return ~batch.can_give(sampling) * (_CODE[_NEEDS_TICKS] if sampling.endswith("t") else reason)


@cache
def _function(path: str) -> Callable[[Any], Floats]:
    module, name = path.split(".")
    if module == "expressions":
        return lambda sample: sample.sums[name]
    if module == "kernels":
        return partial(kernel_measure, name)
    return getattr(import_module(f"voltick.measures.{module}"), name)
