"""Daily closes with fat tails, clustered volatility and a common factor."""

import numpy as np
import polars as pl

from voltick.book.correlations import Correlations
from voltick.book.panel import Panel, volatilities_of
from voltick.book.past import past_outcomes
from voltick.book.tails import book_risk
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings


def sessions(count):
    """New York's, up to the end of 2019."""
    first, last = np.array(["2000-01-01", "2019-12-31"], "M8[D]").tolist()
    return market_for(MarketSettings(), "XNYS").schedule(first, last)["date"].tail(count)


def factor_returns(n_days, n_assets, seed=0):
    """Log returns. The factor and each asset's own part follow GARCH with Student's t(6)."""
    shocks = np.random.default_rng(seed).standard_t(6, (n_days, n_assets + 1)) / 1.5**0.5
    variances = np.ones(n_assets + 1)
    for day in shocks:
        day *= variances**0.5
        variances = 0.02 + 0.07 * day**2 + 0.91 * variances
    return 0.01 * (shocks[:, :1] * np.linspace(0.7, 1.3, n_assets) + shocks[:, 1:])


def closes(returns, symbols):
    """Rows of date, symbol and close."""
    wide = pl.DataFrame(100 * np.exp(returns.cumsum(axis=0)), schema=symbols, orient="row")
    wide = wide.with_columns(date=sessions(len(returns)))
    return wide.unpivot(index="date", variable_name="symbol", value_name="close")


def panel_of(returns):
    """Without a lake, so every volatility is the EWMA's."""
    volatilities = volatilities_of(returns, np.full(returns.shape, np.nan))
    return Panel(np.arange(len(returns)).astype("M8[D]"), returns, volatilities)


def risk_of(returns, values, intraday=None):
    """The book's figures, its positions', and its past. ``intraday`` holds on every day."""
    panel, values = panel_of(returns), np.array(values, float)
    correlations, volatilities = Correlations(panel), panel.next_volatilities
    by_day = () if intraday is None else ((day, intraday) for day in range(len(returns)))
    past = past_outcomes(panel, values, correlations, by_day)
    matrix = correlations.next_matrix(values * volatilities, intraday)
    return book_risk(values, volatilities, matrix, past, window=1000)
