"""Values that need no sampling, and exist for any day with a price."""

import numpy as np

from voltick.measures.session_prices import SECOND, SessionPrices
from voltick.numerics.segments import Floats


def price_count(prices: SessionPrices) -> Floats:
    return prices.days.sizes.astype(np.float64)


def first_price(prices: SessionPrices) -> Floats:
    return prices.price[prices.days.first]


def last_price(prices: SessionPrices) -> Floats:
    return prices.price[prices.days.last]


def open_to_close(prices: SessionPrices) -> Floats:
    """ln(close / open), any return across a break included."""
    return np.log(last_price(prices) / first_price(prices))


def span(prices: SessionPrices) -> Floats:
    """Seconds of trading time from the first price to the last."""
    return (prices.clock[prices.days.last] - prices.clock[prices.days.first]) / SECOND


def longest_gap(prices: SessionPrices) -> Floats:
    """The most seconds of trading time without a price, counting from the open and to the close."""
    clock, days = prices.clock, prices.days
    gaps = np.diff(clock, prepend=0)
    gaps[days.first] = clock[days.first]
    longest = np.maximum.reduceat(gaps, days.first)
    return np.maximum(longest, prices.length - clock[days.last]) / SECOND
