"""The fast, sparse code against the formulas evaluated one day at a time on dense grids."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support.measure_formulas import by_formula
from support.price_days import daily_market, frames, measured, random_day, wide
from voltick.measures import days as days_module
from voltick.measures import scales
from voltick.measures.autocovariance import autocovariances
from voltick.measures.days import measure_days
from voltick.measures.paths import Paths
from voltick.numerics.segments import Segments
from voltick.settings.measures import MeasureSettings
from voltick.tables.measured import MEASURES, SAMPLED_PRICES

# These are tested in test_further.py.
FURTHER = pl.selectors.starts_with("qmle", "qrv", "jo_", "drift_burst")


def varied_days(length):
    rng = np.random.default_rng(1)
    days = [random_day(rng, count, length) for count in (10, 11, 12, 13, 60, 700, 12_000)]
    days += [random_day(rng, count, length, tick=0.05) for count in (40, 3000)]
    days.append(random_day(rng, 2000, length, noise=1e-2))
    late, prices = random_day(rng, 300, length // 8)
    days.append((late + length // 2, prices))
    ends = np.r_[0:9, length - 8 : length + 1].astype(float)
    days.append((ends, 50 + rng.random(len(ends))))
    return days


@pytest.mark.parametrize(
    ("close", "length"), [("16:00", 23_400), ("10:37:13", 4033), ("09:37", 420)]
)
def test_every_measure_equals_its_formula(close, length):
    days = varied_days(length)
    table = wide(measured(days, daily_market(close=close))).drop("date", FURTHER)
    for (seconds, prices), row in zip(days, table.iter_rows(named=True), strict=True):
        expected = by_formula(seconds, prices, length)
        found = {name: value for name, value in row.items() if value is not None}
        assert found.keys() == row.keys() & expected.keys()
        wanted = {name: expected[name] for name in found}
        assert found == pytest.approx(wanted, rel=1e-9, abs=1e-22)


def test_values_do_not_depend_on_the_batch(monkeypatch):
    market, settings = daily_market(), MeasureSettings()
    rng = np.random.default_rng(2)
    days = varied_days(23_400) + [random_day(rng, count) for count in [3, *range(15, 300, 7)]]
    prices, facts = frames(days, market)
    alone = measure_days(prices, facts, market, settings)
    assert alone.measures.schema == pl.Schema(MEASURES.schema)
    assert alone.sampled_prices.schema == pl.Schema(SAMPLED_PRICES.schema)
    assert alone.measures.equals(alone.measures.sort(MEASURES.key))

    others = [frames(days[::-1], market, symbol=symbol) for symbol in ("Z", "0")]
    mixed = measure_days(
        pl.concat([others[0][0], prices, others[1][0]]),
        pl.concat([others[1][1], others[0][1], facts.reverse()]),
        market,
        settings,
    )
    assert_frame_equal(mixed.measures.filter(symbol="A"), alone.measures, check_exact=True)

    monkeypatch.setattr(days_module, "_BATCH_PRICES", 1)
    singly = measure_days(prices, facts, market, settings)
    assert_frame_equal(singly.measures, alone.measures, check_exact=True)
    assert_frame_equal(singly.sampled_prices, alone.sampled_prices, check_exact=True)


def test_multi_scale_variance_does_not_depend_on_how_returns_are_divided(monkeypatch):
    days = varied_days(23_400)[3:6]
    whole = measured(days, daily_market()).measures
    monkeypatch.setattr(scales, "_RETURNS_AT_ONCE", 7)
    assert_frame_equal(measured(days, daily_market()).measures, whole, check_exact=True)


def test_autocovariances_of_days_with_their_own_lags():
    chance, grids, expected = np.random.default_rng(0), [], []
    shapes = [(20, 5), (3000, 40), (64, 63), (20_000, 40), (5000, 900), (32, 1)]
    for count, max_lag in shapes:
        returns = np.append(0, chance.normal(size=count - 1))
        grids.append(Paths.of_ticks(Segments(np.array([count])), returns.cumsum()))
        expected.append([returns[lag:] @ returns[: count - lag] for lag in range(max_lag + 1)])
    found = autocovariances(grids, np.array([lags for _, lags in shapes]))
    for day, gammas in enumerate(expected):
        own = found.filter(day=day)["gamma"]
        np.testing.assert_allclose(own, gammas, rtol=0, atol=1e-12 * gammas[0])
