"""Hours that nearly fit a market whose they are not, and offsets that are not true."""

from datetime import timedelta

import polars as pl
import pytest

from hours.test_found_hours import decided, on_clock, sessions, weekdays
from voltick.sessions.finding.decide import decide
from voltick.sessions.finding.readings import Unknowns
from voltick.sessions.finding.trading import trading_of

TIME, NEW_YORK = pl.col("timestamp"), "America/New_York"
DAYS = weekdays("2023-07-18", 12)


def of(*stretches, minutes=5):
    return pl.concat(sessions(DAYS, *each, minutes) for each in stretches).sort(TIME)


def in_utc(frame, minutes=5):
    rows = frame.lazy().select(time=TIME.dt.epoch("ns"), price="close", size="volume")
    return decide("QRS", trading_of(rows, 60 * minutes), Unknowns(None, False, True, utc=True))


def test_vietnams_hours_are_not_tokyos_stamped_at_their_end():
    found = decided(of(("09:00", 30), ("13:00", 18), ("14:45", 1))).chosen
    assert (found["open"], found["close"], found["bar_stamp"]) == ("09:00", "14:50", None)


def test_an_index_futures_regular_hours_outlast_the_stocks():
    found = decided(of(("08:30", 81)), "ES").chosen
    assert (found["stamp_zone"], found["periods"][0]["close"]) == ("America/Chicago", "16:15")


def test_an_index_cfd_that_stops_at_a_quarter_past_four_keeps_chicagos_day():
    found = decided(of(("01:00", 267))).chosen
    assert found["calendar"] == "CMES" and "bar_stamp" not in found
    assert found["stamp_zone"] in ("America/New_York+7h", "Europe/Athens")


@pytest.mark.parametrize("minutes", [5, 15])
def test_indias_time_labelled_as_utc_keeps_its_first_bar(minutes):
    found = in_utc(of(("09:15", 375 // minutes), minutes=minutes), minutes)
    assert found.chosen == {"calendar": "XBOM", "utc_clock": "Asia/Kolkata"}


def test_utc_labelled_with_new_yorks_offset_keeps_the_regular_session():
    frame = of(("08:00", 192))
    is_regular = TIME.dt.time().is_between(pl.time(13, 30), pl.time(19, 55))
    frame = frame.with_columns(
        TIME + timedelta(hours=5), volume=pl.when(is_regular).then("volume").otherwise(5)
    )
    assert in_utc(frame).chosen == {"calendar": "XNYS", "utc_clock": "UTC+5h"}


def test_utc_labelled_as_new_yorks_time_is_followed_through_the_seasons():
    frame = on_clock(sessions(weekdays("2023-10-23", 20), "09:30", 78), NEW_YORK, "UTC")
    found = in_utc(on_clock(frame, NEW_YORK, "UTC"))
    assert found.chosen == {"calendar": "XNYS", "utc_clock": "UTC+4h until 2023-11-05, UTC+5h"}


def test_long_and_evenly_busy_hours_on_a_foreign_clock_are_all_measured():
    found = decided(of(("08:15", 186))).chosen
    assert (found["open"], found["close"]) == ("08:15", "23:45")


def test_hourly_bars_with_a_lunch_break_are_no_unbroken_session():
    days = weekdays("2023-07-18", 30)
    frame = pl.concat([sessions(days, "09:00", 4, 60), sessions(days, "14:00", 2, 60)]).sort(TIME)
    assert decided(frame, minutes=60).chosen.get("calendar") not in ("XNYS", "XBOM", "XKRX")


@pytest.mark.parametrize(("busy_minute", "stamp"), [(0, None), (5, "end")])
def test_the_burst_after_each_full_hour_shows_a_coins_stamped_end(busy_minute, stamp):
    frame = sessions(["2023-07-18"], "10:35", 288 * 10)
    size = pl.when(TIME.dt.minute() == busy_minute).then(2).otherwise(1)
    frame = frame.with_columns(close=(pl.col("close").log().diff() * size).cum_sum().exp())
    assert decided(frame, "BTCUSDT").chosen.get("bar_stamp") == stamp


def test_a_name_places_a_few_traded_bars():
    assert decided(of(("09:20", 1)), "BANKNIFTY").chosen == {"calendar": "XBOM"}


def test_two_days_with_the_same_edges_were_not_cut():
    frame = pl.concat(sessions(DAYS[:2], *each, 1) for each in [("10:00", 150), ("14:30", 130)])
    assert decided(frame.sort(TIME), minutes=1).rival is None


def test_a_bar_at_a_breaks_edge_does_not_shift_the_afternoons_grid():
    auctions = sessions(DAYS[::3], "08:44", 1, 1)
    frame = pl.concat([of(("08:45", 241), ("14:29", 166), minutes=1), auctions]).sort(TIME)
    found = decided(frame, minutes=1).chosen
    assert (found["open"], found["breaks"]) == ("08:45", [["12:50", "14:25"]])
