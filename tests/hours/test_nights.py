"""Futures with a night and a day session, on either clock and in any vendor's bars."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from hours.test_found_hours import assert_days, decided, on_clock, sessions, weekdays
from support.bar_files import bars, squared_returns, stamps
from voltick.sessions.finding.decide import decide
from voltick.sessions.finding.readings import Unknowns
from voltick.sessions.finding.trading import trading_of

pytestmark = pytest.mark.no_analyses

TIME, SHANGHAI = pl.col("timestamp"), "Asia/Shanghai"
DAYS = weekdays("2023-07-03", 40)
SILVER = ("21:00", "15:00", [["02:30", "09:00"], ["10:15", "10:30"], ["11:30", "13:30"]])


def chinese(days, night_bars):
    stretches = (("09:00", 15), ("10:30", 12), ("13:30", 18), ("21:00", night_bars))
    return bars(pl.concat(sessions(days, *each) for each in stretches)["timestamp"].sort())


def hours(keys):
    return keys["open"], keys["close"], keys["breaks"]


@pytest.mark.parametrize("clock", [SHANGHAI, "UTC"])
def test_a_night_past_midnight_opens_the_next_day(clock):
    found = decided(on_clock(chinese(DAYS[:8], 66), SHANGHAI, clock)).chosen
    assert hours(found) == SILVER and found.get("stamp_zone", found["timezone"]) == clock


def test_taiwans_night_is_found_in_utc():
    frame = pl.concat(sessions(DAYS[:6], *each) for each in [("00:45", 60), ("07:00", 168)])
    found = decided(frame.sort(TIME)).chosen
    assert hours(found) == ("15:00", "13:45", [["05:00", "08:45"]])
    assert (found["timezone"], found["stamp_zone"]) == ("Asia/Taipei", "UTC")


def test_snapshots_at_uneven_times_show_the_same_hours():
    frame = on_clock(chinese(DAYS[:6], 66), SHANGHAI, "UTC")
    late = np.random.default_rng(0).integers(0, 480 * 10**9, frame.height)
    rows = frame.select(time=TIME.dt.epoch("ns") + late, price="close", size="volume")
    found = decide("QRS", trading_of(rows.lazy()), Unknowns(None, False, False, utc=True))
    assert hours(found.chosen) == SILVER and found.rival is None


def test_nights_that_were_once_longer_are_a_period():
    found = decided(pl.concat([chinese(DAYS[:20], 48), chinese(DAYS[20:], 24)])).chosen
    (period,) = found["periods"]
    assert (period["end"], period["breaks"][0]) == (date(2023, 7, 31), ["01:00", "09:00"])
    assert found["breaks"][0] == ["23:00", "09:00"]


@pytest.mark.parametrize(
    ("night", "day", "measure"),
    [
        ([21, 22], [9, 10, 11, 13, 14], "rv_1h"),
        ([21.5, 22, 22.5, 23], [9.5, 10, 10.75, 11.25, 13.75, 14.25, 14.75, 15], "rv_30m"),
    ],
)
def test_long_bars_across_a_pause_all_count(desk, night, day, measure):
    midnights = pl.Series(DAYS[:7]).cast(pl.Datetime)
    times = [midnight + timedelta(hours=at) for midnight in midnights for at in (*day, *night)]
    frame = bars(times[len(day) : -len(night)])
    frame.write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert_days(desk, frame, len(day + night), measure)


@pytest.mark.parametrize("first", ["17:00", "18:00", "22:00", "23:00"])
def test_hourly_bars_with_one_pause_a_day_have_no_night(first):
    evenings = [day - timedelta(1) for day in DAYS[5:20]]
    assert "night" not in decided(sessions(evenings, first, 23, 60), minutes=60).chosen


@pytest.mark.parametrize(("start", "hours"), [("16:00", 24), ("01:00", 14), ("18:00", 22)])
def test_a_cfd_that_once_kept_other_hours_round_the_clock_loses_no_row(desk, start, hours):
    days = weekdays("2024-07-08", 38)

    def session(day, opening, count):
        eve = timedelta(days=opening > "12:00")
        return stamps(f"{day - eve} {opening}", count, 60)

    hours_of = [(start, hours)] * 16 + [("17:00", 23)] * 22
    times = [session(day, *own) for day, own in zip(days, hours_of, strict=True)]
    frame = bars([stamp for own in times for stamp in own])
    utc = pl.col("timestamp").dt.replace_time_zone("America/Chicago").dt.convert_time_zone("UTC")
    frame.with_columns(utc).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    used = desk.sql("SELECT rv_1h FROM daily JOIN days USING (symbol, date) WHERE is_used")
    assert used.height == len(days)
    assert used["rv_1h"].sum() == pytest.approx(squared_returns(frame), rel=1e-9)
