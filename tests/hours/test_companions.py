"""Thin assets take the hours of the busy ones in their file."""

import polars as pl
import pytest

from hours.test_found_hours import decided, sessions, weekdays

pytestmark = pytest.mark.no_analyses

TIME, DAYS = pl.col("timestamp"), weekdays("2023-07-18", 3)


def calendars(desk, **frames):
    rows = (frame.with_columns(symbol=pl.lit(name)) for name, frame in frames.items())
    pl.concat(rows).write_csv(desk.incoming / "all.csv")
    desk.run()
    return dict(desk.sql("SELECT symbol, calendar FROM summary").rows())


def test_a_thin_contract_takes_the_shortest_hours_that_hold_it(desk):
    day, night = sessions(DAYS, "08:45", 60), sessions(DAYS, "15:00", 168)
    both = pl.concat([day, night]).sort(TIME)
    midday = day.filter(TIME.dt.hour() >= 10)
    found = calendars(desk, TX=both, CDF=day, THIN=midday[::9], LATE=both[::40])
    assert (found["THIN"], found["LATE"]) == ("XTAI", "15:00-13:45 Asia/Taipei")


def test_a_thin_stock_does_not_take_the_hours_of_a_coin(desk):
    stock, coin = sessions(DAYS, "09:30", 78), sessions(DAYS, "00:00", 288)
    assert calendars(desk, BTCUSDT=coin, THIN=stock[::9]) == {"BTCUSDT": "24/7", "THIN": "XNYS"}


def test_scattered_rows_give_no_foreign_calendar_without_a_doubt():
    found = decided(sessions(DAYS, "09:15", 75).gather_every(4))
    assert found.chosen.get("calendar", "XNYS") == "XNYS" or found.rival is not None
