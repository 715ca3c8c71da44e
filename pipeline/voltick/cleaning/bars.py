"""Intraday bars: steps P1 and P2, then the prices that they stand for."""

from dataclasses import dataclass

import numpy as np

from voltick.cleaning.placement import Placed
from voltick.cleaning.steps import Counts
from voltick.cleaning.ticks import Ticks, merge_stamps, opens_stamp
from voltick.cleaning.units import Units, is_price, price_levels, units_for
from voltick.numerics.segments import Ints, Segments
from voltick.sessions.clocks import SECOND
from voltick.settings.cleaning import CleaningSettings


@dataclass(frozen=True)
class BarOutcome:
    units: Units
    prices: Ticks
    counts: Counts
    lengths: Ints
    """The length in seconds of the bars used on each day; 0 if it has none."""


def clean_bars(
    raw: Placed, edges: Ints, settings: CleaningSettings, *, is_quote: bool
) -> BarOutcome:
    """Each close at its bar's end, after the first open of the day and of each break's end.

    Only a day's shortest bars of the wanted kind are used. ``edges`` are its session's.
    """
    day_of = raw.days.owner
    lengths = np.nan_to_num(raw.numbers("length")).astype(np.int64)
    is_wanted = (raw.is_set("is_quote") == is_quote) & (lengths > 0)
    shortest = np.zeros(len(edges), np.int64)
    for day, own in raw.days.slices():
        if is_wanted[own].any():
            shortest[day] = lengths[own][is_wanted[own]].min()
    is_wanted &= lengths == shortest[day_of]

    ends = raw.utc + lengths * SECOND
    stretch = np.full(len(ends), -1)
    for index in range(0, edges.shape[1], 2):
        stretch[(edges[day_of, index] <= raw.utc) & (ends <= edges[day_of, index + 1])] = index
    is_inside = is_wanted & raw.in_session & (stretch >= 0)

    opens, closes = raw.numbers("open"), raw.numbers("close")
    levels = price_levels(np.where(is_wanted, closes, 0), raw.days)
    units = units_for(levels, settings, is_fx=False)
    is_valid = is_inside & is_price(closes)
    closing = Ticks(raw.days, ends, {"price": closes}).where(is_valid)
    is_distinct = opens_stamp(closing)

    # A bar delivered twice leads with both copies; they merge below, like its closes.
    rows = np.flatnonzero(is_valid)
    starts_stretch = np.diff(day_of[rows] * edges.shape[1] + stretch[rows], prepend=-1) != 0
    leading = rows[starts_stretch[is_distinct][np.cumsum(is_distinct) - 1]]
    leading = leading[is_price(opens[leading])]
    owners = np.concatenate([day_of[leading], day_of[rows]])
    utc = np.concatenate([raw.utc[leading], closing.utc])
    order = np.lexsort((utc, owners))
    days = Segments(np.bincount(owners, minlength=len(edges)))
    prices = units.whole(np.concatenate([opens[leading], closes[rows]])[order], days)

    counts = {
        "raw": raw.days.count(is_wanted),
        "P1": raw.days.count(is_inside),
        "P2": closing.days.count(is_distinct),
    }
    merged = merge_stamps(Ticks(days, utc[order], {"price": prices}))
    return BarOutcome(units, merged, counts, shortest)
