"""When a day's rows came, in the session or not, so that the calendar can be held against it."""

import numpy as np
import polars as pl

from voltick.cleaning.false_prices import Marks
from voltick.cleaning.placement import Placed
from voltick.numerics.segments import Ints
from voltick.sessions.clocks import DAY, SECOND, SLOT, utc_to_wall

_MOST_IN_BREAK, _FEWEST_IN_BREAK = 0.03, 5
# Closing auctions and late reports fall just inside a break.
_BREAK_MARGIN = 5 * 60 * SECOND


def activity_facts(raw: Placed, zone: str) -> dict[str, pl.Series]:
    """The columns of ``day_facts`` that describe these rows; null on a day without any."""
    days, filled = raw.days, np.flatnonzero(raw.days.sizes)
    first, last = days.first[filled], days.last[filled]
    slots = raw.utc // SLOT
    is_new = np.ones(len(slots), bool)
    np.not_equal(slots[1:], slots[:-1], out=is_new[1:])
    is_new[first] = True
    rows = np.flatnonzero(is_new)
    active = np.zeros((len(days.sizes), DAY // SLOT), bool)
    active[days.among(rows).owner, utc_to_wall(raw.utc[rows], zone) % DAY // SLOT] = True

    written = raw.frame["time"].gather(first if raw.order is None else raw.order[first])
    inside = days.count(raw.in_session)
    volume = inside.astype(float)
    if sized := {"size", "volume"} & set(raw.frame.columns):
        sizes = np.where(raw.in_session, np.fmax(raw.numbers(sized.pop()), 0), 0)
        totals = np.add.reduceat(sizes, first) if len(first) else np.zeros(0)
        volume[filled] = np.where(totals > 0, totals, volume[filled])
    facts = {
        "share_outside": 1 - inside[filled] / days.sizes[filled],
        "volume": volume[filled],
        "first_row": raw.utc[first],
        "last_row": raw.utc[last],
        "clock_ahead": (written.to_physical().to_numpy() - raw.utc[first]) // SECOND,
        "active_slots": [bits.tobytes().hex() for bits in np.packbits(active[filled], axis=1)],
    }
    places = pl.Series([None] * len(days.sizes), dtype=pl.UInt32).scatter(
        filled, range(len(filled))
    )
    return {name: pl.Series(values).gather(places) for name, values in facts.items()}


def trades_in_breaks(raw: Placed, edges: Ints, kind: str) -> Marks:
    marks: Marks = {}
    pauses = edges[:, 1:-1].reshape(len(edges), -1, 2) if len(edges) else np.zeros((0, 0, 2))
    for day, pause in np.argwhere(pauses[..., 1] - pauses[..., 0] > 2 * _BREAK_MARGIN).tolist():
        utc = raw.utc[raw.days.first[day] : raw.days.last[day] + 1]
        start, end = utc.searchsorted(pauses[day, pause] + [_BREAK_MARGIN, -_BREAK_MARGIN])
        if end - start >= max(_FEWEST_IN_BREAK, _MOST_IN_BREAK * len(utc)):
            count = np.diff(utc.searchsorted(pauses[day, pause] + [1, 0]))[0]
            marks[day] = {"trades_in_break": f"{count:,} of {len(utc):,} {kind} lie in the break."}
    return marks
