"""Step P3: one venue a day, the same for trades and quotes."""

from dataclasses import dataclass

import numpy as np

from voltick.cleaning.placement import Placed
from voltick.numerics.segments import Bools, Floats, Segments
from voltick.numerics.text_codes import encode

# TAQ's letter, then Databento's publishers: FINRA's facilities and other off-market reports.
_OFF_EXCHANGE = frozenset(
    [
        "D",
        "17",
        "18",
        "19",
        "54",
        "55",
        "56",
        "68",
        "69",
        "70",
        "82",
        "83",
        "84",
        "85",
        "98",
        "100",
        "103",
        "104",
        "106",
    ]
)
# The code of a row that names no venue, and of a day on which none is chosen.
_NONE = 0


@dataclass(frozen=True)
class VenueChoice:
    keeps_trade: Bools
    keeps_quote: Bools
    kept: list[str | None]
    """Each day's venue, "all", or None if its rows name none."""
    offered: dict[int, list[str]]
    """For each day whose prices lack the venue that was asked for, the venues they have."""


def choose_venues(
    trades: Placed,
    quotes: Placed,
    *,
    valid_trades: Bools,
    regular_trades: Bools,
    valid_quotes: Bools,
    venue: str,
    prices_are_quotes: bool,
) -> VenueChoice:
    """``valid`` rows are those left by P2; ``regular`` trades would also pass T1 and T2."""
    names, trade_venues, quote_venues = numbered_venues(trades, quotes, venue)
    is_nbbo = quotes.is_set("is_nbbo")
    if is_nbbo.any():
        quote_venues[is_nbbo] = _NONE
        has_own_quotes = quotes.days.count(valid_quotes & ~is_nbbo) > 0
        valid_quotes = valid_quotes & ~(is_nbbo & quotes.days.broadcast(has_own_quotes))

    def trade_tally(counted: Bools, weights: Floats | None = None) -> np.ndarray:
        return _tally(trade_venues, trades.days, counted, len(names), weights)

    def quote_tally() -> np.ndarray:
        return _tally(quote_venues, quotes.days, valid_quotes, len(names))

    has_venues = (trades.days.count(trade_venues != _NONE) > 0) | (
        quotes.days.count(quote_venues != _NONE) > 0
    )
    if venue == "all":
        kept = ["all" if named else None for named in has_venues]
        return VenueChoice(valid_trades, valid_quotes, kept, {})

    offered = {}
    if venue == "auto":
        counts = trade_tally(regular_trades)
        is_off = np.array([name in _OFF_EXCHANGE for name in names])
        counts[np.outer(counts[:, ~is_off].any(axis=1), is_off)] = 0
        shares = trade_tally(regular_trades, np.nan_to_num(trades.numbers("size"), posinf=0))
        shares = np.where(counts > 0, shares, -np.inf)
        chosen = np.where(shares == shares.max(axis=1, keepdims=True), counts, 0).argmax(axis=1)
        if (has_venues & (chosen == _NONE)).any():
            chosen = np.where(chosen == _NONE, quote_tally().argmax(axis=1), chosen)
            chosen = np.where(chosen == _NONE, trade_tally(valid_trades).argmax(axis=1), chosen)
    else:
        column = names.index(venue_code(venue))
        chosen = np.where(has_venues, column, _NONE)
        counts = quote_tally() if prices_are_quotes else trade_tally(valid_trades)
        for day in np.flatnonzero(counts.any(axis=1) & (counts[:, column] == 0)).tolist():
            offered[day] = [names[code] for code in np.flatnonzero(counts[day])]

    def on_venue(venues: np.ndarray, days: Segments) -> Bools:
        return (venues == days.broadcast(chosen.astype(venues.dtype))) | (venues == _NONE)

    return VenueChoice(
        valid_trades & on_venue(trade_venues, trades.days),
        valid_quotes & on_venue(quote_venues, quotes.days),
        [names[code] or None for code in chosen],
        offered,
    )


def numbered_venues(
    trades: Placed, quotes: Placed, also: str
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The venues' names, and each row's place among them; 0 for a row that names none."""
    encoded = [encode(rows.frame["venue"]) for rows in (trades, quotes)]
    names = sorted({"", venue_code(also)} | {venue_code(v) for _, found in encoded for v in found})
    of_trades, of_quotes = (
        rows.arrange(_ranks(found, names).take(codes))
        for rows, (codes, found) in zip((trades, quotes), encoded, strict=True)
    )
    return names, of_trades, of_quotes


def venue_code(venue: str) -> str:
    """Nasdaq is Q on one tape and T on the other."""
    code = venue.strip().upper()
    return "T" if code == "Q" else code


def _ranks(found: list[str], names: list[str]) -> np.ndarray:
    return np.searchsorted(names, [venue_code(venue) for venue in found]).astype(
        np.min_scalar_type(len(names))
    )


def _tally(
    venues: np.ndarray, days: Segments, counted: Bools, width: int, weights: Floats | None = None
) -> np.ndarray:
    """Counted rows, or their weight, by day and named venue."""
    n_days = len(days.sizes)
    cells = days.spread(np.arange(n_days) * width)
    cells += venues * counted
    totals = np.bincount(cells, weights, minlength=n_days * width).reshape(n_days, width)
    totals[:, _NONE] = 0
    return totals
