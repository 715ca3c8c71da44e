"""The cleaning steps for trades and quotes, in their published order.

Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), "Realized kernels in practice: trades and
quotes", Econometrics Journal 12(3), section 3.1.
"""

from dataclasses import dataclass

import numpy as np

from voltick.cleaning.codes import is_normal_quote, is_regular_sale, satisfies
from voltick.cleaning.contracts import Contracts
from voltick.cleaning.outliers import is_typical
from voltick.cleaning.placement import Placed, SymbolDays
from voltick.cleaning.ticks import Ticks, merge_stamps
from voltick.cleaning.units import Units, is_price, price_levels, units_for
from voltick.cleaning.venues import VenueChoice, choose_venues
from voltick.numerics.segments import Bools, Floats, Ints, Segments
from voltick.sessions.calendars import FX
from voltick.sessions.clocks import SECOND
from voltick.sessions.market import Market
from voltick.settings.cleaning import CleaningSettings

Counts = dict[str, Ints]
"""Rows left on each day, by step, in the steps' order."""


@dataclass(frozen=True)
class Outcome:
    units: Units
    venues: VenueChoice
    trades: Ticks
    quotes: Ticks
    trade_counts: Counts
    quote_counts: Counts
    trades_left: dict[str, Bools]
    """Which raw trades are left after each step up to T2."""
    stamps_left: Bools
    """Which of the rows made by T3 are left after T4."""


def run_steps(
    batch: SymbolDays,
    settings: CleaningSettings,
    contracts: Contracts,
    market: Market,
    *,
    prices_are_quotes: bool,
) -> Outcome:
    raw_trades, raw_quotes = batch.trades, batch.quotes
    prices = raw_trades.numbers("price")
    bids, asks = raw_quotes.numbers("bid"), raw_quotes.numbers("ask")
    levels = price_levels(bids, raw_quotes.days, price_levels(prices, raw_trades.days))
    units = units_for(levels, settings, is_fx=market.calendar == FX)

    valid_trades = raw_trades.in_session & is_price(prices)
    is_uncorrected = ~raw_trades.is_set("correction")
    is_regular = raw_trades.arrange(
        satisfies(raw_trades.frame["condition"], lambda code: is_regular_sale(code, settings))
    )
    is_normal = raw_quotes.arrange(
        satisfies(raw_quotes.frame["condition"], lambda code: is_normal_quote(code, settings))
    )
    is_firm = raw_quotes.in_session & is_normal & ~raw_quotes.is_set("is_cancelled")
    has_bid, has_ask = is_price(bids), is_price(asks)
    valid_quotes = is_firm & has_bid & has_ask
    lone = np.flatnonzero(is_firm & (has_bid != has_ask))
    lone_days, standing = raw_quotes.days.among(lone), np.fmax(bids[lone], asks[lone])
    one_sided = Ticks(lone_days, raw_quotes.utc[lone], {"price": units.whole(standing, lone_days)})
    venues = choose_venues(
        raw_trades,
        raw_quotes,
        valid_trades=valid_trades,
        regular_trades=valid_trades & is_uncorrected & is_regular,
        valid_quotes=valid_quotes,
        venue=settings.venue,
        prices_are_quotes=prices_are_quotes,
    )

    quotes_left = {"P1": raw_quotes.in_session, "P2": valid_quotes}
    quotes_left["P3"] = venues.keeps_quote & contracts.keeps(raw_quotes)
    quotes, quote_counts = _survivors(raw_quotes, quotes_left, units, {"bid": bids, "ask": asks})
    del bids, asks
    quotes = merge_stamps(quotes)
    quote_counts["Q1"] = quotes.days.sizes
    quotes = quotes.where(quotes.values["ask"] >= quotes.values["bid"])
    quote_counts["Q2"] = quotes.days.sizes
    quotes = quotes.where(_has_usual_spread(quotes, settings.q3_multiple))
    quote_counts["Q3"] = quotes.days.sizes
    quotes = quotes.where(_is_typical(mid_quotes(quotes), quotes.days, units, settings))
    quote_counts["Q4"] = quotes.days.sizes

    trades_left = {"P1": raw_trades.in_session, "P2": valid_trades}
    trades_left["P3"] = venues.keeps_trade & contracts.keeps(raw_trades)
    trades_left["T1"] = trades_left["P3"] & is_uncorrected
    trades_left["T2"] = trades_left["T1"] & is_regular
    columns = {"price": prices, "size": raw_trades.numbers("size")}
    trades, trade_counts = _survivors(raw_trades, trades_left, units, columns)
    trades = merge_stamps(trades)
    trade_counts["T3"] = trades.days.sizes
    stamps_left = _is_plausible(trades, quotes, one_sided, units, settings)
    trades = trades.where(stamps_left)
    trade_counts["T4"] = trades.days.sizes
    return Outcome(
        units, venues, trades, quotes, trade_counts, quote_counts, trades_left, stamps_left
    )


def mid_quotes(quotes: Ticks) -> Floats:
    return (quotes.values["bid"] + quotes.values["ask"]) / 2


def _survivors(
    raw: Placed, left: dict[str, Bools], units: Units, columns: dict[str, Floats]
) -> tuple[Ticks, Counts]:
    """The rows left by the last of these filters, in price units, and the count after each."""
    counts = {"raw": raw.days.sizes} | {step: raw.days.count(left[step]) for step in left}
    ticks = Ticks(raw.days, raw.utc, columns).where(list(left.values())[-1])
    values = {
        name: column if name == "size" else units.whole(column, ticks.days)
        for name, column in ticks.values.items()
    }
    return Ticks(ticks.days, ticks.utc, values), counts


def _has_usual_spread(quotes: Ticks, multiple: float) -> Bools:
    """Step Q3. A median spread of zero gives no scale, so such a day keeps every row."""
    spreads = quotes.values["ask"] - quotes.values["bid"]
    medians = quotes.days.median(spreads)
    return spreads <= quotes.days.broadcast(np.where(medians > 0, multiple * medians, np.inf))


def _is_typical(prices: Floats, days: Segments, units: Units, settings: CleaningSettings) -> Bools:
    return is_typical(
        prices, days, units.floors, window=settings.q4_window, multiple=settings.q4_multiple
    )


def _prevailing(instants: Ints, days: Segments, quotes: Ticks) -> Ints:
    """The row of the day's last quote up to each instant, or -1."""
    quote_rows = dict(quotes.days.slices())
    prevailing = np.full(len(instants), -1)
    for day, rows in days.slices() if quote_rows else ():
        if (own := quote_rows.get(day)) is not None:
            earlier = quotes.utc[own].searchsorted(instants[rows], side="right")
            prevailing[rows] = np.where(earlier > 0, earlier + (own.start - 1), -1)
    return prevailing


def _is_plausible(
    trades: Ticks, quotes: Ticks, one_sided: Ticks, units: Units, settings: CleaningSettings
) -> Bools:
    """Step T4: near the prevailing quote or, on a day without quotes, near other trades.

    At a price limit one side is absent. A trade at the other side is then sound, however far
    it lies from the last whole quote.
    """
    prices = trades.values["price"]
    keep = np.ones(len(prices), bool)
    if len(quotes.utc):
        lagged = trades.utc - round(settings.quote_lag * SECOND)
        prevailing = _prevailing(lagged, trades.days, quotes)
        bids, asks = quotes.values["bid"][prevailing], quotes.values["ask"][prevailing]
        margin = settings.t4_spreads * (asks - bids)
        keep = (prevailing < 0) | ((bids - margin <= prices) & (prices <= asks + margin))
        if len(one_sided.utc) and len(far := np.flatnonzero(~keep)):
            lone = _prevailing(lagged[far], trades.days.among(far), one_sided)
            is_later = (lone >= 0) & (one_sided.utc[lone] > quotes.utc[prevailing[far]])
            keep[far] = is_later & (
                np.abs(prices[far] - one_sided.values["price"][lone]) <= margin[far]
            )

    is_unquoted = trades.days.broadcast(quotes.days.sizes == 0)
    if is_unquoted.any():
        alone = trades.where(is_unquoted)
        keep[is_unquoted] = _is_typical(alone.values["price"], alone.days, units, settings)
    return keep
