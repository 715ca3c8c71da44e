import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import exchange_calendars
import polars as pl
import pytest
from pandas.tseries.holiday import AbstractHolidayCalendar
from pydantic import ValidationError

from voltick.errors import UsageError
from voltick.sessions import market_for
from voltick.sessions.calendars import named_calendar
from voltick.settings.market import MarketSettings

HOURS = {"timezone": "Europe/Berlin", "open": "09:00", "close": "17:30"}


def market(**settings):
    return market_for(MarketSettings(**settings))


def session(chosen, day):
    day = date.fromisoformat(day)
    return next(chosen.schedule(day, day).iter_rows(named=True), None)


def stamps(*texts):
    return pl.Series("time", texts).str.to_datetime("%F %R", time_unit="ns")


def test_the_nyse_follows_daylight_saving_closures_and_early_closes():
    assert session(market(), "2018-03-09")["open"].time() == time(14, 30)
    assert session(market(), "2018-03-12")["open"].time() == time(13, 30)
    assert [session(market(), day) for day in ("2001-09-11", "2012-10-29", "2018-12-05")] == [
        None
    ] * 3
    history = market().schedule(date(1993, 1, 1), date(2026, 12, 31))
    early = history.filter(pl.col("seconds") < pl.col("normal_seconds"))
    assert (early.height, set(early["seconds"]), set(early["normal_seconds"])) == (
        75,
        {12600},
        {23400},
    )


def test_a_lunch_break_is_left_out_of_the_length_and_a_half_day_has_none():
    full, half = (session(market(calendar="XHKG"), day) for day in ("2018-12-21", "2018-12-24"))
    assert full["breaks"] == [
        {"start": datetime(2018, 12, 21, 4), "end": datetime(2018, 12, 21, 5)}
    ]
    assert (full["seconds"], half["seconds"], half["breaks"]) == (19800, 9000, [])


def test_a_calendar_refuses_dates_beyond_its_bounds():
    tokyo = market(calendar="XTKS")
    assert tokyo.schedule(date(1996, 12, 1), date(1997, 1, 6))["date"].to_list() == [
        date(1997, 1, 6)
    ]
    with pytest.raises(UsageError, match=r"starts on 1997-01-01.*market\.timezone"):
        tokyo.session_dates(stamps("1996-06-03 10:00"), None)
    with pytest.raises(UsageError, match="does not cover"):
        session(tokyo, "1996-06-03")


def test_an_unknown_calendar_suggests_the_nearest():
    with pytest.raises(UsageError, match="XLON"):
        market(calendar="XLOND")


def test_settings_win_over_the_format_and_holidays_add_to_a_calendar():
    assert market_for(MarketSettings(), "FX").name == "FX"
    assert market_for(MarketSettings(calendar="XNYS"), "FX").name == "XNYS"
    assert session(market(holidays=["2018-03-09"]), "2018-03-09") is None
    assert session(market(), "2018-03-09") is not None
    assert (MarketSettings().is_set, MarketSettings(**HOURS).is_set) == (False, True)


def test_the_fx_day_is_dated_by_its_close():
    times = stamps(
        *("2018-03-08 16:59", "2018-03-08 17:00", "2018-03-09 17:00", "2018-03-10 12:00"),
        *("2018-03-11 16:59", "2018-03-11 17:00", "2018-12-24 18:00", "2018-12-25 17:00"),
    )
    days = market(calendar="FX").session_dates(times, None).dt.day()
    assert days.to_list() == [8, 9, 9, 10, 11, 12, 24, 26]
    assert market(calendar="FX").session_dates(stamps("2018-12-31 18:00"), None)[0].year == 2018


def test_a_session_across_a_clock_change_has_its_true_length():
    always = market(timezone="Europe/Berlin", open="00:00", close="24:00", weekdays="all")
    hours = [session(always, day)["seconds"] / 3600 for day in ("2021-03-28", "2021-10-31")]
    assert hours == [23, 25]


def test_a_night_session_with_two_breaks():
    night = market(timezone="UTC", open="18:00", close="6:00", breaks="02:00-03:00, 23:00-01:00")
    monday = session(night, "2021-03-01")
    assert (monday["open"], monday["seconds"]) == (datetime(2021, 2, 28, 18), 9 * 3600)
    assert [pause["start"].hour for pause in monday["breaks"]] == [23, 2]


@pytest.mark.parametrize("zone", ["America/New_York", "Australia/Lord_Howe", "America/Sao_Paulo"])
def test_utc_agrees_with_zoneinfo_and_never_runs_backwards(zone):
    times = pl.datetime_range(date(2017, 1, 1), date(2018, 1, 1), "45m", eager=True, time_unit="ns")
    found = market().to_utc(times, zone)
    assert found.is_sorted()
    for wall, utc in zip(times, found, strict=True):
        expected = wall.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
        exists = expected.astimezone(ZoneInfo(zone)).replace(tzinfo=None) == wall
        late = expected.replace(tzinfo=None) - utc
        assert late == timedelta(0) if exists else timedelta(0) <= late < timedelta(hours=1)
    for calendar in ("XNYS", "FX"):
        assert market(calendar=calendar).session_dates(times, zone).is_sorted()


def test_shifted_clocks_and_null_stamps():
    times = stamps("2019-03-20 12:00", None, "2019-04-03 12:00")
    assert market().to_utc(times, "Europe/London-5h").dt.hour().to_list() == [17, None, 16]
    assert market().to_utc(times[:1], "Europe/London-5h").dt.hour().to_list() == [17]
    assert market().session_dates(times.clear(), None).dtype == pl.Date


def test_a_market_is_shared_between_threads_and_processes():
    london = market(calendar="XLON")
    assert pickle.loads(pickle.dumps(london)) == london
    with ThreadPoolExecutor(4) as pool:
        counts = pool.map(
            lambda _: len(london.schedule(date(2019, 1, 1), date(2019, 12, 31))), range(4)
        )
    assert list(counts) == [253] * 4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"open": "09:00"}, "set timezone, close"),
        ({"weekdays": "all"}, "needs timezone, open and close"),
        (HOURS | {"calendar": "XNYS"}, "either calendar"),
        (HOURS | {"timezone": "Berlin"}, "not a time zone"),
        (HOURS | {"close": "24:01"}, "not a time of day"),
        (HOURS | {"breaks": [["08:00", "10:00"]]}, "between open and close"),
        (HOURS | {"breaks": "10:00-12:00,11:00-13:00"}, "must not overlap"),
        (HOURS | {"weekdays": [1, 2]}, "Mon, Tue"),
    ],
)
def test_wrong_settings_are_explained(settings, message):
    with pytest.raises(ValidationError, match=message):
        MarketSettings(**settings)


def test_toml_times_and_full_day_names_are_accepted():
    written = MarketSettings(**HOURS | {"open": time(9), "weekdays": ["sunday", "Monday"]})
    assert (written.open, written.weekdays) == ("09:00", ("Mon", "Sun"))


@pytest.mark.parametrize(("name", "year"), [("NYSE", 1968), ("LSE", 2022), ("XTKS", 2019)])
def test_a_year_built_alone_has_the_packages_sessions_and_leaves_pandas_as_it_was(name, year):
    built = named_calendar(name).build(year, year)
    span = AbstractHolidayCalendar.start_date.year, AbstractHolidayCalendar.end_date.year
    assert span == (1970, 2200)
    whole = exchange_calendars.get_calendar(
        name, start=f"{year - 2}-01-01", end=f"{year + 2}-01-01"
    )
    closes = whole.closes.loc[str(year)]
    assert built.closes.tolist() == [close.value for close in closes]
