"""`voltick.expr` on a user's own frame gives what the lake stores."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import voltick

OF_RETURNS = [name for name in voltick.expr.__all__ if not name.startswith("rk_")]


def prices(step, count):
    generator, frames = np.random.default_rng(5), []
    for symbol, day in (("A", 2), ("A", 3), ("B", 2)):
        moves = generator.normal(0, 1e-3, count + 1) * (generator.random(count + 1) > 0.3)
        moves[40] = 0.03 * (day == 3)
        times = [
            datetime(2018, 1, day, 9, 30) + timedelta(seconds=step * n) for n in range(count + 1)
        ]
        frames.append(
            pl.DataFrame({"symbol": symbol, "time": times, "price": 50 * np.exp(moves.cumsum())})
        )
    return pl.concat(frames)


def by_day(ticks, *measures):
    returns = ticks.lazy().with_columns(date=pl.col("time").dt.date())
    returns = returns.with_columns(r=pl.col("price").log().diff().over("symbol", "date"))
    return returns.group_by("symbol", "date").agg(measures).sort("symbol", "date").collect()


@pytest.mark.parametrize("name", OF_RETURNS)
def test_an_expression_equals_the_measure_of_sparse_ticks(name):
    grid = prices(300, 78)
    is_news = pl.col("price").diff().over("symbol", pl.col("time").dt.date()).ne_missing(0)
    stored = voltick.compute_measures(grid.filter(is_news))[f"{name}_5m"]
    found = by_day(grid, getattr(voltick.expr, name)("r"))[name]
    assert stored.abs().sum() > 0
    np.testing.assert_allclose(found, stored, rtol=1e-8)


def test_formulas_by_hand():
    frame = pl.DataFrame({"r": [None, 0.01, -0.03, 0.02, 0.0]})
    expr = voltick.expr
    row = frame.select(expr.rv("r"), expr.bv("r"), expr.medrv(pl.col("r")), expr.minrv("r")).row(0)
    median = np.pi / (6 - 4 * np.sqrt(3) + np.pi) * 2 * 8e-4
    assert row == pytest.approx(
        (14e-4, np.pi / 2 * 9e-4, median, np.pi / (np.pi - 2) * 4 / 3 * 5e-4)
    )
    assert frame.head(3).select(expr.medrv("r"), expr.rk_parzen("r")).row(0) == (None, None)
    assert np.isnan(frame.fill_null(np.nan).select(expr.minrv("r")).item())


@pytest.mark.parametrize("name", ["rk_parzen", "rk_bartlett", "rk_cubic", "rk_th2"])
def test_a_kernel_equals_the_stored_one(name):
    ticks, kernel = prices(10, 2340), getattr(voltick.expr, name)
    stored = voltick.compute_measures(ticks)
    np.testing.assert_allclose(by_day(ticks, kernel("r"))[name], stored[f"{name}_1t"], rtol=1e-9)
    lags = int(stored[f"{name}_bandwidth_1t"][0])
    fixed = by_day(ticks, *(kernel("r", h).alias(str(h)) for h in (lags, 1)))
    assert fixed[str(lags)][0] == pytest.approx(stored[f"{name}_1t"][0]) != fixed["1"][0]
