"""Sessions whose rows name more than one futures contract."""

from dataclasses import dataclass, replace

import numpy as np

from voltick.cleaning.placement import Placed
from voltick.cleaning.ticks import Ticks
from voltick.numerics.segments import Bools, Floats, Ints, Segments
from voltick.numerics.text_codes import encode


@dataclass(frozen=True)
class Contracts:
    first: list[str | None]
    last: list[str | None]
    switches: dict[int, Ints]
    """For each day on which one contract follows another, the first instant of each later one."""
    most_traded: dict[int, str]
    """For each day on which several trade side by side, the one that is kept."""

    def keeps(self, raw: Placed) -> Bools:
        keep = np.ones(len(raw.utc), bool)
        if self.most_traded:
            codes, names = encode(raw.frame["contract"])
            for day, name in self.most_traded.items():
                rows = slice(raw.days.first[day], raw.days.last[day] + 1)
                keep[rows] = np.isin(names, (name, ""))[raw.arrange(codes)[rows]]
        return keep

    def spliced(self, prices: Ticks, bar_seconds: Ints) -> tuple[Ticks, Floats]:
        """The prices at the level of each day's last contract, and the factor back to its first."""
        factors = np.ones(len(self.first))
        if not self.switches:
            return prices, factors
        values = prices.values["price"].copy()
        for day, instants in self.switches.items():
            rows = slice(prices.days.first[day], prices.days.last[day] + 1)
            # A bar's price stands at its end, which is the next bar's start.
            places = prices.utc[rows].searchsorted(
                instants, "right" if bar_seconds[day] else "left"
            )
            own = values[rows]
            for place in places[(places > 0) & (places < len(own))]:
                factors[day] *= own[place - 1] / own[place]
                own[:place] = own[:place] / own[place - 1] * own[place]
        return replace(prices, values={"price": values}), factors


def find_contracts(raw: Placed) -> Contracts:
    """``raw`` holds the rows of the price source."""
    n_days = len(raw.days.sizes)
    found = Contracts([None] * n_days, [None] * n_days, {}, {})
    if raw.frame["contract"].null_count() == raw.frame.height:
        return found
    codes, names = encode(raw.frame["contract"])
    codes = raw.arrange(codes)
    for day, rows in raw.days.slices():
        own, utc = (column[rows][raw.in_session[rows]] for column in (codes, raw.utc))
        starts = Segments.of_runs(own).first
        if len(starts) > len(set(own[starts])):
            counts = {names[code]: count for code, count in enumerate(np.bincount(own))}
            kept = max(sorted(counts), key=counts.__getitem__)
            found.first[day] = found.last[day] = found.most_traded[day] = kept
        elif len(starts):
            found.first[day], found.last[day] = names[own[0]] or None, names[own[-1]] or None
            if len(starts) > 1:
                found.switches[day] = utc[starts[1:]]
    return found
