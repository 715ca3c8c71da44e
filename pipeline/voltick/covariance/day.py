"""One basket-day: its window, and every measure's matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from voltick.covariance.on_clock import ON_CLOCK, clock_covariance
from voltick.covariance.on_ticks import BasketTicks
from voltick.covariance.window import (
    MemberDay,
    in_window,
    laid_end_to_end,
    seconds_of,
    shared_stretches,
)
from voltick.measures.sampling import SessionBatch
from voltick.numerics.segments import Bools, Floats
from voltick.results import raised_flags
from voltick.settings.measures import MeasureSettings

COVARIANCE_VERSION = 1
"""Raise this when any stored value would change."""
_LEAST_PRICES, _THIN_REFRESHES = 10, 500


@dataclass
class BasketDay:
    matrices: dict[str, Floats]
    """A row and a column for each member; NaN where there is no value."""
    is_thin: Bools
    reasons: list[str | None]
    """Why each member has no values."""
    has_bars: bool = False
    flags: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    """Columns of ``basket_days``."""


def relate_day(
    members: Sequence[MemberDay | None],
    measures: Sequence[str],
    settings: MeasureSettings,
    min_overlap_seconds: float,
) -> BasketDay | None:
    """None if no member has a session. A member given as None has no intraday data at all."""
    known = [member for member in members if member]
    if not (sessions := [member.edges for member in known if member.edges is not None]):
        return None
    shape, window = (len(members), len(members)), shared_stretches(sessions)
    reasons: list[str | None] = ["the members are open together too briefly"] * len(members)
    matrices = {name: np.full(shape, np.nan) for name in measures}
    day = BasketDay(matrices, np.zeros(shape, bool), reasons)
    seconds = seconds_of(window)
    day.facts = {"window_seconds": seconds, "n_members": 0}
    day.flags = raised_flags(
        partial_overlap=any(seconds_of(edges) > seconds for edges in sessions),
        other_window=len(sessions) < len(known),
    )
    if seconds < min_overlap_seconds:
        return day
    day.facts |= {"window_open": int(window[0, 0]), "window_close": int(window[-1, 1])}

    prices, bar_seconds = [], []
    for place, member in enumerate(members):
        if member is None or member.edges is None:
            reasons[place] = (
                "a member's market is closed" if member else "a member has no ticks or bars"
            )
        elif len((own := in_window(member, window))[1]) < _LEAST_PRICES:
            reasons[place] = f"a member has under {_LEAST_PRICES} prices in the window"
        else:
            reasons[place] = None
            prices.append(own)
            bar_seconds.append(member.bar_seconds)
    if prices:
        joined = laid_end_to_end(prices, bar_seconds, window)
        day.has_bars, day.facts["n_members"] = any(bar_seconds), len(prices)
        with np.errstate(divide="ignore", invalid="ignore"):
            _fill(day, SessionBatch(joined.spliced(np.ones(len(prices), bool)), settings))
    return day


def _fill(day: BasketDay, batch: SessionBatch) -> None:
    present = [reason is None for reason in day.reasons]
    cells, on_ticks = np.ix_(present, present), day.matrices.keys() - ON_CLOCK.keys()
    for name in day.matrices.keys() - on_ticks:
        day.matrices[name][cells] = clock_covariance(batch, name)
    if on_ticks and not day.has_bars:
        ticks = BasketTicks(batch)
        for name in on_ticks:
            day.matrices[name][cells] = getattr(ticks, name)()
        if on_ticks & {"kernel_1t", "preavg_1t"}:
            day.facts["n_refresh"] = ticks.refreshed.shape[1]
            day.facts["kernel_bandwidth_1t"] = ticks.bandwidth
        if ticks.pair_refreshes is not None:
            day.is_thin[cells] = ticks.pair_refreshes < _THIN_REFRESHES
            np.fill_diagonal(day.is_thin, False)
