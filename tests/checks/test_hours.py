"""Where data and calendar disagree, the line that is suggested settles it."""

import re
import shlex

import numpy as np
import polars as pl
import pytest

from support.bar_files import DAYS, bars, squared_returns, stamps

pytestmark = pytest.mark.no_analyses

CHINA = (
    "market.timezone=Asia/Shanghai",
    "market.open=21:00",
    "market.close=15:00",
    "market.breaks=23:00-09:00,10:15-10:30,11:30-13:30",
)
TWO_WEEKS = ("2021-03-08", "2021-03-09", "2021-03-10", "2021-03-11", "2021-03-12", *DAYS)


def each_day(start, count, minutes=5, days=DAYS):
    return [stamp for day in days for stamp in stamps(f"{day} {start}", count, minutes)]


def used_days(desk, measure="rv_5m"):
    assert "hours_mismatch" not in desk.value("SELECT flags FROM summary")
    return desk.sql(
        f"SELECT date, {measure} FROM days JOIN daily USING (symbol, date) WHERE is_used ORDER BY 1"
    )


def follow_advice(desk, path, measure="rv_5m"):
    desk.run(path)
    assert "other hours" in desk("status", expect=1).out
    words = shlex.split(
        re.search(r"`((voltick config|--)[^`]*)`", desk.value("SELECT note FROM summary"))[1]
    )
    if words[0] == "voltick":
        desk(*words[1:])
    desk.run(*([] if words[0] == "voltick" else [path, *words]))
    return used_days(desk, measure)


@pytest.mark.parametrize(
    ("name", "times", "settings"),
    [
        ("COIN", each_day("00:00", 288), ()),
        ("GBPUSD", each_day("00:00", 288, days=TWO_WEEKS), ()),
        ("ENDS", each_day("09:35", 78), ()),
        ("HOGS", each_day("08:30", 55), ("market.calendar=CMES",)),
    ],
)
def test_whole_days_are_found_or_for_a_named_calendar_suggested(desk, name, times, settings):
    frame = bars(times)
    frame.write_csv(path := desk.incoming / f"{name}.csv")
    desk("config", *settings)
    days = frame.group_by(pl.col("timestamp").dt.date(), maintain_order=True)
    if not settings:
        assert f"{name}: measured on" in desk.run().err
    found = follow_advice(desk, path) if settings else used_days(desk)
    assert found["rv_5m"].to_list() == pytest.approx([squared_returns(day) for _, day in days])


@pytest.mark.parametrize(
    ("name", "start", "count"), [("EURUSD", "00:00", 96), ("XAUUSD", "01:00", 92)]
)
def test_epochs_on_a_brokers_clock_get_advice_where_the_market_is_named(desk, name, start, count):
    frame = bars(each_day(start, count, 15, days=TWO_WEEKS)).with_columns(
        pl.col("timestamp").dt.epoch("s")
    )
    frame.write_csv(path := desk.incoming / f"{name}.csv")
    desk("config", "market.calendar=FX")
    assert follow_advice(desk, path, "rv_15m").height == 10
    assert "America/New_York+7h" in (desk.root / "voltick.toml").read_text()
    assert "`timezone` setting is not used" in desk.run(path, "--timezone", "Europe/Athens").err


def test_a_run_of_short_days_on_a_named_calendar_gets_its_period(desk):
    early, late = (
        each_day("09:30", 60, days=TWO_WEEKS[:5]),
        each_day("09:30", 78, days=TWO_WEEKS[5:]),
    )
    bars(early + late).write_csv(path := desk.incoming / "QRS.csv")
    desk("config", "market.calendar=XNYS")
    assert follow_advice(desk, path).height == 10


@pytest.mark.parametrize(("late", "short_days"), [(2, [8, 25]), (6, [8, 15, 22, 25])])
def test_a_week_that_always_starts_a_little_late_keeps_its_mondays(desk, late, short_days):
    weeks = [stamps(f"2021-02-{day:02} 17:00", 120, 60)[late:] for day in (7, 14, 21)]
    thursday = stamps("2021-02-24 17:00", 2, 60)
    times = [stamp for week in weeks for stamp in week if stamp not in thursday]
    bars(times).write_csv(desk.incoming / "EURUSD.csv")
    desk("config", "market.calendar=FX", "market.stamp_zone=market", "market.bar_stamp=start")
    desk.run()
    left_out = desk.sql("SELECT day(date) AS day FROM days WHERE NOT is_used ORDER BY date")
    assert left_out["day"].to_list() == short_days


def test_extended_hours_are_right_as_they_are(desk):
    bars(each_day("04:00", 192)).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    desk("status")


def test_a_lunch_break_that_was_once_later(desk):
    times = stamps("2010-03-17 10:00:07", 150) + stamps("2010-03-17 14:30:07", 90)
    bars(times).select("timestamp", price="close").write_csv(path := desk.incoming / "QRS.csv")
    desk("config", "market.calendar=XHKG")
    assert follow_advice(desk, path).height == 1
    assert desk.value("SELECT count(*) FROM clean_trades") == 240


@pytest.mark.parametrize("is_dated_by_trading_day", [False, True])
def test_fridays_night_belongs_to_monday(desk, is_dated_by_trading_day):
    evenings = DAYS if is_dated_by_trading_day else ("2021-03-12", *DAYS[:4])
    parts = (("09:00", 15), ("10:30", 12), ("13:30", 18))
    times = [
        stamp
        for evening, day in zip(evenings, DAYS, strict=True)
        for start, count in ((f"{evening} 21:00", 24), *((f"{day} {at}", n) for at, n in parts))
        for stamp in stamps(start, count, 5)
    ]
    (frame := bars(times)).write_csv(desk.incoming / "DCE.csv")
    desk("config", *CHINA)
    desk.run()
    found = desk.sql("SELECT rv_5m FROM daily NATURAL JOIN days WHERE is_used ORDER BY date")
    assert found["rv_5m"].to_list() == pytest.approx(
        list(map(squared_returns, frame.iter_slices(69)))
    )


def test_a_last_bar_that_the_close_cuts_short(desk):
    (frame := bars(each_day("09:30", 7, 60))).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    np.testing.assert_array_equal(
        desk.sql("SELECT close FROM daily ORDER BY date")["close"], frame["close"][6::7]
    )


@pytest.mark.parametrize(("minutes", "measure"), [(15, "rv_15m"), (60, "rv_1h")])
def test_the_finest_sampling_of_long_bars_is_the_headline(desk, minutes, measure):
    desk.has_analyses = True
    (frame := bars(stamps("2021-03-15 17:00", 2 * 1440 // minutes, minutes))).write_csv(
        desk.incoming / "EURUSD.csv"
    )
    desk.run()
    assert desk.value("SELECT measure FROM summary") == measure
    assert desk.value(f"SELECT sum({measure}) FROM daily") == pytest.approx(squared_returns(frame))
