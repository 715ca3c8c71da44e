"""Days on which tools of this kind have gone wrong."""

import gc
import math
from datetime import date, datetime, time

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.price_days import daily_market, frames, measured, one_day, random_day, wide
from voltick.errors import UsageError
from voltick.measures.catalogue import CATALOGUE, INSTRUMENTS
from voltick.measures.days import measure_days
from voltick.measures.sampling import SessionBatch
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings
from voltick.settings.measures import MeasureSettings

WHOLE_DAY = {"n_trades", "open", "close", "ret_oc", "span", "max_gap"}
NEW_YORK = market_for(MarketSettings())


def present(values):
    return {name for name, value in values.items() if value is not None}


def ordinary_day(count=2000, length=23_400):
    return random_day(np.random.default_rng(7), count, length)


def test_pure_bounce_leaves_parzen_nonnegative_and_a_negative_flat_top_as_it_is():
    values, _ = one_day(np.arange(27) * 900.0, 100 + 0.01 * (np.arange(27) % 2))
    assert values["rk_parzen_1t"] >= 0
    assert min(values[f"rk_{name}_1t"] for name in ("cubic", "bartlett", "th2")) < 0


def test_a_planted_jump_moves_the_test_and_not_the_robust_measures():
    seconds, prices = ordinary_day()
    calm, _ = one_day(seconds, prices)
    jumpy, _ = one_day(seconds, prices * np.where(seconds > 10_000, 1.02, 1))
    assert calm["bns_z_5m"] < 3 < jumpy["bns_z_5m"]
    assert calm["jump_5m"] == 0 < jumpy["jump_5m"]
    assert jumpy["rv_5m"] > 3 * calm["rv_5m"]
    for name in ("medrv_1m", "medrv_5m", "rv_threshold_5m"):
        assert abs(jumpy[name] - calm[name]) < 0.05 * (jumpy["rv_5m"] - calm["rv_5m"])


@pytest.mark.parametrize(
    ("day", "length", "n_returns", "last"),
    [(date(2018, 11, 21), 23_400, 78, time(16)), (date(2018, 11, 23), 12_600, 42, time(13))],
)
def test_a_trade_at_the_close_ends_the_grid(day, length, n_returns, last):
    seconds, prices = ordinary_day(length=length)
    ticks = (np.append(seconds, length), np.append(prices, 51.0))
    grid = measured([ticks], NEW_YORK, day).sampled_prices
    assert grid.height == n_returns + 1
    assert grid.select("time", "price").row(-1) == (datetime.combine(day, last), 51.0)


def test_a_grid_point_takes_the_trade_at_its_instant():
    seconds = np.r_[299.999, 300, 300.001, 1000:1010]
    grid = measured([(seconds, np.arange(1.0, 14))]).sampled_prices
    assert grid["price"].head(3).to_list() == [1, 2, 3]


def test_a_whole_day_has_288_returns():
    market = daily_market("00:00", "24:00")
    assert measured([ordinary_day(length=86_400)], market).sampled_prices.height == 289


def test_exported_prices_give_the_stored_values():
    result = measured([ordinary_day()], daily_market(breaks=[("11:32", "12:30")]))
    prices = result.sampled_prices["price"].to_list()
    returns = [math.log(prices[i] / prices[i - 1]) for i in range(1, len(prices))]
    bipower = math.pi / 2 * sum(abs(returns[i] * returns[i - 1]) for i in range(1, len(returns)))
    stored = wide(result).row(0, named=True)
    assert stored["rv_5m"] == pytest.approx(sum(r * r for r in returns), rel=1e-11)
    assert stored["bv_5m"] == pytest.approx(bipower, rel=1e-11)


def test_empty_thin_rising_and_constant_days_leave_the_others_alone():
    seconds = np.arange(0, 23_400, 10.0)
    days = [
        (np.empty(0), np.empty(0)),
        (np.array([5.0, 60, 900]), np.array([10, 11, 12.0])),
        (seconds, 10 + seconds / 1e4),
        (seconds, np.full(len(seconds), 10.0)),
        ordinary_day(),
    ]
    result = measured(days)
    empty, thin, rising, constant, normal = wide(result).drop("date").iter_rows(named=True)
    assert present(empty) == {"n_trades"} and empty["n_trades"] == 0
    assert present(thin) == WHOLE_DAY and (thin["span"], thin["max_gap"]) == (895, 22_500)
    assert rising["rsv_neg_5m"] == 0 and rising["rsv_pos_5m"] == rising["rv_5m"] > 0
    assert constant["rv_5m"] == constant["rk_parzen_1t"] == constant["msrv_1s"] == 0
    assert not present(constant) & {"rskew_5m", "bns_z_5m", "ljv_5m", "rv_se_5m", "jump_5m"}
    assert present(normal) == set(normal) - {"rv_1h", "rv_4h"} and set(normal) <= set(CATALOGUE)
    assert result.measures.filter(pl.col("value").is_null(), pl.col("note").is_null()).is_empty()


@given(
    ticks=st.dictionaries(
        st.integers(0, 23_400), st.sampled_from([1e-4, 9.99, 10, 1e6]), min_size=1
    ),
    min_prices=st.sampled_from([4, 10]),
)
def test_any_day_gives_finite_values_or_reasons(ticks, min_prices):
    seconds = sorted(ticks)
    prices = [ticks[second] for second in seconds]
    market = daily_market(breaks=[("09:31", "09:32"), ("11:00", "12:00")])
    values, notes = one_day(seconds, prices, market=market, min_prices=min_prices)
    assert all(
        notes[name] if value is None else math.isfinite(value) for name, value in values.items()
    )


def test_many_zero_returns_put_a_caution_beside_the_jump_test():
    values, notes = one_day(*ordinary_day(500))
    assert values["bns_z_1m"] is not None and "zero" in notes["bns_z_1m"]
    assert notes["bns_z_5m"] is None and notes["rv_1m"] is None


def test_a_break_is_cut_out_with_its_return():
    seconds, prices = ordinary_day(length=19_800)
    unbroken, _ = one_day(seconds, prices, market=daily_market(close="15:00"))
    split = np.searchsorted(seconds, 7200, "right")
    with_lunch = (
        np.r_[seconds[:split], 10_800, seconds[split:] + 3600],
        np.r_[prices[:split], 1.05 * prices[split - 1 :]],
    )
    result = measured([with_lunch], daily_market(breaks=[("11:30", "12:30")]))
    broken = wide(result).row(0, named=True)
    for name in unbroken.keys() - {"n_trades", "close", "ret_oc", "max_gap", "rv_1h", "rv_4h"}:
        assert broken[name] == pytest.approx(unbroken[name], rel=1e-9, abs=0), name
    assert broken["n_trades"] == unbroken["n_trades"] + 1
    assert broken["ret_oc"] == pytest.approx(unbroken["ret_oc"] + math.log(1.05))
    assert broken["max_gap"] <= unbroken["max_gap"]
    assert result.sampled_prices["time"].dt.time()[24:26].to_list() == [time(11, 30), time(12, 35)]


def test_a_half_day_without_lunch_beside_full_days():
    market, day = market_for(MarketSettings(calendar="XHKG")), ordinary_day(length=9000)
    together = measured([day, day], market, date(2018, 12, 21))
    alone = measured([day], market, date(2018, 12, 24))
    assert together.measures.filter(date=date(2018, 12, 24)).equals(alone.measures)
    assert together.sampled_prices["date"].rle().struct.field("len").to_list() == [67, 31]


@pytest.mark.parametrize(
    ("width", "shift", "samplings"),
    [
        (1, 0, {"1s", "5s", "30s", "1m", "5m", "10m", "15m", "30m", "5m_ss", "10m_ss"}),
        (60, 0, {"1m", "5m", "10m", "15m", "30m", "5m_ss", "10m_ss"}),
        (120, 0, {"10m", "30m"}),
        (300, 0, {"5m", "10m", "15m", "30m"}),
        (60, 30, set()),
    ],
)
def test_bars_give_only_the_clocks_that_fall_on_their_ends(width, shift, samplings):
    seconds = np.arange(shift, 23_401, width)
    prices = 50 * np.exp(np.random.default_rng(3).normal(0, 1e-4, len(seconds)).cumsum())
    values, notes = one_day(seconds, prices, grid_seconds=width)
    as_ticks, _ = one_day(seconds, prices)
    assert {CATALOGUE[name].sampling for name in present(values) - WHOLE_DAY} == samplings
    assert all(values[name] == as_ticks[name] for name in present(values))
    assert all("bar" in notes[name] for name in values.keys() - present(values))
    assert values["rrv_10m"] is None and values["rv_sparse_1s"] is None
    assert (values["rv_br_10m"] is not None) == ("15m" in samplings)
    if (width, shift) == (60, 0):
        assert len(present(values) & set(INSTRUMENTS)) == 44


@pytest.mark.parametrize(
    ("setting", "changed"),
    [
        ({"jump_test_level": 0.49}, "jump_1m"),
        ({"threshold_deviations": 2}, "rv_threshold_5m"),
        ({"noise_seconds": 30}, "noise_var_dense_1t"),
        ({"sparse_seconds": 600}, "rv_sparse_1s"),
        ({"bandwidth_scale": 2}, "rk_parzen_bandwidth_1t"),
        ({"two_scale_seconds": 60}, "tsrv_1t"),
        ({"preaveraging_theta": 0.4}, "rv_preavg_1t"),
    ],
)
def test_each_setting_reaches_its_measure(setting, changed):
    seconds, prices = ordinary_day()
    prices = prices * np.where(seconds > 10_000, 1.003, 1)
    default, other = one_day(seconds, prices)[0], one_day(seconds, prices, **setting)[0]
    assert other[changed] != default[changed] and other["rv_5m"] == default["rv_5m"]


def test_dates_without_a_session_get_no_rows():
    prices, days = frames([ordinary_day()], daily_market(), date(2018, 1, 6))
    for chosen in (days, days.clear()):
        result = measure_days(prices, chosen, NEW_YORK, MeasureSettings())
        assert result.measures.is_empty() and result.sampled_prices.is_empty()


@pytest.mark.parametrize(
    ("seconds", "prices"), [([2, 1], [5, 5]), ([1, 1], [5, 5]), ([1, 2], [5, 0]), ([-1, 2], [5, 5])]
)
def test_unclean_prices_are_refused(seconds, prices):
    with pytest.raises(UsageError, match="A on 2018-01-02 are not clean"):
        one_day(seconds, prices)


def test_a_batch_is_freed_without_the_garbage_collector():
    gc.collect()
    gc.disable()
    try:
        measured([ordinary_day()])
        assert not [kept for kept in gc.get_objects() if type(kept) is SessionBatch]
    finally:
        gc.enable()
