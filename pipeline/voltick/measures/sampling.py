"""Clock, tick and subsampled prices of a batch of days, and what their measures share."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from voltick.measures.family import CLOCK_SECONDS, SUBSAMPLED_MINUTES, TICK_STEPS
from voltick.measures.grouped_sums import evaluate
from voltick.measures.paths import Paths, ends_of_cells, last_in_each_cell
from voltick.measures.session_prices import SECOND, SessionPrices
from voltick.numerics.caching import cached_property
from voltick.numerics.segments import Bools, Floats, Ints, Segments
from voltick.settings.measures import MeasureSettings

# Each grid is thinned from the coarsest one that contains it.
_FINER = {
    "5s": "1s",
    "30s": "5s",
    "1m": "30s",
    "5m": "1m",
    "10m": "5m",
    "15m": "5m",
    "30m": "15m",
    "1h": "30m",
    "4h": "1h",
    "5t": "1t",
    "10t": "5t",
    "20t": "10t",
    "50t": "10t",
}
_STEPS = CLOCK_SECONDS | TICK_STEPS
# The expressions computed at each sampling. Samplings that need the same ones share a query.
_PLAIN = ("rv", "bv", "rsv_neg", "rsv_pos", "jv", "sjv")
_ROBUST = (*_PLAIN, "medrv", "minrv")
_TESTS = ("rq", "tpq", "medrq", "rskew", "rkurt", "rv_se", "bns_z", "bns_p", "jump", "cont")
_SUMS = {
    _PLAIN: (*TICK_STEPS, *SUBSAMPLED_MINUTES),
    _ROBUST: ("1s", "5s", "30s", "10m"),
    ("rv",): ("1h", "4h"),
    _ROBUST + _TESTS: ("1m", "5m", "15m", "30m"),
}


class SessionBatch:
    """Unbroken sessions of at least four prices, sampled on demand."""

    def __init__(self, prices: SessionPrices, settings: MeasureSettings) -> None:
        self.prices, self.settings = prices, settings
        self.memo: dict[object, Any] = {}
        self._paths: dict[tuple[str, bool], Paths] = {}
        self._samples: dict[str, list[SampledSessions]] = {}
        days = prices.days
        # Logs relative to the first price keep two more digits of a small return.
        self.level: Floats = np.log(prices.price / days.spread(prices.price[days.first]))

    @cached_property
    def second(self) -> Ints:
        """The first whole second at or after each price; 0 for a day's first, which opens it."""
        second = (self.prices.elapsed + (SECOND - 1)) // SECOND
        second[self.prices.days.first] = 0
        return second

    def paths(self, sampling: str, *, averaged_ends: bool = False) -> Paths:
        """The prices at a clock or tick sampling; see ``_averaged_ends`` for the option."""
        key = (sampling, averaged_ends)
        if key not in self._paths:
            days = self.prices.days
            if sampling == "1s":
                seconds = (self.prices.duration + (SECOND - 1)) // SECOND
                paths = last_in_each_cell(days, self.second, self.level, seconds)
            elif sampling == "1t":
                paths = self._averaged_ends() if averaged_ends else Paths.of_ticks(days, self.level)
            else:
                finer = _FINER[sampling]
                paths = self.paths(finer, averaged_ends=averaged_ends)
                paths = paths.every(_STEPS[sampling] // _STEPS[finer])
            self._paths[key] = paths
        return self._paths[key]

    def samples(self, sampling: str) -> list["SampledSessions"]:
        """The grids over which a measure is averaged: one, unless it is subsampled."""
        if sampling not in self._samples:
            names, alike = next(item for item in _SUMS.items() if sampling in item[1])
            wanted = [name for name in alike if name == sampling or self.can_give(name).any()]
            grids = [(name, grid) for name in wanted for grid in self.grids(name)]
            sums = evaluate(names, [grid for _, grid in grids], self.settings.jump_test_level)
            for (name, grid), values in zip(grids, sums, strict=True):
                self._samples.setdefault(name, []).append(SampledSessions(self, name, grid, values))
        return self._samples[sampling]

    def grids(self, sampling: str) -> list[Paths]:
        if step := SUBSAMPLED_MINUTES.get(sampling):
            return [self.paths("1m").every(step, offset) for offset in range(step)]
        return [self.paths(sampling)]

    def can_give(self, sampling: str) -> Bools:
        """Ticks give every sampling; bars only clocks that fall on their ends."""
        width = self.prices.bar_seconds
        if sampling in TICK_STEPS:
            return width == 0
        seconds = CLOCK_SECONDS["1m" if sampling in SUBSAMPLED_MINUTES else sampling]
        return (width == 0) | (self.is_aligned & (seconds % np.maximum(width, 1) == 0))

    @cached_property
    def is_aligned(self) -> Bools:
        """False on a day whose bars do not end whole bar lengths after the open, unless they are
        as long as the only sampling that they give, and each ends in an interval of its own."""
        width, days = self.prices.bar_seconds, self.prices.days
        if not width.any():
            return width == 0
        remainder = self.prices.elapsed % days.spread(np.maximum(width * SECOND, 1))
        # The close may cut the last bar short.
        remainder[days.last] *= self.prices.elapsed[days.last] != self.prices.duration
        interval = -(-self.prices.elapsed // days.spread(np.maximum(width * SECOND, 1)))
        is_shared = np.append(False, np.diff(interval) == 0)
        is_shared[days.first] = is_shared[days.first + 1] = False
        are_apart = (width >= CLOCK_SECONDS["30m"]) & ~np.maximum.reduceat(is_shared, days.first)
        return (np.maximum.reduceat(remainder, days.first) == 0) | are_apart

    def _averaged_ends(self) -> Paths:
        """The first two log prices replaced by their mean, and the last two likewise."""
        days, level = self.prices.days, self.level.copy()
        level[days.first + 1] = (level[days.first] + level[days.first + 1]) / 2
        level[days.last - 1] = (level[days.last] + level[days.last - 1]) / 2
        inner = np.delete(level, np.concatenate([days.first, days.last]))
        return Paths.of_ticks(Segments(days.sizes - 2), inner)


class SampledSessions:
    """What a measure's function is given: one sampling of a batch."""

    def __init__(
        self, batch: SessionBatch, sampling: str, paths: Paths, sums: dict[str, Floats]
    ) -> None:
        # The batch holds its samples, and a cycle would keep every batch's arrays in memory.
        self.batch: SessionBatch = weakref.proxy(batch)
        self.sampling, self.paths = sampling, paths
        self.sums = sums
        """The measures that are Polars expressions, by name."""
        self.settings = batch.settings
        self.n_returns = paths.n_returns
        self.sum = paths.days.sum
        self.memo: dict[object, Any] = {}


_Owner = TypeVar("_Owner", SessionBatch, SampledSessions)
_Result = TypeVar("_Result")


def shared(function: Callable[[_Owner], _Result]) -> Callable[[_Owner], _Result]:
    """Compute once for each sample or batch, because several measures need the result."""

    @wraps(function)
    def remembered(owner: _Owner) -> _Result:
        if function not in owner.memo:
            owner.memo[function] = function(owner)
        return owner.memo[function]

    return remembered


@shared
def empty_minutes(batch: SessionBatch) -> Floats:
    """The share of each day's minutes in which no price is stamped."""
    days, minute = batch.prices.days, (batch.prices.elapsed + (60 * SECOND - 1)) // (60 * SECOND)
    n_minutes = batch.paths("1m").n_returns
    filled = ends_of_cells(days, minute)[1].sizes - (minute[days.first] == 0)
    return (n_minutes - filled) / n_minutes
