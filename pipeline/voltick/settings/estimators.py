"""Estimators by name, as settings and arguments spell them."""

import re
from dataclasses import dataclass
from typing import Literal

from voltick.errors import UsageError

PAPER_ESTIMATORS = (
    "ols",
    "iv_1",
    "iv_2",
    "iv_3",
    "iv_4",
    "iv_1_10",
    "iv_2_10",
    "iv_3_10",
    "iv_4_10",
    "tsls_4_10",
)

_NAME = re.compile(r"(iv|tsls)_([1-9][0-9]{0,3})(?:_([1-9][0-9]{0,3}))?")


@dataclass(frozen=True)
class Estimator:
    """Which lags of the series are instruments, and how they are combined."""

    name: str
    first_lag: int
    last_lag: int
    weights: Literal["least_squares", "optimal"] = "least_squares"

    @classmethod
    def parse(cls, name: str) -> "Estimator":
        if name == "ols":
            return cls(name, 0, 0)
        match = _NAME.fullmatch(name) if isinstance(name, str) else None
        if match:
            first, last = int(match[2]), int(match[3] or match[2])
            if first <= last:
                is_optimal = match[1] == "iv" and first < last
                return cls(name, first, last, "optimal" if is_optimal else "least_squares")
        raise UsageError(
            f"There is no estimator {name!r}. Use ols, iv_J (lag J as the instrument), iv_J_K "
            "(lags J to K, weighted optimally) or tsls_J_K, with 1 <= J <= K, as in iv_4_10."
        )

    @property
    def n_instruments(self) -> int:
        return self.last_lag - self.first_lag + 1
