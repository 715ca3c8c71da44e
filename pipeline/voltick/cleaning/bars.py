"""Intraday bars: steps P1, P2 and S1, then the prices that they stand for."""

from dataclasses import dataclass

import numpy as np

from voltick.cleaning.false_prices import Marks
from voltick.cleaning.placement import Placed
from voltick.cleaning.steps import Counts
from voltick.cleaning.ticks import Ticks, merge_stamps, opens_stamp
from voltick.cleaning.units import Units, is_price, price_levels, units_for
from voltick.numerics.segments import Bools, Ints, Segments
from voltick.sessions.clocks import SECOND
from voltick.settings.cleaning import CleaningSettings

_LONG_FILLER_SECONDS = 1800


@dataclass(frozen=True)
class Bars:
    """Only a day's shortest bars of the wanted kind are used."""

    raw: Placed
    units: Units
    lengths: Ints
    """The length in seconds of the bars used on each day; 0 if it has none."""
    ends: Ints
    stretch: Ints
    """Which stretch of trading, between the session's breaks, each lies in."""
    is_inside: Bools
    is_valid: Bools
    counts: Counts
    marks: Marks

    def count(self, kept: Bools) -> Ints:
        """A bar that was delivered twice counts once."""
        closing = Ticks(self.raw.days, self.ends, {}).where(kept)
        return closing.days.count(opens_stamp(closing))

    def prices(self, kept: Bools) -> Ticks:
        """Each close at its bar's end, after the first open of the day and of each break's end."""
        raw, rows = self.raw, np.flatnonzero(kept)
        day_of, opens = raw.days.owner, raw.numbers("open")
        leading = self._leading(kept)
        leading = leading[is_price(opens[leading])]
        owners = np.concatenate([day_of[leading], day_of[rows]])
        utc = np.concatenate([raw.utc[leading], self.ends[rows]])
        order = np.lexsort((utc, owners))
        days = Segments(np.bincount(owners, minlength=len(self.lengths)))
        values = np.concatenate([opens[leading], raw.numbers("close")[rows]])[order]
        return merge_stamps(Ticks(days, utc[order], {"price": self.units.whole(values, days)}))

    def behind(self, prices: Ticks, chosen: Bools, kept: Bools) -> Bools:
        """The bars that gave the chosen ones among ``prices(kept)``."""
        found, days = np.zeros(len(kept), bool), self.raw.days
        for day in np.flatnonzero(prices.days.count(chosen)).tolist() if chosen.any() else ():
            own = slice(prices.days.first[day], prices.days.last[day] + 1)
            rows, instants = (
                slice(days.first[day], days.last[day] + 1),
                prices.utc[own][chosen[own]],
            )
            opened = np.setdiff1d(instants, self.ends[rows][kept[rows]])
            found[rows] = np.isin(self.ends[rows], instants) | np.isin(self.raw.utc[rows], opened)
        return found & kept

    def outside_own_range(self, share: float) -> Bools:
        """Bars with a price in use that lies so far beyond their own high and low."""
        raw = self.raw
        low, high = raw.numbers("low") * (1 - share), raw.numbers("high") * (1 + share)
        closes, opens = raw.numbers("close"), raw.numbers("open")
        is_off = (closes < low) | (closes > high)
        leading = self._leading(self.is_valid)
        is_off[leading] |= (is_price(opens) & ((opens < low) | (opens > high)))[leading]
        is_off &= self.is_valid & (low > 0) & (low < high)
        # Where many are, it is the highs and lows that are on another basis.
        return is_off & raw.days.spread(4 * raw.days.count(is_off) < raw.days.sizes)

    def _leading(self, kept: Bools) -> Ints:
        """A bar delivered twice leads with both copies, which merge as its closes do."""
        rows = np.flatnonzero(kept)
        is_distinct = opens_stamp(Ticks(self.raw.days, self.ends, {}).where(kept))
        starts_stretch = np.diff(self.stretch[rows], prepend=-1) != 0
        return rows[starts_stretch[is_distinct][np.cumsum(is_distinct) - 1]]


def place_bars(
    raw: Placed, edges: Ints, is_own_contract: Bools, settings: CleaningSettings, *, is_quote: bool
) -> Bars:
    """``edges`` are those of each day's session."""
    day_of = raw.days.owner
    lengths = np.nan_to_num(raw.numbers("length")).astype(np.int64)
    is_wanted = (raw.is_set("is_quote") == is_quote) & (lengths > 0)
    shortest = np.zeros(len(edges), np.int64)
    for day, own in raw.days.slices():
        if is_wanted[own].any():
            shortest[day] = lengths[own][is_wanted[own]].min()
    is_wanted &= lengths == shortest[day_of]

    ends = raw.utc + lengths * SECOND
    is_followed = np.append((raw.utc[1:] <= ends[:-1]) & (np.diff(day_of) == 0), False)[: len(ends)]
    stretch = np.full(len(ends), -1)
    for index in range(0, edges.shape[1], 2):
        start, end = edges[day_of, index], edges[day_of, index + 1]
        # Where no bar follows, trading ended with the session, which cut this one short.
        is_within = (start <= raw.utc) & (raw.utc < end) & ((ends <= end) | ~is_followed)
        ends = np.where(is_within, np.minimum(ends, end), ends)
        stretch[is_within] = (day_of * edges.shape[1] + index)[is_within]
    is_inside = is_wanted & raw.in_session & (stretch >= 0)

    closes = raw.numbers("close")
    units = units_for(price_levels(np.where(is_wanted, closes, 0), raw.days), settings, is_fx=False)
    is_valid = is_inside & is_price(closes)
    counts = {"raw": raw.days.count(is_wanted), "P1": raw.days.count(is_inside)}
    bars = Bars(raw, units, shortest, ends, stretch, is_inside, is_valid, counts, {})
    counts["P2"] = bars.count(is_valid)
    if not is_own_contract.all():
        is_valid &= is_own_contract
        counts["P3"] = bars.count(is_valid)
    if settings.remove_filler and (is_filler := _filler(raw, is_valid)).any():
        is_valid &= ~is_filler
        counts["S1"] = bars.count(is_valid)
        runs = Segments.of_runs(np.where(is_filler, day_of, -1))
        seconds = runs.sizes * lengths[runs.first] * is_filler[runs.first]
        for run in np.flatnonzero(seconds >= _LONG_FILLER_SECONDS).tolist():
            sentence = (
                f"S1 removed flat bars without volume, {seconds[run] / 60:,.0f} minutes in a row."
            )
            bars.marks[int(day_of[runs.first[run]])] = {"filler_bars": sentence}
    return bars


def _filler(raw: Placed, is_valid: Bools) -> Bools:
    """Some vendors give every volume as 0, so only a day with some volume can have filler."""
    volumes, rows = raw.numbers("volume"), np.flatnonzero(is_valid)
    is_filler = np.zeros(len(volumes), bool)
    has_volume = raw.days.spread(raw.days.count(is_valid & (volumes > 0)) > 0)
    if (is_idle := (has_volume & (volumes == 0))[rows]).any():
        closes, opens = raw.numbers("close")[rows], raw.numbers("open")[rows]
        # The price of an index moves without volume.
        is_unchanged = (np.diff(closes, prepend=0) == 0) | (
            np.diff(raw.days.owner[rows], prepend=-1) > 0
        )
        is_filler[rows] = is_idle & is_unchanged & ~(np.abs(opens - closes) > 0)
    return is_filler
