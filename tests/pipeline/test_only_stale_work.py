"""A refresh does what is stale and nothing else."""

import math
import os

import pytest

from support import tick_files as files
from support.lakes import Desk, assert_same_tables, built_once, result_tables
from support.tick_files import QUOTE_HEADER, WEEK


@built_once
def filled(desk):
    for symbol in "AB":
        files.write(desk.incoming / f"{symbol}.csv", files.trades(symbol, *WEEK[:4]))
    desk.run()
    assert desk.work_done() == (2, 8, 2)


def data_files(desk):
    return {path: path.stat().st_mtime_ns for path in desk.root.rglob("*.parquet")}


def test_a_second_run_does_no_work(filled):
    before = data_files(filled)
    os.utime(filled.incoming / "A.csv")
    assert "up to date" in filled.run().err
    assert filled.work_done() == (0, 0, 0)
    assert data_files(filled) == before


def test_too_few_days_get_measures_and_a_reason(filled):
    query = "SELECT rv_1t FROM daily WHERE symbol = 'A' AND date = ?"
    assert filled.value(query, [WEEK[0]]) == pytest.approx(files.squared_returns("A", WEEK[0]))
    row = filled.sql("FROM summary WHERE symbol = 'A'").row(0, named=True)
    assert row["estimate"] is None and row["n_days"] == 4
    assert "too few" in row["note"].lower() or "too short" in row["note"].lower()


def test_a_single_day_gets_a_reason_in_the_summary_alone(desk, tmp_path):
    files.write(desk.incoming / "first.csv", files.trades("A", WEEK[0]))
    desk.run()
    single = result_tables(desk.root)
    assert desk.value("SELECT rv_1t FROM daily") == pytest.approx(
        files.squared_returns("A", WEEK[0])
    )
    assert desk.value("SELECT note FROM summary").startswith("One day is too few")
    assert desk.value("SELECT count(*) FROM persistence") == 0
    desk("report")
    page = (desk.root / "report" / "assets" / "A.html").read_text("utf-8")
    assert "There are no forecasts. One trading day is too few." in page

    rest = files.trades("A", *WEEK[1:])
    files.write(desk.incoming / "rest.csv", rest)
    desk.run()
    fresh = Desk(tmp_path / "fresh")
    files.write(fresh.incoming / "all.csv", [*files.trades("A", WEEK[0]), *rest])
    fresh.run()
    assert desk.value("SELECT count(note) FROM persistence") > 0
    assert_same_tables(result_tables(desk.root), result_tables(fresh.root))

    desk("remove", desk.incoming / "rest.csv")
    assert_same_tables(result_tables(desk.root), single)


def test_a_new_day_costs_that_day_and_its_asset(filled):
    files.write(filled.incoming / "friday.csv", files.trades("A", WEEK[4]))
    filled.run()
    assert filled.work_done() == (1, 1, 1)
    history = filled.sql(
        "SELECT last_date::VARCHAR, n_days FROM summary_history WHERE symbol = 'A'"
    )
    assert sorted(history.rows()) == [(WEEK[3], 4), (WEEK[4], 5)]


def test_a_file_that_grew_costs_only_its_new_day(filled):
    files.write(filled.incoming / "A.csv", files.trades("A", *WEEK))
    filled.run()
    assert filled.work_done() == (1, 1, 1)
    assert filled.value("SELECT count(*) FROM trades WHERE symbol = 'A'") == 5 * files.TRADES_A_DAY


def test_late_quotes_redo_their_day(filled):
    files.write(filled.incoming / "quotes.csv", files.quotes("B", WEEK[1]), QUOTE_HEADER)
    filled.run()
    assert filled.work_done() == (1, 1, 1)
    rules = filled.sql("SELECT t4_rule FROM days WHERE symbol = 'B' ORDER BY date")["t4_rule"]
    assert rules.to_list() == ["trades_only", "quotes", "trades_only", "trades_only"]


@pytest.mark.no_analyses
def test_a_late_day_gives_the_next_session_its_return(desk):
    files.write(desk.incoming / "first.csv", files.trades("A", WEEK[0], WEEK[2]))
    desk.run()
    query = f"SELECT ret_cc FROM daily WHERE date = '{WEEK[2]}'"
    assert desk.value(query) is None
    files.write(desk.incoming / "late.csv", files.trades("A", WEEK[1]))
    desk.run()
    (_, before), (_, after) = (files.day_prices("A", day)[-1] for day in WEEK[1:3])
    assert desk.value(query) == pytest.approx(math.log(after / before))


def test_force_changes_no_other_asset(filled):
    everything = result_tables(filled.root)
    others = "SELECT * FROM provenance WHERE symbol = 'B' ORDER BY ALL"
    provenance = filled.sql(others)
    filled.run("--symbol", "A", "--force")
    assert filled.work_done() == (0, 4, 1)
    assert filled.sql(others).equals(provenance)
    assert_same_tables(result_tables(filled.root), everything)
    filled.run("--symbol", "A", "--force", "--from", WEEK[1], "--to", WEEK[2])
    assert filled.work_done() == (0, 2, 1)


def test_a_run_for_one_symbol_leaves_the_others_stale(filled):
    files.write(
        filled.incoming / "friday.csv", [*files.trades("A", WEEK[4]), *files.trades("B", WEEK[4])]
    )
    filled.run("--symbol", "B")
    assert filled.sql("SELECT n_days FROM summary ORDER BY symbol")["n_days"].to_list() == [4, 5]
    filled.run()
    assert filled.work_done() == (0, 1, 1)
    assert "Did you mean B?" in filled.run("--symbol", "b", expect=2).err


def test_a_setting_redoes_only_what_depends_on_it(filled):
    def redone():
        query = "SELECT table_name FROM provenance WHERE run_id = (SELECT max(run_id) FROM runs)"
        return set(filled.sql(query)["table_name"])

    filled("config", "ranking.level=0.95")
    filled.run()
    assert filled.work_done() == (0, 0, 2)
    assert "confidence_sets" in redone() and "persistence" not in redone()
    filled("config", "symbols.B.cleaning.venue=all")
    filled.run()
    assert filled.work_done() == (0, 4, 1)
    filled("config", "schedule.cron=0 6 * * *", "refresh.workers=1")
    filled.run()
    assert filled.work_done() == (0, 0, 0)


def test_a_new_calendar_needs_no_source(filled, tmp_path):
    hours = ("market.timezone=America/New_York", "market.open=10:00", "market.close=15:00")
    fresh = Desk(tmp_path / "fresh", *hours)
    fresh.run(filled.incoming)
    for source in filled.incoming.iterdir():
        source.unlink()
    filled("config", *hours)
    filled.run()
    assert filled.value("SELECT max(n_trades) FROM daily") == 31
    assert_same_tables(result_tables(filled.root), result_tables(fresh.root))


@pytest.mark.no_analyses
def test_a_split_listed_later_mends_the_return(desk):
    halved = [row.split(",") for row in files.trades("A", WEEK[1])]
    halved = [",".join([*row[:7], str(float(row[7]) / 2), row[8]]) for row in halved]
    files.write(desk.incoming / "a.csv", [*files.trades("A", WEEK[0]), *halved])
    assert "splits.csv" in desk.run().out
    query = f"SELECT ret_cc FROM daily WHERE date = '{WEEK[1]}'"
    assert desk.value(query) is None
    (desk.root / "splits.csv").write_text(f"symbol,date,factor\nA,{WEEK[1]},two\n")
    assert "splits.csv, line 2" in desk.run(expect=1).err
    (desk.root / "splits.csv").write_text(f"symbol,date,factor\nA,{WEEK[1]},2\n")
    desk.run()
    assert desk.work_done() == (0, 0, 1)
    (_, before), (_, after) = (files.day_prices("A", day)[-1] for day in WEEK[:2])
    assert desk.value(query) == pytest.approx(math.log(after / before))
