"""The notebook function: the containers it takes and the mistakes it explains."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from support.cleaning_cases import ticks
from voltick.cleaning.notebook import clean_ticks
from voltick.errors import UsageError, VoltickWarning
from voltick.readers.load import read_ticks

TIMES = np.array(["2021-03-03T10:00:00", "2021-03-03T10:00:05"], "M8[s]")
PRICES = np.array([157.8, 157.81])
ZONED = pd.DatetimeIndex(TIMES).tz_localize("America/New_York").tz_convert("Asia/Tokyo")
TRADES = {"time": TIMES, "price": PRICES}


@pytest.mark.parametrize(
    "trades",
    [
        TRADES,
        {"DT": TIMES, "PRICE": PRICES.astype(np.float32), "COND": [np.nan, np.nan]},
        {"time": ["2021-03-03 10:00:00", "2021-03-03 10:00:05.000"], "price": ["157.8", "157.81"]},
        {"time": ["2021-03-03T16:00:00+01:00", "2021-03-03T16:00:05+01:00"], "price": PRICES},
        np.rec.fromarrays([TIMES, PRICES, [b"N", b"N"]], names="time,price,venue"),
        pl.LazyFrame({"time": TIMES.astype("M8[us]"), "price": PRICES}),
        pd.DataFrame({"price": PRICES, "ex": pd.Categorical(["N", "N"])}, index=TIMES),
        pd.DataFrame({"timestamp": ZONED, "price": PRICES, "corr": [0, np.nan]}),
        pd.DataFrame({"symbol": "A", "time": TIMES, "price": PRICES}).set_index(["symbol", "time"]),
        pd.Series(PRICES, index=ZONED),
    ],
)
def test_every_container_gives_the_same_ticks(trades):
    assert clean_ticks(trades).trades.select("time_utc", "price").rows() == [
        (datetime(2021, 3, 3, 15), 157.8),
        (datetime(2021, 3, 3, 15, 0, 5), 157.81),
    ]


def test_market_and_clock_options():
    cleaned = clean_ticks(TRADES, calendar="XETR", stamp_timezone="UTC", symbol="SAP")
    assert cleaned.market.name == "XETR"
    assert cleaned.trades.row(0)[:3] == ("SAP", date(2021, 3, 3), datetime(2021, 3, 3, 11))


def test_a_single_table_may_be_quotes_or_bars():
    assert clean_ticks({"time": TIMES, "bid": [1, 1], "ask": [2, 3]}).prices["price"].sum() == 3.5
    bars = clean_ticks({"time": TIMES, "close": PRICES}, bar_seconds=5)
    assert bars.days.select("price_source", "grid_seconds").row(0) == ("trade_bars", 5)


def test_each_symbol_has_its_own_price_source():
    cleaned = clean_ticks(ticks(symbol="B", price=[10]), ticks(symbol="A", bid=[4], ask=6))
    assert cleaned.days["price_source"].to_list() == ["quotes", "trades"]
    assert cleaned.prices.select("symbol", "price").rows() == [("A", 5), ("B", 10)]


def test_quotes_without_a_symbol_belong_to_the_only_one():
    cleaned = clean_ticks(ticks(price=[10]), ticks(bid=[9], ask=11).drop("symbol"))
    assert cleaned.days.select("symbol", "t4_rule").rows() == [("ABC", "quotes")]


def test_a_wrong_clock_is_a_warning_and_shows_in_the_summary():
    with pytest.warns(VoltickWarning, match="outside the session") as caught:
        cleaned = clean_ticks(TRADES, stamp_timezone="UTC")
    assert caught[0].filename == __file__
    assert "mostly_outside_session (1)" in repr(cleaned)
    assert ["P1", "0", "2"] in [line.split() for line in repr(cleaned).splitlines()]


def test_no_rows_is_no_error():
    assert "no rows" in repr(clean_ticks(ticks(price=[1]).clear()))


@pytest.mark.parametrize(
    ("trades", "options", "message"),
    [
        (None, {}, "Give trades, quotes or bars"),
        ("trades.csv", {}, "read_ticks"),
        ({"time": TIMES, "level": PRICES}, {}, "need the column.* price; they have time, level"),
        ({"time": TIMES, "price": [1.0]}, {}, "do not form a table"),
        ({"time": [1, 2], "price": PRICES}, {}, "date and a time of day"),
        ({"time": ["01/02/2021 10:00:00"], "price": [1]}, {}, "date and a time of day"),
        ({"time": [datetime(2021, 3, 3), None], "price": PRICES}, {}, "Row 1 .* not a valid time"),
        ({"time": [datetime(1, 1, 1)], "price": [1]}, {}, "Row 0 .* not a valid time"),
        ({"time": TIMES, "price": ["1", "ten"]}, {}, "Row 1 .*'price' is not a number"),
        ({"time": TIMES, "close": PRICES}, {}, "bar_seconds"),
        (TRADES, {"venu": "N"}, "Did you mean 'venue"),
        (TRADES, {"q4_window": 7}, "Option q4_window"),
        (TRADES, {"calendar": "XNYZ"}, "no calendar"),
        (TRADES, {"timezone": "UTC"}, "stamp_timezone"),
        (TRADES, {"open": "09:00"}, "set timezone, close"),
        (TRADES, {"stamp_timezone": "Mars"}, "not a time zone"),
        (TRADES, {"price_source": "quotes"}, "none were given"),
    ],
)
def test_mistakes_are_explained(trades, options, message):
    with pytest.raises(UsageError, match=message):
        clean_ticks(trades, **options)


def test_real_files_as_the_readers_give_them(reference_data):
    files = (reference_data / f"ticks/highfrequency/sample{kind}DataRaw.csv.gz" for kind in "TQ")
    cleaned = clean_ticks(*map(read_ticks, files))
    assert (cleaned.trades.height, cleaned.quotes.height) == (3691 + 3477, 24477 + 22087)
