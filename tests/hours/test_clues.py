"""What names, a currency's busy hours and a grid's edges show of an asset's hours."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import voltick
from hours.test_found_hours import assert_days, decided, on_clock, sessions, variances, weekdays
from support.bar_files import bars, stamps
from voltick.settings.market import MarketSettings

TIME, NEW_YORK = pl.col("timestamp"), "America/New_York"


def currency(first, count, minutes=15):
    """On New York's clock, busiest when London and New York overlap and quietest at the close."""
    frame = bars(stamps(f"{first} 17:00", count, minutes))
    hour = TIME.dt.hour()
    pace = pl.lit(1.0)
    for start, end, factor in ((2, 7, 1.7), (8, 11, 2.6), (12, 15, 1.4), (16, 18, 0.7)):
        pace = pl.when(hour.is_between(start, end)).then(factor).otherwise(pace)
    moves = pl.col("close").diff().fill_null(0) * pace
    return frame.with_columns(close=100 + moves.cum_sum(), volume=0)


def in_the_week(first=0, last=120):
    hours = (TIME.dt.weekday().cast(int) * 24 + TIME.dt.hour() - 17) % 168
    return (hours >= first) & (hours < last)


@pytest.mark.parametrize(("hours", "clock"), [(0, None), (4, "UTC"), (7, f"{NEW_YORK}+7h")])
def test_a_currencys_busy_hours_show_its_clock_without_a_weekend(hours, clock):
    frame = currency("2024-06-03", 1000, 5).with_columns(TIME + timedelta(hours=hours))
    found = decided(frame, "EURUSD", "FX")
    assert found.chosen.get("stamp_zone") == clock
    assert found.rival is not None  # They show it only to an hour or two.


def test_a_week_that_starts_late_and_ends_on_a_stale_bar_moves_no_clock():
    frame = currency("2024-06-02", 168 * 16, 60).filter(in_the_week(2, 121))
    found = decided(on_clock(frame, NEW_YORK, "UTC"), "EURUSD", "FX", 60)
    assert (found.chosen, found.rival) == ({"stamp_zone": "UTC"}, None)


@pytest.mark.parametrize("symbol", ["EURUSD", "QRS"])
def test_a_weekend_of_stale_rows_is_no_trading(desk, symbol):
    frame = bars(stamps("2024-06-02 17:00", 96 * 21, 15))
    last = pl.when(in_the_week()).then("close").forward_fill()
    frame = frame.with_columns(
        *(
            pl.when(in_the_week()).then(name).otherwise(last).alias(name)
            for name in ("open", "high", "low", "close")
        ),
        volume=0,
    )
    on_clock(frame, NEW_YORK, "UTC").write_csv(desk.incoming / f"{symbol}.csv")
    desk.run()
    assert_days(desk, frame.filter(in_the_week()), 96, "rv_15m")


def test_a_broker_without_sundays_shows_europes_change_of_clocks_by_its_friday():
    frame = currency("2022-10-09", 96 * 42).filter(in_the_week())
    frame = on_clock(frame, NEW_YORK, "Europe/Athens").filter(TIME.dt.weekday() < 7)
    found = decided(frame, "EURUSD", "FX", 15)
    assert (found.chosen, found.rival) == ({"stamp_zone": "Europe/Athens"}, None)


def test_a_clock_that_changes_is_followed(desk):
    frame = sessions(weekdays("2024-04-08", 70), "00:00", 24, 60)
    then = pl.when(date(2024, 6, 1) > TIME).then(TIME - timedelta(hours=3)).otherwise(TIME)
    frame.with_columns(then).write_csv(desk.incoming / "EURUSD.csv")
    assert f"UTC until 2024-06-01, {NEW_YORK}+7h" in " ".join(desk.run().err.split())
    assert_days(desk, frame, 24, "rv_1h")


@pytest.mark.parametrize(
    "clock", ["UTC until May, UTC+1h", "UTC until 2024-06-01, UTC+1h until 2023-01-01, UTC"]
)
def test_the_dates_of_a_changing_clock_are_checked(clock):
    with pytest.raises(ValueError, match="stamp_zone"):
        MarketSettings(stamp_zone=clock)


@pytest.mark.parametrize(
    ("symbol", "start", "count", "keys"),
    [
        ("NIFTY", "11:00", 90, {"calendar": "XBOM"}),
        ("MYM", "19:00", 60, {"calendar": "CMES"}),
        ("ethtrades", "03:00", 200, {"calendar": "24/7"}),
        ("VALE3", "16:10", 100, {"calendar": "BVMF"}),
    ],
)
def test_a_fragment_goes_to_the_market_that_its_name_points_to(symbol, start, count, keys):
    found = decided(bars(stamps(f"2024-02-06 {start}", count)), symbol, minutes=1)
    assert (found.chosen, found.rival) == (keys, None)


def test_a_stock_with_the_name_of_a_future_keeps_its_exchange():
    frame = sessions(weekdays("2024-06-03", 5), "09:30", 78)
    assert decided(frame, "CL").chosen == {"calendar": "XNYS"}


def test_a_ticker_with_a_suffix_is_put_on_no_other_exchange():
    frame = sessions(weekdays("2024-06-03", 5), "09:00", 102)
    assert decided(frame, "QRS.HK").chosen["timezone"] == "Asia/Hong_Kong"


def test_a_months_gap_in_a_coin_is_no_weekend():
    times = [*stamps("2024-06-01 00:00", 96, 60), *stamps("2024-07-08 00:00", 96, 60)]
    assert decided(bars(times), minutes=60).chosen == {"calendar": "24/7"}


def test_a_coins_hours_from_one_in_the_morning_are_no_ends():
    found = decided(bars(stamps("2024-06-03 01:00", 24 * 20, 60)), "QRSUSDT", minutes=60)
    assert found.chosen == {"calendar": "24/7"}


def test_hours_that_run_past_midnight_keep_the_date_of_their_open(desk):
    days = weekdays("2024-06-03", 6)
    (frame := sessions(days, "11:00", 28, 30)).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert_days(desk, frame, 28, "rv_30m")
    assert desk.sql("SELECT date FROM days ORDER BY 1")["date"].to_list() == days


def test_a_download_that_stops_in_the_morning_still_shows_end_stamps():
    days = weekdays("2024-06-03", 4)
    stretches = (("09:31", 119), ("13:00", 121))
    frame = pl.concat(sessions(days, *each, 1) for each in stretches).sort(TIME)[:-200]
    assert decided(frame, minutes=1).chosen == {"calendar": "XSHG", "bar_stamp": "end"}


def squares(closes):
    return (np.diff(np.log(closes)) ** 2).sum()


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_a_price_at_midnight_ends_one_day_and_starts_the_next(desk, order):
    desk("config", "market.calendar=24/7", "market.grid_stamp=end")
    frame = bars(stamps("2024-06-03 00:00", 3 * 288 + 1, 5)).select(
        TIME, "close", symbol=pl.lit("Q")
    )
    for day in order:
        frame.slice(288 * day, 288 + (day == 2)).write_csv(desk.incoming / f"{day}.csv")
        desk.run()
    expected = [squares(frame["close"].slice(288 * day, 289)) for day in range(3)]
    assert list(variances(desk).values()) == pytest.approx(expected)
    assert desk.value("SELECT count(*) FROM days") == 3


def test_a_shared_price_counts_its_size_once():
    prices = pl.DataFrame({"time": stamps("2024-06-03 22:00", 5, 60), "price": 10.0, "size": 1})
    trades = voltick.clean_ticks(prices, calendar="24/7").trades
    assert trades["size"].to_list() == [1, 1, 0, 1, 1, 1]


def test_closes_from_midnight_to_a_step_before_it_are_stamped_at_starts(desk):
    frame = bars(stamps("2024-06-03 00:00", 3 * 288, 5)).select(TIME, "close")
    frame.write_csv(desk.incoming / "QRSUSDT.csv")
    desk.run()
    closes = frame["close"]
    expected = [squares(closes[:288]), squares(closes[287:576]), squares(closes[575:])]
    assert list(variances(desk).values()) == pytest.approx(expected)


@pytest.mark.parametrize(("start", "count", "every"), [("09:30", 390, 4), ("09:30", 391, 0)])
def test_a_minutes_closes_lie_on_the_five_minutes_that_their_edges_show(desk, start, count, every):
    frame = sessions(weekdays("2024-06-03", 3), start, count, 1).select(TIME, "close")
    frame.write_csv(desk.incoming / "QRS.csv")
    desk.run()
    days = (day["close"].to_numpy() for day in frame.iter_slices(count))
    expected = [squares(np.r_[day[0], day[every::5]]) for day in days]
    assert list(variances(desk).values()) == pytest.approx(expected)


@pytest.mark.parametrize(("leap", "first"), [(12, 11), (13, 12)])
def test_amid_extended_hours_the_leap_at_the_open_shows_what_is_stamped(desk, leap, first):
    frame = sessions(weekdays("2024-06-03", 12), "08:30", 114)
    is_busy = (pl.int_range(pl.len()) % 114).is_between(leap, leap + 77)
    moves = pl.col("close").diff().fill_null(0).sign() * pl.when(is_busy).then(0.1).otherwise(0.02)
    frame = frame.select(TIME, close=100 + moves.cum_sum())
    frame.write_csv(desk.incoming / "QRS.csv")
    desk("config", "market.calendar=XNYS", "market.stamp_zone=market")
    desk.run()
    expected = [squares(day["close"].slice(first, 79)) for day in frame.iter_slices(114)]
    assert list(variances(desk).values()) == pytest.approx(expected)


def test_stamps_on_the_markets_clock_leave_the_market_and_their_end_to_be_found(desk):
    (frame := sessions(weekdays("2024-06-03", 5), "09:05", 102)).write_csv(desk.incoming / "Q.csv")
    desk("config", "market.stamp_zone=market")
    desk.run()
    assert_days(desk, frame, 102)


def test_the_canadian_dollar_is_no_coin():
    frame = sessions(weekdays("2024-06-03", 10), "00:00", 24, 60)
    found = decided(frame, "USDCAD60 FX", minutes=60)
    assert found.chosen == {"calendar": "FX", "stamp_zone": f"{NEW_YORK}+7h"}


def test_a_broker_may_quote_a_stock_through_an_early_close():
    holidays = ("2023-04-07", "2023-05-29", "2023-06-19", "2023-07-04", "2023-09-04")
    frame = sessions(weekdays("2023-03-01", 150, holidays), "09:30", 26, 15)
    found = decided(on_clock(frame, NEW_YORK, "Europe/Athens"), minutes=15)
    assert found.chosen == {"calendar": "XNYS", "stamp_zone": "Europe/Athens"}


def test_a_known_stocks_day_with_early_trades_stays_on_its_clock():
    times = [*stamps("2024-06-03 09:00", 6, 5), *stamps("2024-06-03 09:30", 195, 2)]
    found = decided(bars(times), "AAPL", minutes=0)
    assert found.chosen == {"calendar": "XNYS"}


def test_a_live_row_within_a_bar_costs_no_day(desk):
    frame = sessions(weekdays("2024-06-03", 3), "09:30", 26, 15)
    live = frame[30].with_columns(TIME + timedelta(seconds=421), close="high")
    pl.concat([frame[:31], live, frame[31:]]).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert_days(desk, frame, 26, "rv_15m")


def test_a_coin_that_a_broker_quotes_on_weekdays_is_no_future():
    frame = sessions(weekdays("2024-06-03", 30), "00:00", 24, 60)
    frame = pl.concat([frame, bars(stamps("2024-06-09 23:00", 1))]).sort(TIME)
    assert decided(frame, "BTCUSD", minutes=60).chosen["calendar"] in ("24/5", "FX")
