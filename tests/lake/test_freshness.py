"""When data are due, on a lake's logs alone, and rows that spill over from another day's file."""

from datetime import date, datetime, timedelta

import duckdb
import polars as pl
import pytest

from support.bar_files import bars, stamps
from voltick.findings import freshness
from voltick.findings.due import last_closed
from voltick.lake.settings import parse_settings
from voltick.sessions import market_for
from voltick.settings.market import MarketSettings


@pytest.fixture(scope="module")
def database():
    with duckdb.connect() as database:
        yield database


class Logs:
    """Of a lake whose first load held the sessions up to Friday, 23 February 2018."""

    def __init__(self, database, folder, monkeypatch):
        self.database, self.monkeypatch, self.assets = database, monkeypatch, {}
        database.execute(
            "CREATE SCHEMA IF NOT EXISTS internal;"
            "CREATE OR REPLACE TABLE runs (started_at TIMESTAMP, finished_at TIMESTAMP);"
            "CREATE OR REPLACE TABLE summary_history "
            "(symbol VARCHAR, last_date DATE, recorded_at TIMESTAMP);"
            "CREATE OR REPLACE TABLE internal.lake AS SELECT ? AS root",
            [str(folder)],
        )

    def add(self, symbol, trades_as="XNYS", last="02-23", is_named=True):
        days = market_for(MarketSettings(), trades_as).schedule(date(2017, 1, 1), day(last))["date"]
        calendar = trades_as if is_named else None
        self.assets[symbol] = {"symbol": symbol, "calendar": calendar, "dates": list(days)[::-1]}

    def run(self, time, **brought):
        start = utc(time)
        self.database.execute("INSERT INTO runs VALUES (?, ?)", [start, start + timedelta(0, 9)])
        for symbol, last in brought.items():
            self.add(symbol, last=last, is_named=bool(self.assets[symbol]["calendar"]))
            row = [symbol, day(last), start + timedelta(0, 5)]
            self.database.execute("INSERT INTO summary_history VALUES (?, ?, ?)", row)

    def findings(self, time, **settings):
        self.monkeypatch.setattr(freshness, "utc_now", lambda: utc(time))
        assets = list(self.assets.values())
        return list(freshness.freshness(self.database, assets, parse_settings(settings)))

    def stale(self, time, **settings):
        return [found.subject for found in self.findings(time, **settings) if found.needs_person]


def day(text):
    return date.fromisoformat(f"2018-{text}")


def utc(new_york_time):
    moment = datetime.fromisoformat(f"2018-{new_york_time}")
    return moment + timedelta(hours=5 if moment < datetime(2018, 3, 11) else 4)


@pytest.fixture
def logs(database, tmp_path, monkeypatch):
    return Logs(database, tmp_path, monkeypatch)


def test_fridays_miss_is_told_on_friday_night_unless_a_grace_is_set(logs):
    logs.add("A")
    logs.add("DAILY", is_named=False)
    logs.run("03-01 21:30", A="03-01", DAILY="03-01")
    assert logs.stale("03-02 21:29") == []
    assert logs.stale("03-02 21:30") == logs.stale("03-04 12:00") == ["A", "DAILY"]
    assert logs.stale("03-02 21:30", status={"grace_hours": 12}) == []
    assert logs.stale("03-03 04:00", status={"grace_hours": 12}) == ["A", "DAILY"]
    mornings = {"cron": "0 6 * * 1-5"}
    assert logs.stale("03-05 05:59", schedule=mornings) == []
    assert logs.stale("03-05 06:00", schedule=mornings) == ["A", "DAILY"]


def test_each_asset_is_due_when_its_own_data_usually_arrive(logs):
    logs.add("PROMPT")
    logs.add("SLOW")
    logs.run("02-26 12:00", PROMPT="02-23", SLOW="02-23")
    logs.run("02-26 21:30", PROMPT="02-26")
    logs.run("02-27 21:30", PROMPT="02-27", SLOW="02-26")
    assert logs.stale("02-27 21:31") == ["SLOW"]
    logs.run("02-28 21:30", PROMPT="02-28", SLOW="02-27")
    assert logs.stale("02-28 21:31") == []
    # An outage of a week, which ends after the clocks have changed, is no habit.
    for night in ("03-01", "03-02", "03-05", "03-06", "03-07", "03-08", "03-09"):
        logs.run(f"{night} 21:30")
    logs.run("03-12 21:30", PROMPT="03-12", SLOW="03-09")
    assert logs.stale("03-12 21:31") == []
    assert logs.stale("03-13 21:31") == ["PROMPT", "SLOW"]


def test_an_hourly_schedule_waits_for_the_latest_of_the_usual_arrivals(logs):
    logs.add("A")
    logs.run("02-26 12:00", A="02-23")
    for night, hour in (("02-26", 18), ("02-27", 20), ("02-28", 18)):
        logs.run(f"{night} {hour - 1}:00")
        logs.run(f"{night} {hour}:00", A=night)
    hourly = {"cron": "0 * * * *"}
    assert logs.stale("03-01 19:59", schedule=hourly) == []
    assert logs.stale("03-01 20:00", schedule=hourly) == ["A"]


def test_a_holiday_is_no_miss_where_the_dates_show_the_calendar(logs):
    logs.add("DAILY", is_named=False)
    logs.run("05-25 21:30", DAILY="05-25")
    assert logs.stale("05-28 21:31") == []
    logs.add("ABROAD", "XLON", "05-25", is_named=False)
    (found,) = logs.findings("05-28 21:31")
    assert found.subject == "ABROAD" and "name the asset's market.calendar" in found.detail


def test_a_calendar_that_has_run_out_stops_no_check():
    market = market_for(MarketSettings(), "XSHG")
    end = market.calendar.bounds[1]
    assert end - timedelta(7) < last_closed(market, datetime(end.year + 2, 1, 1)) <= end


def test_a_replay_finds_a_late_asset_on_another_calendar(logs):
    logs.add("STOCK", "XNYS", "05-25")
    logs.add("EURUSD", "FX", "05-28")
    logs.add("DAILY", "XNYS", "05-25", is_named=False)
    logs.add("OLD", "XLON", "01-05")
    assert [(found.kind, found.subject) for found in logs.findings("12-31 12:00")] == [
        ("ended asset", "OLD")
    ]
    logs.add("EURUSD", "FX", "05-29")
    assert logs.stale("12-31 12:00") == ["STOCK", "DAILY"]


def test_files_cut_at_midnight_raise_no_false_alarm_and_hide_no_miss(desk):
    desk("config", "symbols.EURUSD.market.calendar=FX", "symbols.STOCK.market.calendar=XNYS")
    desk("config", "ranking.enabled=false")
    in_new_york = pl.col("timestamp") - timedelta(hours=5)
    is_traded = {
        "EURUSD": (in_new_york + timedelta(hours=7)).dt.weekday() < 6,
        "STOCK": (in_new_york.dt.weekday() < 6) & in_new_york.dt.hour().is_between(4, 19),
    }
    rows = pl.concat(
        bars(stamps("2021-01-31", 288 * 11, 5), seed)
        .filter(chosen)
        .with_columns(symbol=pl.lit(name))
        for seed, (name, chosen) in enumerate(is_traded.items())
    )

    def deliver(first, last, symbols):
        chosen = pl.col("timestamp").dt.date().is_between(date(2021, *first), date(2021, *last))
        part = rows.filter(chosen, pl.col("symbol").is_in(symbols))
        part.write_csv(desk.incoming / f"{last[1]}.csv", datetime_format="%FT%TZ")
        printed = desk.run()
        found = desk("status", "--format", "csv", expect=None).out
        return printed.out + printed.err, pl.read_csv(found.encode()).select(
            "kind", "subject"
        ).rows()

    printed, found = deliver((1, 31), (2, 7), list(is_traded))
    assert found == [] and "Warning" not in printed
    for table in ("days", "daily"):
        assert desk.value(f"SELECT max(date) FROM {table}") == date(2021, 2, 5)
    # Monday's file is late, and Tuesday's begins with Monday's last hour of trading.
    printed, found = deliver((2, 9), (2, 9), ["STOCK"])
    assert found == [("stale asset", "EURUSD"), ("missing sessions", "STOCK")]
    assert "time zone" not in printed and "Warning: Stale asset: EURUSD" in printed
