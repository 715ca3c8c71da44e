"""Daily tables for the benchmarks."""

import numpy as np
import polars as pl


def daily_table(n_assets: int, n_days: int, seed: int = 0) -> pl.DataFrame:
    """Realized measures, returns and closes up to the end of 2023, of assets whose log variance
    has a slow part that they share and a fast one of their own."""
    generator = np.random.default_rng(seed)
    shocks = generator.standard_normal((n_days, n_assets + 1))
    roots = np.append(0.99, np.full(n_assets, 0.8))
    levels = shocks * np.append(0.08, np.full(n_assets, 0.25))
    for day in range(1, n_days):
        levels[day] += roots * levels[day - 1]
    variance = np.exp(levels[:, :1] + levels[:, 1:] - 9.5).T

    def noisy(spread: float) -> np.ndarray:
        return np.exp(generator.normal(-(spread**2) / 2, spread, variance.shape))

    realized = variance * noisy(0.3)
    returns = np.sqrt(variance) * generator.standard_normal(variance.shape)
    columns = {
        "symbol": np.repeat([f"A{number:03}" for number in range(n_assets)], n_days),
        "date": np.tile(np.busday_offset("2023-12-29", np.arange(1 - n_days, 1)), n_assets),
        "rv_5m": realized,
        "bv_5m": 0.95 * realized * noisy(0.1),
        "rq_5m": realized**2 * noisy(0.3),
        "rsv_neg_5m": realized * generator.beta(20, 20, variance.shape),
        "ret_cc": returns,
        "close": 100 * np.exp(returns.cumsum(axis=1)),
    }
    return pl.DataFrame({name: values.ravel() for name, values in columns.items()})
