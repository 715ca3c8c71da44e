"""Files that show little: closes alone, a few days, long bars, and rows that are no trading."""

from datetime import timedelta

import polars as pl
import pytest

from hours.test_clues import currency, squares
from hours.test_found_hours import assert_days, decided, on_clock, sessions, variances, weekdays
from support.bar_files import bars, stamps
from support.layouts import Result

pytestmark = pytest.mark.no_analyses

TIME, NEW_YORK = pl.col("timestamp"), "America/New_York"
FORTNIGHT = weekdays("2024-06-03", 10)


@pytest.mark.parametrize(("minutes", "measure"), [(60, "rv_1h"), (240, "rv_4h")])
def test_a_coins_closes_are_stamped_at_starts_wherever_the_file_is_cut(desk, minutes, measure):
    count = 1440 // minutes
    frame = bars(stamps("2024-06-03 00:00", 4 * count, minutes)).select(TIME, "close")
    frame[count - 1 : 3 * count + 1].write_csv(desk.incoming / "QRSUSDT.csv")
    desk.run()
    expected = [squares(frame["close"].slice(day * count - 1, count + 1)) for day in (1, 2)]
    assert list(variances(desk, measure).values()) == pytest.approx(expected)


def test_a_currencys_hourly_closes_end_its_week_on_time(desk):
    frame = on_clock(sessions(["2024-06-02", "2024-06-09"], "17:00", 120, 60), NEW_YORK, "UTC")
    frame.select(TIME.dt.strftime("%FT%TZ"), "close").write_csv(desk.incoming / "EURUSD.csv")
    desk.run()
    found = list(variances(desk, "rv_1h").values())
    assert len(found) == 10 and found[4] == pytest.approx(squares(frame["close"][95:120]))


@pytest.mark.parametrize("start", ["09:30", "10:00"])
def test_a_stocks_hourly_closes_all_count(desk, start):
    frame = sessions(FORTNIGHT, start, 7, 60).select(TIME, "close")
    frame.write_csv(desk.incoming / "AAPL.csv")
    desk.run()
    expected = [squares(day["close"]) for day in frame.iter_slices(7)]
    assert list(variances(desk, "rv_1h").values()) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["LAST_PRICE", "ltp"])
def test_a_last_price_each_minute_with_a_bars_volume_at_the_open_is_a_close(desk, name):
    frame = sessions(FORTNIGHT[:3], "09:30", 391, 1)
    frame.select(TIME, pl.col("close").alias(name), "volume").write_csv(desk.incoming / "Q.csv")
    desk.run()
    expected = [squares(day["close"][[0, *range(4, 390, 5)]]) for day in frame.iter_slices(391)]
    assert list(variances(desk).values()) == pytest.approx(expected)


def test_a_stock_that_trades_at_weekends_keeps_its_night(desk):
    week = sessions(FORTNIGHT, "07:00", 34, 30)
    weekends = sessions(["2024-06-08", "2024-06-09", "2024-06-15", "2024-06-16"], "02:00", 44, 30)
    frame = bars(pl.concat([week, weekends])["timestamp"].sort())
    frame.write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert desk.value("SELECT calendar FROM summary") == "07:00-24:00 UTC"
    assert_days(desk, frame.filter(TIME.dt.hour() >= 7), 34, "rv_30m")


@pytest.mark.parametrize("hours", [-4, -2, -1, 0, 1])
@pytest.mark.parametrize("first", ["2024-06-02", "2024-06-05"])
def test_one_end_of_a_week_gives_a_currencys_clock_or_the_line_for_it(first, hours):
    frame = currency(first, 4 * 288 if first == "2024-06-02" else 2 * 288, 5)
    found = decided(frame.with_columns(TIME + timedelta(hours=4 + hours)), "EURUSD", "FX")
    offsets = {NEW_YORK: -4, "UTC": 0, "Europe/London": 1} | {f"UTC{hours:+d}h": hours}
    readings = [found.chosen] if found.rival is None else [found.chosen, found.rival]
    named = [each.get("stamp_zone", NEW_YORK) for each in readings]
    assert hours in map(offsets.get, named)


def test_an_answer_from_two_bars_a_day_says_that_it_rests_on_daily_returns(desk):
    desk.has_analyses = True
    frame = sessions(weekdays("2024-06-03", 5), "12:00", 2, 240)
    frame.write_csv(desk.incoming / "TSLA.csv")
    assert "squared daily returns" in " ".join(desk.run().out.split())


def test_four_hour_bars_from_new_yorks_close_give_the_currency_day(desk):
    frame = sessions(["2024-06-02", "2024-06-09", "2024-06-16"], "21:00", 30, 240)
    frame.with_columns(TIME.dt.strftime("%FT%TZ")).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert_days(desk, frame, 6, "rv_4h")


def test_zeros_before_a_listing_are_no_bars(tmp_path):
    frame = bars(stamps("2024-06-03 00:00", 96, 60))
    numbers = pl.exclude("timestamp") * (pl.int_range(pl.len()) >= 50)
    frame.with_columns(numbers).write_csv(path := tmp_path / "QRSUSDT.csv")
    assert Result(path)["bars"]["close"].to_list() == frame["close"][50:].to_list()


def test_two_days_with_a_lunch_break_are_no_unbroken_session():
    days = ["2013-12-06", "2013-12-09"]
    frame = pl.concat(sessions(days, start, 135, 1) for start in ("09:15", "13:00"))
    assert decided(frame, minutes=1).chosen["periods"][0]["breaks"] == [["11:30", "13:00"]]


def test_own_hours_follow_a_change_of_clocks_from_its_first_days():
    frame = on_clock(sessions(weekdays("2024-09-23", 32), "03:15", 52, 15), NEW_YORK, "UTC")
    found = decided(frame, minutes=15).chosen
    assert (found["timezone"], found["open"], found["close"]) == (NEW_YORK, "03:15", "16:15")


def test_a_coin_that_starts_hours_into_a_month_may_be_on_that_clock():
    found = decided(bars(stamps("2024-06-01 08:00", 200, 60)), "QRSUSDT", minutes=60)
    assert found.rival == {"calendar": "24/7", "stamp_zone": "UTC+8h"}


def test_one_bar_that_is_stamped_seconds_late_costs_no_day(desk):
    frame = sessions(FORTNIGHT[:2], "09:30", 78)
    late = pl.duration(seconds=3 * (pl.int_range(pl.len()) == 100))
    frame.with_columns(TIME + late).write_csv(desk.incoming / "AAPL.csv")
    desk.run()
    assert_days(desk, frame, 78)


@pytest.mark.parametrize(("hours", "rival"), [(0, None), (3, "UTC+3h")])
def test_a_coin_on_a_brokers_clock_stirs_hours_after_new_york_opens(hours, rival):
    frame = bars(stamps("2024-06-04 00:00", 96 * 40, 15))
    is_open = (TIME.dt.hour().cast(int) * 60 + TIME.dt.minute()).is_between(810, 1199)
    moves = pl.col("close").diff().fill_null(0) * (1 + is_open)
    frame = frame.with_columns(TIME + timedelta(hours=hours), close=100 + moves.cum_sum())
    assert (decided(frame, "QRSUSDT", minutes=15).rival or {}).get("stamp_zone") == rival


def test_a_price_at_the_close_of_own_hours_adds_no_weekday(desk):
    frame = sessions(weekdays("2024-06-03", 20), "05:15", 241, 1).select(TIME, price="close")
    frame.write_csv(desk.incoming / "Q.csv")
    desk.run()
    assert desk.value("SELECT count(ret_cc) FROM daily") == 19
