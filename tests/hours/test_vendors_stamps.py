"""Stamps and hours as vendors and their users really write them."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from hours.test_found_hours import assert_days, decided, on_clock, sessions, weekdays
from support.bar_files import bars, stamps
from support.layouts import Result
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings

pytestmark = pytest.mark.no_analyses

TIME = pl.col("timestamp")
FORTNIGHT = weekdays("2024-06-03", 10)


@pytest.mark.parametrize(
    ("name", "written", "start", "count"),
    [
        ("AUDJPY", TIME.dt.strftime("%F %T+00:00"), "05:00", 288),
        ("XAUUSD", TIME.dt.epoch("s"), "01:00", 276),
    ],
)
def test_a_weeks_ends_expose_stamps_that_only_claim_utc(desk, name, written, start, count):
    frame = sessions(FORTNIGHT, start, count)
    frame.with_columns(written).write_csv(desk.incoming / f"{name}.csv")
    assert "market.utc_clock=UTC" in desk.run().err
    assert_days(desk, frame, count)
    desk("config", "market.utc_clock=UTC")
    desk.run()
    assert "hours_mismatch" in desk.value("SELECT flags FROM summary")


def test_new_yorks_time_labelled_utc_keeps_the_regular_session(desk):
    frame = sessions(FORTNIGHT[:4], "04:00", 192)
    is_regular = (pl.int_range(pl.len()) % 192).is_between(66, 143)
    frame = frame.with_columns(volume=pl.when(is_regular).then(900).otherwise(30))
    frame.with_columns(TIME.dt.strftime("%FT%TZ")).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert_days(desk, frame.filter(is_regular), 78)


def test_epochs_outweigh_local_stamps_beside_them(tmp_path):
    frame = bars(stamps("2024-06-03 00:00", 50, 5))
    local = (TIME + timedelta(hours=9)).dt.strftime("%F %T")
    frame.with_columns(TIME.dt.epoch("ms"), datetime=local).write_csv(path := tmp_path / "Q.csv")
    assert Result(path)["bars"].select("time", "time_zone").row(0) == (frame[0, 0], "UTC")


@pytest.mark.parametrize(
    ("calendar", "minutes", "stretches"),
    [
        ("XSHG", 1, [("09:31", 119), ("13:00", 1), ("13:02", 119)]),
        ("XMOS", 5, [("10:05", 104), ("18:50", 1)]),
    ],
)
def test_a_first_stamp_that_is_always_a_bar_late_is_an_end(calendar, minutes, stretches):
    days = weekdays("2018-03-12", 10)
    frame = pl.concat(sessions(days, *each, minutes) for each in stretches)
    found = decided(frame, minutes=minutes)
    assert (found.chosen, found.rival) == ({"calendar": calendar, "bar_stamp": "end"}, None)


@pytest.mark.parametrize(
    ("minutes", "stretches"), [(1, [("09:00", 380), ("15:30", 1)]), (5, [("09:30", 81)])]
)
def test_a_full_first_bar_at_the_open_is_a_start_whatever_follows_the_close(minutes, stretches):
    frame = pl.concat(sessions(FORTNIGHT, *each, minutes) for each in stretches)
    assert not decided(frame, minutes=minutes).chosen.get("bar_stamp")


@pytest.mark.parametrize("minutes", [1, 5])
def test_one_day_whose_volume_leaps_a_bar_late_is_not_taken_for_starts_unsaid(minutes):
    frame = sessions(FORTNIGHT[:1], "08:00", 600 // minutes, minutes)
    minute = pl.int_range(pl.len()) * minutes - 90
    usual = pl.when(minute.is_between(0, 390 + (minutes == 1))).then(900).otherwise(20)
    frame = frame.with_columns(volume=minute.replace_strict({0: 100, 390: 2600}, default=usual))
    found = decided(frame, minutes=minutes)
    assert "bar_stamp" in found.chosen | ((minutes == 1 and found.rival) or {})


def test_an_afternoon_in_utc_is_no_market_of_its_own_unsaid():
    found = decided(bars(stamps("2024-06-04 16:00", 241)), minutes=1)
    assert found.chosen.items() >= {"calendar": "XNYS", "stamp_zone": "UTC"}.items()
    assert found.rival["open"] == "16:00"


def test_volume_that_leaps_on_the_open_amid_other_rows_shows_starts():
    minute = pl.int_range(pl.len()) % 690 - 60
    usual = pl.when(minute.is_between(0, 510)).then(15).otherwise(4)
    peaks = {-1: 16, 0: 72, 1: 29, 509: 36}
    frame = sessions(FORTNIGHT, "08:00", 690, 1)
    found = decided(
        frame.with_columns(volume=minute.replace_strict(peaks, default=usual)), minutes=1
    )
    assert (found.chosen, found.rival) == ({"calendar": "XETR"}, None)


def test_trading_through_an_early_close_rules_out_an_exchange_on_a_strangers_clock():
    found = decided(sessions(weekdays("2015-11-26", 10), "15:30", 78)).chosen
    assert (found.get("open"), found.get("close")) == ("15:30", "22:00")


def test_one_days_lunch_break_shows_end_stamps_despite_an_opening_auction():
    day = FORTNIGHT[:1]
    found = decided(
        pl.concat([sessions(day, "09:30", 151, 1), sessions(day, "13:01", 180, 1)]),
        "HK.00999",
        minutes=1,
    )
    assert (found.chosen, found.rival) == ({"calendar": "XHKG", "bar_stamp": "end"}, None)


def test_an_hours_stamp_after_the_open_is_no_sign_of_starts():
    frame = sessions(FORTNIGHT, "10:00", 7, 60)
    assert decided(frame, calendar="XNYS", minutes=60).chosen == {"bar_stamp": "end"}


def test_no_exchange_is_guessed_on_a_strangers_clock_if_its_last_minutes_are_empty():
    days = weekdays("2023-07-10", 10)
    frame = pl.concat(sessions(days, *each, 1) for each in [("09:01", 395), ("15:45", 1)])
    found = decided(frame, minutes=1).chosen
    assert "stamp_zone" not in found and found["bar_stamp"] == "end"


def test_an_asian_futures_night_opens_the_next_day(desk):
    days = weekdays("2023-07-10", 7)
    frame = pl.concat(sessions(days, *each, 15) for each in [("08:45", 20), ("15:00", 56)])
    frame = bars(frame["timestamp"].sort()[20:-56])
    frame.write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert_days(desk, frame, 76, "rv_15m")
    assert desk.sql("SELECT date FROM days WHERE is_used ORDER BY 1")["date"].to_list() == days[1:]


def test_a_chinese_future_in_quarters_of_an_hour_stamped_at_their_end():
    stretches = (("09:15", 5), ("10:45", 4), ("13:45", 6), ("21:15", 8))
    frame = pl.concat(sessions(FORTNIGHT, *each, 15) for each in stretches)
    found = decided(frame, minutes=15).chosen
    assert (found["open"], found["close"], found["bar_stamp"]) == ("21:00", "15:00", "end")


def test_a_quiet_evening_of_many_hours_is_no_exchanges_extended_trading():
    frame = sessions(FORTNIGHT, "08:00", 168)
    is_busy = (pl.int_range(pl.len()) % 168).is_between(12, 113)
    found = decided(frame.with_columns(volume=pl.when(is_busy).then(900).otherwise(90))).chosen
    assert (found["open"], found["close"]) == ("08:00", "22:00")


def test_bars_of_equal_volume_give_prices_and_keep_their_thin_nights(desk):
    random, times = np.random.default_rng(0), []
    for day in FORTNIGHT:
        seconds = np.r_[random.uniform(-2, 13.5, 14), random.uniform(13.5, 21, 150)] * 3600
        midnight = stamps(f"{day} 00:00", 1)[0]
        times += [midnight + timedelta(seconds=each) for each in sorted(seconds)]
    bars(times).write_csv(desk.incoming / "QRS.csv")
    assert "equal volume" in " ".join(desk.run().err.split())
    assert desk.value("SELECT count(*) FROM clean_trades") > 0.99 * len(times)


def test_four_hour_bars_across_the_currency_close_keep_their_own_days():
    frame = bars([at for at in stamps("2024-06-02 20:00", 120, 240) if at.weekday() != 5])
    frame = frame.filter((TIME.dt.weekday() < 7) | (TIME.dt.hour() == 20))
    assert decided(frame, "EURUSD", "FX", 240).chosen == {"calendar": "24/5"}


def test_four_hour_bars_give_their_variance(desk):
    desk.has_analyses = True
    (frame := sessions(FORTNIGHT, "00:00", 6, 240)).write_csv(desk.incoming / "EURUSD.csv")
    desk.run()
    assert desk.value("SELECT measure FROM summary") == "rv_4h"
    assert_days(desk, frame, 6, "rv_4h")


@pytest.mark.parametrize("leap", [0, 1])
def test_hourly_bars_of_a_week_cut_short_show_their_clock_only_by_the_news(leap):
    frame = sessions(weekdays("2024-04-08", 120), "00:00", 24, 60)
    frame = frame.filter((TIME.dt.weekday() < 5) | (TIME.dt.hour() < 23))
    moves = pl.col("close").diff().fill_null(0) * (1 + leap * (TIME.dt.hour() == 14))
    found = decided(frame.with_columns(close=100 + moves.cum_sum()), "EURUSD", "FX", 60)
    assert (found.rival is None) == bool(leap)
    assert {"stamp_zone": "Europe/Berlin"} in (found.chosen, found.rival)


def test_currencies_without_a_weekend_do_not_show_their_clock():
    assert decided(bars(stamps("2024-06-04 03:10", 700, 5)), "EURUSD", "FX").rival is not None


def test_a_coins_download_may_include_its_last_midnight():
    found = decided(bars(stamps("2024-06-04 15:00", 10 + 24 * 20, 60)), "QRSUSDT", minutes=60)
    assert (found.chosen, found.rival) == ({"calendar": "24/7"}, None)


@pytest.mark.parametrize(("busiest", "rival"), [(13, None), (22, "UTC+9h")])
def test_a_coin_that_is_busiest_at_other_hours_is_on_a_doubtful_clock(busiest, rival):
    frame = bars(stamps("2024-06-04 03:00", 96 * 30, 15))
    since = (TIME.dt.hour() + 24 - busiest) % 24
    pace = pl.when(since < 4).then(1.6).when(since.is_between(14, 17)).then(0.6).otherwise(1)
    moves = pl.col("close").diff().fill_null(0) * pace
    found = decided(frame.with_columns(close=100 + moves.cum_sum()), "QRSUSDT", minutes=15)
    assert (found.rival or {}).get("stamp_zone") == rival and found.is_zone_assumed != bool(rival)


@pytest.mark.parametrize(("start", "count"), [("08:00", 44), ("10:00", 26)])
def test_hours_that_were_others_years_ago_are_measured_as_they_were(start, count):
    days = weekdays("2020-01-06", 420)
    frame = pl.concat([sessions(days[:60], start, count, 15), sessions(days[60:], "09:00", 36, 15)])
    market = market_for(MarketSettings(**decided(frame, minutes=15).chosen))
    seconds = market.schedule(days[0], date(2021, 6, 1))["seconds"]
    assert seconds.to_list() == [900 * count] * 60 + [900 * 36] * (len(seconds) - 60)


def test_a_week_and_more_of_another_seasons_close_is_no_run_of_short_days():
    days = weekdays("2022-10-24", 30, but=("2022-11-02", "2022-11-15"))
    frame = pl.concat([sessions(days[:9], "10:00", 28, 15), sessions(days[9:], "10:00", 32, 15)])
    market = market_for(MarketSettings(**decided(frame, minutes=15).chosen))
    assert market.schedule(days[0], days[-1])["seconds"].to_list() == [25_200] * 9 + [28_800] * 21


def test_periods_reach_the_measures(desk):
    days = weekdays("2024-01-08", 60)
    early, late = sessions(days[:20], "09:00", 22, 30), sessions(days[20:], "09:00", 18, 30)
    pl.concat([early, late]).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    used = desk.sql(
        "SELECT span FROM daily JOIN days USING (symbol, date) WHERE is_used ORDER BY date"
    )
    assert used["span"].to_list() == [22 * 1800] * 20 + [18 * 1800] * 40


def test_a_long_first_bar_that_never_trades_rules_out_an_exchange():
    from_nine = ("XCSE", "XWAR", "XJSE", "XSES")
    whole, late = (sessions(FORTNIGHT, *each, 30) for each in (("09:00", 16), ("09:30", 15)))
    assert decided(whole, minutes=30).chosen["calendar"] in from_nine
    assert decided(late, minutes=30).chosen.get("calendar") not in from_nine


@pytest.mark.parametrize(
    ("zone", "hours", "clock"),
    [
        ("UTC", -3.5, "UTC-3.5h"),
        ("UTC", -7, "UTC-7h"),
        ("America/New_York", 9.5, "America/New_York+9.5h"),
    ],
)
def test_weekends_show_a_clock_that_is_not_listed(zone, hours, clock):
    sundays = [date(2024, 2, 11) + timedelta(weeks=n) for n in range(8)]
    frame = on_clock(sessions(sundays, "17:00", 5 * 288), "America/New_York", zone)
    found = decided(frame.with_columns(TIME + timedelta(hours=hours)), calendar="FX")
    assert (found.chosen, found.rival) == ({"stamp_zone": clock}, None)


@pytest.mark.parametrize(
    ("first_volume", "stamp", "close"), [(5, "end", "23:50"), (100, None, "24:00")]
)
def test_an_auctions_bar_at_the_open_shows_end_stamps_in_own_hours(first_volume, stamp, close):
    frame = sessions(FORTNIGHT, "10:00", 84, 10)
    volume = pl.when(pl.int_range(pl.len()) % 84 == 0).then(first_volume).otherwise(100)
    hours = decided(frame.with_columns(volume=volume), minutes=10).chosen
    assert (hours["open"], hours["close"], hours["bar_stamp"]) == ("10:00", close, stamp)


@pytest.mark.parametrize(
    ("day", "night", "hours"),
    [
        (("08:50", 60), ("15:05", 168), ("15:00", "13:45", [["05:00", "08:45"]])),
        (("08:50", 78), ("16:35", 162), ("16:30", "15:15", [["06:00", "08:45"]])),
    ],
)
def test_a_day_and_a_night_session_are_not_put_on_a_calendar_that_they_leave_empty(
    day, night, hours
):
    frame = pl.concat(sessions(FORTNIGHT, *each) for each in (day, night)).sort(TIME)
    found = decided(frame)
    assert (found.chosen["open"], found.chosen["close"], found.chosen["breaks"]) == hours
    assert (found.chosen["bar_stamp"], found.chosen["night"]) == ("end", "previous_weekday")
    assert found.rival is None


@pytest.mark.parametrize(
    ("last", "clock"), [("22:50", "Europe/Athens"), ("23:50", "America/New_York+7h")]
)
def test_the_friday_between_two_changes_of_clocks_shows_whose_dates_a_broker_keeps(last, clock):
    frame = sessions(weekdays("2021-10-04", 40), "00:00", 288)
    closing = pl.when(TIME.dt.date() == date(2021, 11, 5)).then(pl.lit(last))
    is_shut = TIME.dt.strftime("%R") > closing.otherwise(pl.lit("23:50"))
    found = decided(frame.filter(~(is_shut & (TIME.dt.weekday() == 5))), "EURUSD", "FX")
    assert (found.chosen, found.rival) == ({"stamp_zone": clock}, None)


@pytest.mark.parametrize("late", [0, 30])
def test_bars_of_seconds_give_the_same_days_whichever_end_is_stamped(desk, late):
    frame = sessions(FORTNIGHT[:4], "09:30", 780, 0.5)
    frame.with_columns(TIME + timedelta(seconds=late)).write_csv(desk.incoming / "QRS.csv")
    assert ("stamped at their end" in desk.run().err) == bool(late)
    days = (day.group_by_dynamic("timestamp", every="5m") for day in frame.iter_slices(780))
    assert_days(desk, pl.concat(day.agg(pl.first("open"), pl.last("close")) for day in days), 78)


def test_a_first_trade_some_seconds_late_and_a_closing_auction_are_no_end_stamps(desk):
    sessions(FORTNIGHT[:4], "09:30:30", 1559, 0.25).write_csv(desk.incoming / "QRS.csv")
    assert "stamped at their end" not in desk.run().err


def test_bars_of_seconds_at_both_the_open_and_the_close_keep_their_hours(desk):
    sessions(FORTNIGHT[:4], "07:15", 601, 0.5).write_csv(desk.incoming / "QRS.csv")
    assert "07:15 to 12:15 as stamped, as the rows show" in desk.run().err
