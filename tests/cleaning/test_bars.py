from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

from support.cleaning_cases import clean, removed, ticks
from voltick.readers.load import read_ticks
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings

UTC_HOURS = {"timezone": "UTC", "open": "09:00", "close": "11:00"}


def path(bars, source=None, **hours):
    cleaned = clean(
        bars=bars, market=market_for(MarketSettings(**UTC_HOURS, **hours)), source=source
    )
    return cleaned.prices.select(pl.col("time_utc").dt.strftime("%R"), "price").rows(), cleaned


def test_a_close_is_the_price_at_the_end_of_a_bar_wholly_in_the_session():
    starts = ["08:59:30", "09:00:00", "09:01:00", "10:59:00", "11:00:00"]
    found, cleaned = path(ticks(starts, open=[1, 2, 3, 4, 5], close=[6, 7, 0, 9, 10], length=60))
    assert found == [("09:00", 2), ("09:01", 7), ("11:00", 9)]
    assert removed(cleaned, "bars") == {"P1": 2, "P2": 1}


def test_the_first_bar_after_a_break_keeps_its_return():
    bars = ticks(["09:59:00", "10:00:00", "10:30:00"], open=[1, 2, 3], close=[4, 5, 6], length=60)
    found, _ = path(bars, breaks="10:00-10:30")
    assert found == [("09:59", 1), ("10:00", 4), ("10:30", 3), ("10:31", 6)]


def test_only_the_shortest_bars_of_the_chosen_kind_are_used():
    bars = ticks([0, 0, 0], close=[1, 2, 3], length=[300, 60, 600], is_quote=[False, False, True])
    found, cleaned = path(bars)
    assert (found, cleaned.days["grid_seconds"].item()) == ([("10:01", 2)], 60)
    assert path(bars, "quote_bars")[0] == [("10:10", 3)]


def test_a_complete_bar_replaces_its_unfinished_version_whatever_the_order():
    prices = {"open": [3, 3, 6], "high": [4, 6, 7], "low": [3, 2, 6], "close": [4, 6, 7]}
    bars = ticks([0, 0, 60], **prices, volume=[10, 30, 5], length=60)
    for rows in (bars, bars.reverse()):
        assert path(rows)[0] == [("10:00", 3), ("10:01", 6), ("10:02", 7)]


def test_different_bars_with_one_stamp_give_no_price():
    bars = ticks([0, 0, 60], open=[1, 3, 9], close=[4, 6, 7], length=60)
    for rows in (bars, bars.reverse()):
        assert path(rows)[0] == [("10:01", 9), ("10:02", 7)]


def test_the_bar_at_the_roll_opens_the_next_fx_day():
    bars = ticks(start=datetime(2021, 3, 3, 16, 59), step=60, open=[1, 3], close=[2, 4], length=60)
    prices = clean(bars=bars, market=market_for(MarketSettings(calendar="FX"))).prices
    assert prices.select(pl.col("date").dt.day(), "price").rows() == [
        (3, 1),
        (3, 2),
        (4, 3),
        (4, 4),
    ]


def test_a_real_fx_day_across_a_clock_change(reference_data):
    (file,) = (reference_data / "bars/histdata").glob("*EURUSD*2018*")
    only = pl.DataFrame({"symbol": ["EURUSD"], "date": [date(2018, 3, 12)]})
    market = market_for(MarketSettings(), "FX")
    cleaned = clean(bars=read_ticks(file), market=market, only=only, source="quote_bars")
    times, prices = cleaned.prices["time_utc"].to_numpy(), cleaned.prices["price"].to_numpy()
    grid = np.datetime64(cleaned.days["session_open"].item()) + np.timedelta64(5, "m") * np.arange(
        289
    )
    sampled = prices[np.maximum(np.searchsorted(times, grid, side="right") - 1, 0)]
    assert len(prices) == 1428
    assert np.sum(np.diff(np.log(sampled)) ** 2) == pytest.approx(1.135694290e-5, rel=1e-9)
