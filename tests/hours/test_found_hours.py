"""An asset's market, clock and stamped end are found from its rows."""

import re
import shlex
import sqlite3
import tomllib
from collections import Counter
from contextlib import closing
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from validation.hours import draw, is_true, outcome

import voltick
from support.bar_files import bars, squared_returns, stamps
from voltick.lake.layout import Layout
from voltick.sessions import market_for
from voltick.sessions.finding.decide import decide
from voltick.sessions.finding.readings import Unknowns
from voltick.sessions.finding.trading import trading_of
from voltick.settings.market import MarketSettings

pytestmark = pytest.mark.no_analyses


def weekdays(first, count, but=()):
    days = (date.fromisoformat(first) + timedelta(n) for n in range(2 * count + 7))
    return [day for day in days if day.weekday() < 5 and str(day) not in but][:count]


def sessions(days, start, count, minutes=5):
    return bars([stamp for day in days for stamp in stamps(f"{day} {start}", count, minutes)])


def on_clock(frame, zone, clock):
    time = pl.col("timestamp").dt.replace_time_zone(zone).dt.convert_time_zone(clock)
    return frame.with_columns(time.dt.replace_time_zone(None))


def decided(frame, symbol="QRS", calendar=None, minutes=5):
    time = pl.col("timestamp").dt.epoch("ns")
    trading = trading_of(frame.lazy().select(time=time, price="close", size="volume"), 60 * minutes)
    market = calendar and market_for(MarketSettings(calendar=calendar))
    return decide(symbol, trading, Unknowns(market, clock=True, bar_stamp=True))


def variances(desk, measure="rv_5m"):
    used = f"SELECT date, {measure} FROM days JOIN daily USING (symbol, date) WHERE is_used"
    return {(day - date(1970, 1, 1)).days: rv for day, rv in desk.sql(f"{used} ORDER BY 1").rows()}


def assert_days(desk, frame, rows_a_day, measure="rv_5m"):
    expected = [squared_returns(day) for day in frame.iter_slices(rows_a_day)]
    assert list(variances(desk, measure).values()) == pytest.approx(expected)


def written(desk):
    return tomllib.loads((desk.root / "voltick.toml").read_text()).get("found", {})


def test_most_draws_give_the_true_sessions_and_none_is_wrong_in_silence():
    counts = Counter(outcome(draw(0, number)) for number in range(75))
    assert counts["right"] >= 0.95 * counts.total() and not counts["wrong in silence"], counts


@pytest.mark.parametrize("number", [10, 12])
def test_draws_through_the_command_at_once_and_day_by_day(desk, number):
    case = draw(0, number, most_days=6)
    case.bars.write_csv(desk.incoming / "ALL.csv")
    for day in case.bars.with_columns(symbol=pl.lit("BIT")).group_by(
        pl.col("timestamp").dt.date(), maintain_order=True
    ):
        day[1].write_csv(desk.incoming / f"{day[0][0]}.csv")
        desk.run()
    for symbol in ("ALL", "BIT"):
        found = desk.sql(
            "SELECT date - DATE '1970-01-01', rv_5m FROM daily WHERE symbol = ?", [symbol]
        )
        assert is_true(dict(found.drop_nulls().rows()), case), case


@pytest.mark.parametrize(("symbol", "calendar"), [("QRS NA EQUITY", "XAMS"), ("QRS.PA", "XPAR")])
def test_a_suffix_tells_apart_exchanges_with_the_same_hours(symbol, calendar):
    found = decided(sessions(weekdays("2023-05-08", 4), "09:00", 102), symbol)
    assert (found.chosen, found.rival, found.is_final) == ({"calendar": calendar}, None, False)


def test_the_weeks_between_two_changes_of_clocks_show_a_brokers_zone():
    frame = sessions(weekdays("2025-02-24", 30), "01:00", 23, 60)
    assert decided(frame, "XAUUSD", "FX", 60).chosen == {"stamp_zone": "America/New_York+7h"}
    utc = on_clock(frame.with_columns(pl.col("timestamp") - timedelta(hours=7)), "EST5EDT", "UTC")
    found = decided(on_clock(utc, "UTC", "Europe/Athens"), "XAUUSD", "FX", 60)
    assert found.chosen == {"stamp_zone": "Europe/Athens"}


def test_a_winter_in_london_fixes_no_clock_and_the_spring_does():
    days = weekdays("2023-02-01", 50, but=("2023-04-07", "2023-04-10"))
    frame = on_clock(sessions(days, "08:00", 34, 15), "Europe/London", "UTC")
    winter, whole = (decided(rows, "QRS", "XLON", 15) for rows in (frame[: 34 * 30], frame))
    assert (winter.chosen, winter.rival, winter.is_final) == ({}, None, False)
    assert (whole.chosen, whole.is_final) == ({"stamp_zone": "UTC"}, True)


def test_a_closing_auctions_bar_is_no_sign_of_end_stamps():
    assert decided(sessions(weekdays("2023-05-08", 9), "09:30", 79)).chosen == {"calendar": "XNYS"}


def test_a_late_first_bar_is_no_sign_of_end_stamps():
    assert decided(sessions(weekdays("2023-05-08", 9), "09:20", 74)).chosen == {"calendar": "XBOM"}


def test_an_exchange_keeps_the_hours_that_its_calendar_lacks():
    found = decided(sessions(weekdays("2020-05-04", 9), "10:10", 405, 1), minutes=1)
    period = {"open": "10:00", "close": "17:00", "breaks": []}
    assert found.chosen == {"calendar": "BVMF", "periods": [period]}


def test_a_daily_pause_rules_out_an_exchange_without_one():
    days = weekdays("2023-05-08", 9)
    frame = pl.concat([sessions(days, "09:00", 45), sessions(days, "14:30", 36)])
    assert decided(frame).chosen["breaks"] == [["12:45", "14:30"]]


def test_trading_through_its_holidays_rules_out_an_exchange():
    days = weekdays("2010-04-19", 20, but=("2010-05-03",))
    frame = pl.concat([sessions(days, "09:15", 9, 15), sessions(days, "13:00", 9, 15)])
    found = decided(frame, minutes=15).chosen
    hours = {"open": "09:15", "close": "15:15", "breaks": [["11:30", "13:00"]]}
    assert found == {"calendar": "XSHG", "periods": [hours]}


def test_bars_that_miss_both_edges_are_not_taken_for_ends():
    found = decided(sessions(weekdays("2023-05-08", 9), "01:05", 274))
    assert found.chosen == {"calendar": "CMES", "stamp_zone": "America/New_York+7h"}


def test_thin_trading_on_all_seven_days_loses_no_row():
    times = [at for day in range(1, 15) for at in stamps(f"2023-05-{day:02} 07:10", 12, 65)]
    assert decided(bars(times), minutes=0).chosen == {"calendar": "24/7"}


def test_hours_that_no_exchange_keeps_are_measured_whole(desk):
    (frame := sessions(weekdays("2023-05-08", 6), "09:00", 108)).write_csv(desk.incoming / "F.csv")
    assert "09:00 to 18:00" in desk.run().err
    assert_days(desk, frame, 108)
    desk("status")


def test_extended_hours_on_chicagos_clock(desk):
    frame = sessions(weekdays("2023-05-08", 5), "03:00", 192)
    frame.write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert_days(desk, frame.filter((pl.int_range(pl.len()) % 192).is_between(66, 143)), 78)
    assert "clock_suspect" not in desk.value("SELECT flags FROM summary")


def test_a_decisive_choice_is_written_drops_no_day_and_yields_to_the_user(desk, tmp_path):
    days = weekdays("2023-05-22", 34, but=("2023-05-29", "2023-06-19"))
    frame = on_clock(sessions(days, "09:35", 78), "America/New_York", "UTC")
    frame[: 78 * 25].write_csv(desk.incoming / "QRS.csv")
    desk.run()
    found = {"QRS": {"calendar": "XNYS", "stamp_zone": "UTC", "bar_stamp": "end"}}
    assert written(desk) == found
    later = frame[78 * 25 :].with_columns(
        pl.col("timestamp") - timedelta(minutes=5), symbol=pl.lit("QRS")
    )
    later.write_csv(path := tmp_path / "later.csv")
    assert "measured on" not in desk.run(path, "--bar-stamp", "start").err
    assert date(2023, 7, 4) in days and written(desk) == found
    whole = frame.filter(pl.col("timestamp").dt.date() != date(2023, 7, 3))  # An early close.
    expected = [squared_returns(day) for day in whole.iter_slices(78)]
    assert list(variances(desk).values()) == pytest.approx(expected)
    desk("config", "market.calendar=XLON", "market.stamp_zone=UTC")
    desk.run()
    assert desk.value("SELECT calendar FROM summary") == "XLON"
    assert "calendar" not in written(desk).get("QRS", {})


def test_an_asset_of_an_earlier_release_waits_for_the_pasted_line(desk):
    (frame := sessions(weekdays("2023-05-08", 4), "09:00", 102)).write_csv(desk.incoming / "Q.csv")
    desk("config", "market.calendar=XNYS")
    desk.run()
    with closing(sqlite3.connect(Layout(desk.root).manifest)) as manifest, manifest:
        manifest.execute("""UPDATE assets SET hours = '{"is_kept": true}'""")
    desk("config", "market.calendar=")
    desk.run()
    assert desk.value("SELECT calendar FROM summary") == "XNYS" and not written(desk)
    said = " ".join(desk("status", expect=1).out.split())
    desk(*shlex.split(re.search(r"`voltick (config \S+)", said)[1].rstrip("`;")))
    desk.run()
    assert_days(desk, frame, 102)
    desk("status")


def test_a_year_has_365_days_for_what_never_shuts(desk):
    desk.has_analyses = True
    (frame := bars(stamps("2023-03-01 00:00", 3 * 288, 5))).write_csv(desk.incoming / "QUSDT.csv")
    desk.run()
    shown = pl.read_csv(desk("sql", "volatility", "--format", "csv").out.encode())
    expected = [100 * np.sqrt(365 * squared_returns(day)) for day in frame.iter_slices(288)]
    assert shown["annual_volatility_percent"].to_list() == pytest.approx(expected)


def test_part_of_a_day_and_a_few_ticks_show_no_other_clock_or_exchange():
    part = sessions(["2023-05-08"], "11:40", 100)
    part = part.with_columns(volume=pl.when(pl.int_range(100) < 52).then(5000).otherwise(50))
    assert decided(part).chosen in ({}, {"calendar": "XNYS"})
    few = decided(bars(stamps("2023-05-08 10:00", 12, 30)), minutes=0)
    assert few.chosen in ({}, {"calendar": "XNYS"})


def test_hours_without_a_holiday_do_not_show_whose_they_are():
    frame = sessions(weekdays("2023-05-08", 4), "10:00", 102)
    assert decided(frame).hours_seen == "10:00 to 18:30 as stamped"
    assert decided(frame, "QRS.HE").hours_seen is None


def test_weekdays_without_a_pause_show_no_zone():
    frame = sessions(weekdays("2023-05-08", 20), "00:00", 24, 60)
    frame = frame.filter(
        pl.col("timestamp").dt.weekday() * 24 + pl.col("timestamp").dt.hour() < 141
    )
    assert decided(frame, minutes=60).chosen == {"calendar": "24/5"}


def test_volume_that_leaps_a_bar_late_at_both_edges_shows_end_stamps():
    minute = pl.int_range(pl.len()) % 960 - 330
    auctions = {-1: 200, 0: 1300, 390: 2600}
    usual = pl.when(minute.is_between(0, 389)).then(900).when(minute > 0).then(400).otherwise(50)
    frame = sessions(weekdays("2023-05-08", 9), "04:01", 960, 1)
    frame = frame.with_columns(volume=minute.replace_strict(auctions, default=usual))
    found = decided(frame, minutes=1)
    assert (found.chosen, found.rival) == ({"calendar": "XNYS", "bar_stamp": "end"}, None)


def test_a_chinese_futures_night_belongs_to_the_next_day():
    days = weekdays("2023-05-08", 6)
    stretches = (("09:00", 30), ("13:30", 18), ("21:00", 24))
    found = decided(pl.concat(sessions(days, *each) for each in stretches)).chosen
    assert (found["timezone"], found["open"], found["close"]) == ("Asia/Shanghai", "21:00", "15:00")


def test_a_stocks_clock_that_changed_years_ago_is_followed():
    frame = sessions(weekdays("2020-01-06", 660), "09:30", 13, 30)
    assert decided(frame, "QRS", "XNYS", 30).earlier is None
    then = on_clock(frame[: 13 * 330], "America/New_York", "UTC")
    found = decided(pl.concat([then, frame[13 * 330 :]]), "QRS", "XNYS", 30)
    last = frame["timestamp"][13 * 330].date() - timedelta(1)
    assert found.chosen == {"stamp_zone": f"UTC until {last}, America/New_York"}
    # Days that start and end at other times do not show where it changed.
    thin = pl.concat([then, frame[13 * 330 :]]).filter(
        ~pl.int_range(pl.len()).mod(39).is_in([0, 1, 37, 38, 13, 14])
    )
    assert decided(thin, "QRS", "XNYS", 30).earlier[1] == {"stamp_zone": "UTC"}


def test_hourly_bars_give_their_variance_wherever_they_start(desk):
    desk.has_analyses = True
    days = weekdays("2023-05-08", 6)
    whole_hours, from_the_open = (sessions(days, start, 7, 60) for start in ("09:00", "09:30"))
    short_first = whole_hours.with_columns(
        pl.max_horizontal("timestamp", pl.col("timestamp").dt.truncate("1d") + timedelta(hours=9.5))
    )
    for symbol, frame in {"A": whole_hours, "B": from_the_open, "C": short_first}.items():
        utc = pl.col("timestamp").dt.replace_time_zone("America/New_York")
        frame.with_columns(utc).write_csv(desk.incoming / f"{symbol}.csv")
    assert "measured on the calendar XNYS" in " ".join(desk.run().err.split())
    expected = [squared_returns(day) for day in whole_hours.iter_slices(7)]
    found = desk.sql("SELECT rv_1h FROM daily ORDER BY symbol, date")["rv_1h"]
    assert found.to_list() == pytest.approx(3 * expected)


def test_a_notebooks_frame_is_not_cut_to_new_yorks_hours():
    frame = sessions(weekdays("2023-05-08", 3), "09:00", 102)
    with pytest.warns(voltick.VoltickWarning, match="calendar='XETR'"):
        cleaned = voltick.clean_ticks(bars=frame.rename({"timestamp": "time"}), bar_seconds=300)
    expected = [squared_returns(day) for day in frame.iter_slices(102)]
    assert voltick.compute_measures(cleaned)["rv_5m"].to_list() == pytest.approx(expected)


@pytest.mark.parametrize("first", ["03:20", "11:45", "15:10", "22:30"])
def test_a_coins_file_may_start_and_end_at_any_hour(first):
    found = decided(bars(stamps(f"2024-06-04 {first}", 8 * 288 + 130, 5)), "QRSUSDT")
    assert (found.chosen, found.rival) == ({"calendar": "24/7"}, None)


@pytest.mark.parametrize(("opening", "clock"), [("02:00", "UTC+5h"), ("04:00", "UTC+7h")])
def test_currencies_on_an_eastern_clock_do_not_trade_on_saturdays(opening, clock):
    found = decided(sessions(weekdays("2024-06-03", 20), opening, 288))
    assert (found.chosen, found.rival) == ({"calendar": "FX", "stamp_zone": clock}, None)


@pytest.mark.parametrize(
    ("news", "clock"), [("14:30", "Europe/Berlin"), ("15:30", "America/New_York+7h")]
)
def test_the_leap_at_americas_news_shows_the_clock_of_a_week_cut_short(news, clock):
    frame = sessions(weekdays("2024-05-06", 25), "00:00", 288)
    time = pl.col("timestamp")
    frame = frame.filter((time.dt.weekday() < 5) | (time.dt.hour() < 22))
    moves = pl.col("close").diff().fill_null(0) * (1 + 4 * (time.dt.strftime("%H:%M") == news))
    found = decided(frame.with_columns(close=100 + moves.cum_sum()), "EURUSD", "FX")
    assert found.chosen == {"stamp_zone": clock}


def test_one_day_with_an_opening_auction_leaves_the_exchange_in_doubt():
    day = bars(stamps("2023-06-07 09:00", 394, 1))
    is_frozen = pl.int_range(pl.len()).is_between(8, 14) | (pl.int_range(pl.len()) > 390)
    day = day.with_columns(pl.when(~is_frozen).then("close").forward_fill(), volume=0)
    found = decided(day, minutes=0)
    assert (found.chosen, found.rival) == ({"calendar": "XBOM"}, {"calendar": "XKRX"})


def test_the_ends_of_a_file_that_spans_one_night_are_no_hours():
    times = [*stamps("2024-06-04 14:30", 18, 5), *stamps("2024-06-04 17:00", 190, 5)]
    assert decided(bars(times)).chosen == {"calendar": "CMES"}


def test_stamps_without_leading_zeros(desk):
    frame = sessions(weekdays("2024-06-03", 3), "09:30", 78)
    unpadded = pl.col("timestamp").dt.strftime("%Y-%-m-%-d %-H:%-M:%-S")
    frame.with_columns(unpadded).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert_days(desk, frame, 78)


def test_own_hours_keep_long_bars_on_their_grid(desk):
    frame = sessions(weekdays("2024-06-03", 6), "06:50", 102, 10)
    frame.write_csv(desk.incoming / "QRS.csv")
    desk.run()
    assert_days(desk, frame, 102, "rv_10m")


def test_yahoos_name_of_a_pair_gives_currency_days(desk):
    frame = sessions(weekdays("2024-06-03", 2), "21:00", 288)
    utc = pl.col("timestamp").dt.replace_time_zone("UTC")
    frame.with_columns(utc).write_csv(desk.incoming / "NZDCHF=X_5m.csv")
    desk.run()
    assert desk.sql("SELECT DISTINCT symbol FROM days").rows() == [("NZDCHF",)]
    assert_days(desk, frame, 288)


@pytest.mark.parametrize("half_hours", [18, 19])
def test_brazils_futures_keep_their_first_and_last_hour(half_hours):
    holidays = ("2019-03-04", "2019-03-05", "2019-04-19", "2019-05-01", "2019-06-20", "2019-07-09")
    days = weekdays("2019-02-18", 110, holidays)
    found = decided(sessions(days, "09:00", half_hours, 30), "WIN$N", minutes=30)
    hours = {"open": "09:00", "close": "18:30", "breaks": []}
    assert found.chosen == {"calendar": "BVMF", "periods": [hours]}


@pytest.mark.parametrize("symbol", ["BTC", "ETHUSD"])
def test_a_few_hours_of_a_coin_are_part_of_its_day(symbol):
    found = decided(bars(stamps("2023-06-10 00:00", 400, 1)), symbol, minutes=1)
    assert (found.chosen, found.rival) == ({"calendar": "24/7"}, None)


def test_a_false_first_close_does_not_come_back_as_the_next_open(desk):
    frame = sessions(weekdays("2024-06-03", 1), "09:30", 78)
    row = pl.int_range(pl.len())
    frame.with_columns(
        pl.col("close") * pl.when(row == 0).then(1000).otherwise(1),
        pl.col("open") * pl.when(row == 1).then(1000).otherwise(1),
    ).write_csv(desk.incoming / "QRS.csv")
    desk.run()
    expected = (np.diff(np.log(frame["close"][1:])) ** 2).sum()
    assert desk.value("SELECT rv_5m FROM daily") == pytest.approx(expected)
