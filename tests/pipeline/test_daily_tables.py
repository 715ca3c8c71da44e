"""Daily tables merge by column, and join the ticks without mixing with them."""

import math

import pytest

from support import tick_files as files
from support.tick_files import WEEK

pytestmark = pytest.mark.no_analyses


def table(path, column, values, days=WEEK):
    rows = [f"{day},A,{value}" for day, value in zip(days, values, strict=False)]
    return files.write(path, rows, f"date,symbol,{column}")


def series(desk, name):
    return desk.sql(f"SELECT {name} FROM daily ORDER BY date")[name].to_list()


def test_columns_merge_and_disputed_days_stay_out(desk):
    table(desk.incoming / "rv.csv", "rv_5m", [1e-4, 2e-4, 3e-4])
    table(desk.incoming / "bv.csv", "bv_5m", [4e-4, 5e-4, 6e-4])
    other = table(desk.incoming / "other.csv", "rv_5m", [1e-4, 9e-4])
    message = desk.run(expect=1).err
    assert "other.csv and incoming/rv.csv disagree about rv_5m on 2018-01-09" in message
    assert series(desk, "rv_5m") == [1e-4, None, 3e-4]
    assert desk.sql("SELECT is_used FROM days ORDER BY date")["is_used"].to_list() == [
        True,
        False,
        True,
    ]
    desk.run(other, "--replace")
    assert series(desk, "rv_5m") == [1e-4, 9e-4, 3e-4]
    assert series(desk, "bv_5m") == [4e-4, 5e-4, 6e-4]


def test_a_rolling_file_replaces_only_the_days_it_holds(desk):
    latest = desk.incoming / "latest.csv"
    for days, values in ((WEEK[:2], [1e-4, 2e-4]), (WEEK[1:3], [5e-4, 3e-4])):
        table(latest, "rv_5m", values, days)
        desk.run()
    assert series(desk, "rv_5m") == [1e-4, 5e-4, 3e-4]
    table(latest, "rv_5m", [7e-4] * 5)
    desk.run()
    assert desk.value("SELECT count(*) FROM imported") == 5


def test_imported_prices_give_the_returns_of_the_days_they_cover(desk):
    files.write(desk.incoming / "ticks.csv", files.trades("A", *WEEK))
    prices = table(desk.incoming / "prices.csv", "close", [10, 11])
    desk.run()
    assert desk.value("SELECT returns_source FROM summary") == "daily and intraday"
    closes = [files.day_prices("A", day)[-1][1] for day in WEEK]
    from_ticks = [math.log(closes[day] / closes[day - 1]) for day in (2, 3, 4)]
    assert series(desk, "ret_cc") == pytest.approx([None, math.log(1.1), *from_ticks])
    table(prices, "close", [10, 11, 12, 13, 14])
    desk.run()
    assert desk.value("SELECT returns_source FROM summary") == "daily"
    assert series(desk, "ret_cc")[1:3] == pytest.approx([math.log(1.1), math.log(12 / 11)])
    assert series(desk, "ext_close") == [10, 11, 12, 13, 14]
    assert series(desk, "close") == [files.day_prices("A", day)[-1][1] for day in WEEK]


def test_a_long_imported_series_is_the_headline_beside_a_day_of_ticks(desk):
    desk.has_analyses = True
    files.write(desk.incoming / "ticks.csv", files.trades("A", WEEK[0]))
    table(desk.incoming / "history.csv", "rv_5m", [1e-4] * 5)
    desk.run()
    assert desk.value("SELECT measure FROM summary") == "ext_rv_5m"
    assert series(desk, "rv_5m")[1:] == [None] * 4


def test_a_column_of_unknown_unit_needs_to_be_asked_for(desk):
    desk.has_analyses = True
    table(desk.incoming / "levels.csv", "level", [15, 17, 16])
    desk.run()
    assert "estimation.measure" in desk.value("SELECT note FROM summary WHERE measure IS NULL")
    desk("config", "estimation.measure=ext_level")
    desk.run()
    assert desk.value("SELECT measure FROM summary") == "ext_level"


def test_a_table_that_grows_does_not_undo_its_correction(desk, tmp_path):
    history = table(desk.incoming / "history.csv", "rv_5m", [1e-4, 2e-4])
    desk.run()
    desk.run(table(tmp_path / "fix.csv", "rv_5m", [5e-4]), "--replace")
    table(history, "rv_5m", [1e-4, 2e-4, 3e-4])
    desk.run()
    assert series(desk, "rv_5m") == [5e-4, 2e-4, 3e-4]


def test_a_day_of_ticks_does_not_displace_a_history_of_closes(desk):
    table(
        desk.incoming / "history.csv", "rv_5m,close", [f"1e-4,{price}" for price in range(10, 14)]
    )
    files.write(desk.incoming / "ticks.csv", files.trades("A", WEEK[4]))
    desk.run()
    assert desk.value("SELECT count(ret_cc) FROM daily") == 3


def test_given_returns_join_those_of_closes_and_none_spans_a_hole(desk):
    table(desk.incoming / "closes.csv", "close", [10, 11, 12, 13, 14], (*WEEK[:4], "2018-03-01"))
    table(desk.incoming / "returns.csv", "ret_cc", [0.05], WEEK[2:3])
    desk.run()
    expected = [None, math.log(1.1), 0.05, math.log(13 / 12), None]
    assert series(desk, "ret_cc") == pytest.approx(expected)


def test_a_disputed_price_leaves_the_day_in(desk):
    files.write(desk.incoming / "ticks.csv", files.trades("A", WEEK[0]))
    for name, price in (("before.csv", 10), ("after.csv", 9.9)):
        table(desk.incoming / name, "close,adj_close", [f"10,{price}"])
    desk.run(expect=1)
    assert desk.sql("SELECT is_used, flags FROM days").row(0) == (True, ["disputed_value"])
    assert series(desk, "adj_close") == [None]


def test_a_last_value_that_may_be_cut_short_gets_a_warning(desk):
    path = table(desk.incoming / "rv.csv", "rv_5m", ["1.1e-04", "1.2e-04", "1.9044e-04"])
    path.write_text(path.read_text().removesuffix("e-04\n"))
    assert "its last value is wrong" in desk.run().err
