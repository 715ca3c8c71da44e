from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support.price_days import frames, random_day
from voltick.cleaning.notebook import clean_ticks
from voltick.errors import UsageError, VoltickWarning
from voltick.measures.notebook import compute_measures
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings

SECOND_DAY = date(2018, 1, 3)


@pytest.fixture(scope="module")
def ticks():
    rng = np.random.default_rng(0)
    days = [random_day(rng, 300, tick=1 / 64) for _ in range(3)]
    prices, _ = frames(days, market_for(MarketSettings()), symbol="ASSET")
    return prices.select("symbol", "price", time=pl.col("time_utc") - timedelta(hours=5))


@pytest.fixture(scope="module")
def daily(ticks):
    return compute_measures(ticks)


def test_a_row_a_day_and_a_column_a_measure(ticks, daily):
    assert daily.columns[:3] == ["symbol", "date", "rv_1s"] and daily["n_trades"].sum() == 900
    assert daily["ret_cc"][0] is None
    np.testing.assert_allclose(daily["ret_cc"][1:], np.diff(np.log(daily["close"])))
    rows = compute_measures(ticks, long=True)
    assert rows.filter(pl.col("value").is_null())["note"].null_count() == 0
    pivoted = rows.pivot("measure", index=["symbol", "date"], values="value")
    assert_frame_equal(pivoted, daily, check_column_order=False, check_exact=True)


def test_every_container_gives_the_same(ticks, daily):
    times, prices = ticks["time"].to_numpy(), ticks["price"].to_numpy()
    series = ticks.to_pandas().set_index("time")["price"]
    cleaned = clean_ticks(ticks, q4_multiple=1000)
    spread = ticks.select("time", bid=pl.col("price") - 0.25, ask=pl.col("price") + 0.25)
    for found in (
        compute_measures(times, prices),
        compute_measures(times + np.timedelta64(5, "h"), prices, stamp_timezone="UTC"),
        compute_measures(series),
        compute_measures(series.tz_localize("America/New_York").tz_convert("Asia/Tokyo")),
        compute_measures(ticks.reverse()),
        compute_measures(spread),
        compute_measures(cleaned),
        compute_measures(cleaned.trades),
        compute_measures(pl.concat([ticks.with_columns(symbol=pl.lit("B")), ticks])).head(3),
    ):
        assert_frame_equal(found, daily, check_exact=True)


def test_later_days_change_no_earlier_measure(ticks, daily):
    is_later = pl.col("time").dt.date() > SECOND_DAY
    wilder = pl.when(is_later).then(50 * (pl.col("price") / 50) ** 10**0.5).otherwise("price")
    changed = compute_measures(ticks.with_columns(price=wilder))
    assert changed.head(2).equals(daily.head(2))
    assert changed["rv_5m"][2] == pytest.approx(10 * daily["rv_5m"][2])


def test_a_split_is_reported_until_it_is_listed(ticks, daily):
    halved = pl.when(pl.col("time").dt.date() >= SECOND_DAY).then(0.5).otherwise(1)
    traded = ticks.with_columns(pl.col("price") * halved)
    with pytest.warns(VoltickWarning, match="ASSET on 2018-01-03"):
        assert compute_measures(traded)["ret_cc"][1] is None
    listed = compute_measures(traded, splits={"date": ["2018-01-03"], "factor": [2]})
    assert listed["ret_cc"].equals(daily["ret_cc"])


def test_a_minutes_quote_at_midnight_also_ends_the_day_before():
    times = pl.datetime_range(datetime(2018, 1, 2), datetime(2018, 1, 3, 23, 59), "1m", eager=True)
    bids = 1.2 + np.random.default_rng(0).normal(0, 1e-4, len(times)).cumsum()
    quotes = pl.DataFrame({"time": times, "bid": bids, "ask": bids + 1e-4})
    hours = {"timezone": "UTC", "open": "00:00", "close": "24:00"}
    for found in (
        compute_measures(quotes, **hours),
        compute_measures(clean_ticks(quotes, q4_floor=5e-5, **hours)),
    ):
        assert found["n_trades"].to_list() == [1441, 1440]


def test_prices_outside_the_session_are_reported(ticks):
    hours = {"open": "10:00", "close": "16:00", "breaks": [("12:00", "13:00")]}
    hour = ticks["time"].dt.hour()
    outside = ((hour < 10) | (hour == 12)).sum()
    with pytest.warns(VoltickWarning, match=f"{outside} of 900 prices"):
        daily = compute_measures(ticks, timezone="America/New_York", **hours)
    assert daily["n_trades"].sum() == 900 - outside


@pytest.mark.filterwarnings("ignore::voltick.errors.VoltickWarning")
def test_cleaned_ticks_with_no_session_give_no_rows(ticks, daily):
    weekend = ticks.head(50).with_columns(pl.col("time") + timedelta(days=4))
    cleaned = clean_ticks(weekend, calendar="XNYS")
    assert_frame_equal(compute_measures(cleaned), daily.clear())
    assert compute_measures(cleaned, long=True).is_empty()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"calender": "FX"}, "Did you mean 'calendar"),
        ({"timezone": "UTC"}, "use stamp_timezone"),
        ({"min_prices": 1}, "Option min_prices"),
        ({"grid_seconds": 0.5}, "positive whole number"),
        ({"stamp_timezone": "Asia/Tokyo", "calendar": "XNYS"}, "900 of 900 prices lie outside"),
        ({"splits": {"date": ["03/01/2018"], "factor": [2]}}, "day or the month first"),
        ({"splits": {"date": [SECOND_DAY], "factor": [0]}}, "positive factor"),
    ],
)
def test_wrong_options_are_explained(ticks, options, message):
    with pytest.raises(UsageError, match=message):
        compute_measures(ticks, **options)


def test_unusable_prices_are_explained(ticks):
    gap = pl.when(pl.int_range(pl.len()) != 7).then("price")
    for table, message in (
        (pl.concat([ticks, ticks.tail(1)]), "2018-01-04 are not clean"),
        (ticks.with_columns(price=gap), "2018-01-02 are not clean"),
        (ticks.drop("price"), "columns time and price"),
        (ticks.clear(), "no prices"),
    ):
        with pytest.raises(UsageError, match=message):
            compute_measures(table)
    with pytest.raises(UsageError, match="Give such options to clean_ticks"):
        compute_measures(clean_ticks(ticks), calendar="FX")
