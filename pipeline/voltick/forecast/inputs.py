"""The daily series that the models read, picked from an asset's measures by fixed rules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import starmap

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Days = NDArray[np.intp]
"""Positions in the series, ascending."""


@dataclass(frozen=True)
class ForecastInputs:
    """Aligned series over the days whose variance is positive; the others are NaN where absent."""

    measure: str
    dates: NDArray[np.datetime64]
    variance: Floats
    quarticity: Floats
    jump: Floats
    negative: Floats
    positive: Floats
    returns: Floats
    regressors: Mapping[str, Floats] = field(default_factory=dict)
    """The further terms of har_x, by name."""

    def __len__(self) -> int:
        return len(self.variance)

    def digests(self) -> NDArray[np.int64]:
        """A checksum of each day's date and values, the same on every platform and version."""
        state = self.dates.astype(np.int64).view(np.uint64)
        series = (self.variance, self.quarticity, self.jump, self.negative, self.positive)
        for values in (*series, self.returns, *self.regressors.values()):
            # NaN has many bit patterns, and infinity never occurs.
            state = _scramble(state) ^ np.where(np.isnan(values), np.inf, values).view(np.uint64)
        return _scramble(state).view(np.int64)


def _scramble(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The SplitMix64 finalizer: one to one, so a change in any single value changes the sum."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def companion_sampling(measure: str) -> str:
    """The sampling of the quarticity, bipower variation and semivariances that go with a target."""
    return "1m" if measure.removeprefix("ext_") == "rv_1m" else "5m"


def input_names(measure: str) -> list[str]:
    """Every column that forecasts of this measure can use, itself first."""
    sampling = companion_sampling(measure)
    families = ("rv", "rq", "bv", "jump", "rsv_neg", "rsv_pos")
    return list(dict.fromkeys([measure, *(f"{name}_{sampling}" for name in families), "ret_cc"]))


def is_usable(variance: Floats) -> NDArray[np.bool_]:
    return np.isfinite(variance) & (variance > 0)


def collect_inputs(
    measure: str,
    dates: NDArray[np.datetime64],
    columns: Mapping[str, Floats],
    regressors: Mapping[str, bool] | None = None,
) -> ForecastInputs:
    """Each day's inputs from that day's columns alone, so that no later column can change them.

    The jump is max(rv − bv, 0), or the stored ``jump`` on a day without bv. A missing
    semivariance is rv less the other one. ``regressors`` says of each whether it is logged.
    """
    usable = is_usable(columns[measure])
    sampling = companion_sampling(measure)

    def finite(name: str) -> Floats:
        values = columns[name][usable] if name in columns else np.full(usable.sum(), np.nan)
        return np.where(np.isfinite(values), values, np.nan)

    def companion(family: str) -> Floats:
        return _not_negative(finite(f"{family}_{sampling}"))

    def term(name: str, is_logged: bool) -> tuple[str, Floats]:
        values = finite(name)
        return (
            (f"log_{name}", np.log(np.where(values > 0, values, np.nan)))
            if is_logged
            else (name, values)
        )

    total, negative, positive = companion("rv"), companion("rsv_neg"), companion("rsv_pos")
    return ForecastInputs(
        measure=measure,
        dates=dates[usable],
        variance=finite(measure),
        quarticity=companion("rq"),
        jump=_first_known(np.maximum(total - companion("bv"), 0.0), companion("jump")),
        negative=_first_known(negative, _not_negative(total - positive)),
        positive=_first_known(positive, _not_negative(total - negative)),
        returns=finite("ret_cc"),
        regressors=dict(starmap(term, (regressors or {}).items())),
    )


def _not_negative(values: Floats) -> Floats:
    return np.where(values >= 0, values, np.nan)


def _first_known(preferred: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(preferred), fallback, preferred)
