"""Trade signs and the four spreads of one day. Holden and Jacobsen (2014), J. Finance 69(4)."""

import math

import numpy as np

from voltick.liquidity.best_quotes import WIDEST_SPREADS, BestQuotes
from voltick.numerics.segments import Floats, Ints

_FARTHEST_SPREADS = 10


def matched_mids(price: Floats, mids: Floats, spreads: Floats, median_spread: float) -> Floats:
    """NaN where a trade's quote is invalid, or the trade lies over ten spreads from its middle."""
    is_valid = (spreads > 0) & (spreads <= WIDEST_SPREADS * median_spread)
    is_near = np.abs(price - mids) <= _FARTHEST_SPREADS * np.maximum(spreads, median_spread)
    return np.where(is_valid & is_near, mids, np.nan)


def trade_signs(price: Floats, mids: Floats) -> Floats:
    """+1 above the mid-quote, −1 below, and at it the sign of the last price change; else 0.

    Lee and Ready (1991), J. Finance 46(2).
    """
    changes = np.sign(np.diff(price, prepend=price[:1]))
    latest = changes[np.maximum.accumulate(np.arange(len(price)) * (changes != 0))]
    return np.where(price == mids, latest, np.nan_to_num(np.sign(price - mids)))


def quoted(best: BestQuotes, scale: float, session: int) -> dict[str, float]:
    """ln A − ln B, weighted by the time in force."""
    bid, ask, weights = (
        best.bid[best.is_valid],
        best.ask[best.is_valid],
        best.in_force[best.is_valid],
    )
    return _both("quoted_spread", ask, bid, 1.0, weights, scale) | {
        "quoted_share": weights.sum() / session
    }


def traded(
    utc: Ints,
    price: Floats,
    size: Floats,
    mids: Floats,
    best: BestQuotes,
    edges: Ints,
    horizon: int,
    scale: float,
) -> dict[str, float]:
    """With D the sign, M the mid-quote and M′ that after the horizon, weighted by value traded:

    effective 2 |ln P − ln M|,    realized 2D (ln P − ln M′),    impact 2D (ln M′ − ln M)
    """
    signs, value = trade_signs(price, mids), price * size
    closing = edges[1::2][edges[1::2].searchsorted(utc)]
    later = np.where(
        (utc + horizon <= closing) & (signs != 0), best.before(utc + horizon)[0], np.nan
    )
    bought, sold = float(size[signs > 0].sum()), float(size[signs < 0].sum())
    return {
        **_both("effective_spread", price, mids, 2 * np.sign(price - mids), value, scale),
        **_both("realized_spread", price, later, 2 * signs, value, scale),
        **_both("price_impact", later, mids, 2 * signs, value, scale),
        "buy_volume": bought,
        "sell_volume": sold,
        "order_imbalance": (bought - sold) / (bought + sold) if bought + sold else math.nan,
        "matched_share": size[~np.isnan(mids)].sum() / size.sum(),
    }


def _both(
    name: str, one: Floats, other: Floats, factor: Floats | float, weights: np.ndarray, scale: float
) -> dict[str, float]:
    """The weighted mean in logs and in currency, over the rows that have both prices."""
    gaps = one - other
    known = ~np.isnan(gaps)
    if not (total := weights[known].sum()):
        return {}
    shares = (factor * weights)[known] / total
    return {
        name: (shares * np.log1p(gaps[known] / other[known])).sum(),
        f"{name}_price": (shares * gaps[known]).sum() / scale,
    }
