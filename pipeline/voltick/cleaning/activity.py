"""When a day's rows came, in the session or not, so that the calendar can be held against it."""

import numpy as np
import polars as pl

from voltick.cleaning.false_prices import Marks
from voltick.numerics.by_day import by_day, changes, day_bounds
from voltick.numerics.segments import Ints
from voltick.sessions.clocks import DAY, SECOND, SLOT, utc_to_wall

_SIZES = pl.selectors.by_name("size", "volume", require_all=False).fill_nan(None).clip(0)
TRADED = pl.coalesce(_SIZES * pl.col("in_session"), 0.0)
"""A raw row's volume; 0 outside the session, and for a quote."""
_MOST_IN_BREAK, _FEWEST_IN_BREAK = 0.03, 5
# Closing auctions and late reports fall just inside a break.
_BREAK_MARGIN = 5 * 60 * SECOND


def activity_facts(rows: pl.DataFrame, n_days: int, zone: str) -> pl.DataFrame:
    """The columns of ``day_facts`` that describe these raw rows; null on a day without any."""
    traded, inside = pl.sum("traded"), pl.sum("in_session")
    facts = by_day(
        rows.with_columns(traded=TRADED),
        n_days,
        share_outside=1 - inside / pl.len(),
        volume=pl.when(traded > 0).then(traded).otherwise(inside),
        first_row=pl.first("utc"),
        last_row=pl.last("utc"),
        clock_ahead=(pl.first("time").to_physical() - pl.first("utc")) // SECOND,
    )
    firsts = rows.select("day", "utc").filter(changes(pl.col("utc") // SLOT))
    active = np.zeros((n_days, DAY // SLOT), bool)
    active[firsts["day"], utc_to_wall(firsts["utc"].to_numpy(), zone) % DAY // SLOT] = True
    slots = [bits.tobytes().hex() if bits.any() else None for bits in np.packbits(active, axis=1)]
    return facts.with_columns(active_slots=pl.Series(slots, dtype=pl.String))


def trades_in_breaks(rows: pl.DataFrame, edges: Ints, kind: str) -> Marks:
    """The days on which trading goes on through a break of the calendar."""
    marks: Marks = {}
    bounds = day_bounds(rows, len(edges))
    pauses = edges[:, 1:-1].reshape(len(edges), -1, 2) if len(edges) else np.zeros((0, 0, 2))
    for day, pause in np.argwhere(pauses[..., 1] - pauses[..., 0] > 2 * _BREAK_MARGIN).tolist():
        utc = rows["utc"][bounds[day] : bounds[day + 1]].to_numpy()
        start, end = utc.searchsorted(pauses[day, pause] + [_BREAK_MARGIN, -_BREAK_MARGIN])
        if end - start >= max(_FEWEST_IN_BREAK, _MOST_IN_BREAK * len(utc)):
            count = np.diff(utc.searchsorted(pauses[day, pause] + [1, 0]))[0]
            marks[day] = {"trades_in_break": f"{count:,} of {len(utc):,} {kind} lie in the break."}
    return marks
