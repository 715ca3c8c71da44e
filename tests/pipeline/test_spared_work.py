"""Shortcuts give what the long way gives."""

import gzip
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

from support import tick_files as files
from support.lakes import Desk, assert_same_tables, result_tables
from support.tick_files import WEEK
from voltick.lake.layout import Layout
from voltick.readers import limits
from voltick.readers.text_table import TextTable
from voltick.simulate.market import write_simulation
from voltick.simulate.model import Simulation
from voltick.stages.estimate.stage import Estimate
from voltick.stages.measure import stage, stale_sessions, task
from voltick.stages.refresh import refresh_lake

TELLING_IMPORTS = """
import atexit, sys
atexit.register(lambda: print("imported", *{"exchange_calendars"} & set(sys.modules)))
from voltick_flows.cli import main
main()
"""


def imports_of_a_run(root):
    command = [sys.executable, "-c", TELLING_IMPORTS, "run", "--direct", "--lake", root]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split()[1:])


def test_an_idle_refresh_is_logged_without_the_calendars_and_misses_no_change(tmp_path):
    desk = Desk(tmp_path / "lake")
    files.write(desk.incoming / "a.csv", files.trades("A", *WEEK[:2]))
    imports_of_a_run(desk.root)  # This process may know the calendar, and would leave no note.
    before = result_tables(desk.root)
    assert imports_of_a_run(desk.root) == set()
    assert desk.sql("SELECT run_id, status FROM runs").rows() == [(1, "done"), (2, "done")]
    assert_same_tables(result_tables(desk.root), before)

    (desk.root / "splits.csv").write_text(f"symbol,date,factor\nA,{WEEK[1]},2\n")
    assert imports_of_a_run(desk.root) == set()
    assert desk.value("SELECT min(ret_cc) FROM daily") > 0.6


@pytest.mark.no_analyses
def test_a_key_written_at_its_default_in_a_narrower_source_is_noticed(desk):
    rows = files.trades("A", WEEK[0])
    files.write(
        desk.incoming / "a.csv", [*rows[:30], *(r.replace(",N,", ",P,") for r in rows[30:])]
    )
    settings = desk.root / "voltick.toml"
    for source, count in (
        ("'incoming'\nwhere = {EX = 'N'}", 30),
        ("'incoming/a.csv'\nwhere = {}", 40),
    ):
        settings.write_text(f"{settings.read_text()}\n[[sources]]\npath = {source}\n")
        for _ in range(2):
            desk.run()
            assert desk.value("SELECT count(*) FROM trades") == count


@pytest.mark.parametrize("source", ["trades", "quotes"])
def test_other_measures_clean_only_the_days_that_have_changed(tmp_path, source):
    settings = "liquidity.enabled=true", f"cleaning.price_source={source}"
    desk = Desk(tmp_path / "lake", *settings)
    write_simulation(tmp_path / "old", [Simulation(trades_per_day=600, dirt_share=0.1)], days=3)
    new = files.write(tmp_path / "new.csv", files.trades("SIM", WEEK[0]))
    desk.run(tmp_path / "old")
    desk("config", "measures.drift_burst_limit=3.0", "measures.min_prices=100")
    with mock.patch.object(task, "_clean", wraps=task._clean) as clean:
        desk.run(new)
    assert [len(call.args[1].sessions) for call in clean.call_args_list] == [1]
    assert desk.value("SELECT days_measured FROM runs WHERE run_id = 2") == 4
    fresh = Desk(
        tmp_path / "fresh", *settings, "measures.drift_burst_limit=3.0", "measures.min_prices=100"
    )
    fresh.run(tmp_path / "old", new)
    assert_same_tables(result_tables(desk.root), result_tables(fresh.root))


@pytest.mark.no_analyses
def test_parts_share_files_and_an_asset_that_fails_late_leaves_no_rows(desk, monkeypatch):
    desk("config", "refresh.workers=1")
    rows = [row for symbol in "ABC" for day in WEEK[:4] for row in files.trades(symbol, day)]
    files.write(desk.incoming / "a.csv", rows)
    clean_batch = task.clean_batch

    def failing(batch, *arguments):
        if (batch.days["symbol"][0], str(batch.days["date"][0])) == ("A", str(WEEK[3])):
            raise ValueError("planted")
        return clean_batch(batch, *arguments)

    monkeypatch.setattr(stage, "SESSIONS_PER_PART", 1)
    monkeypatch.setattr(task, "clean_batch", failing)
    assert "A: An unexpected ValueError: planted" in desk.run(expect=1).err
    for table in ("clean_trades", "cleaning_steps", "measures"):
        query = f"SELECT symbol, count(DISTINCT date) FROM {table} GROUP BY 1 ORDER BY 1"
        assert desk.sql(query).rows() == [("B", 4), ("C", 4)]
    assert len(list((desk.root / "data" / "clean_trades").iterdir())) == 2


TAQ_HEADER = (
    "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price|Trade Stop Stock Indicator|"
    "Trade Correction Indicator"
)


def test_a_faulty_line_keeps_its_number_among_symbols_that_are_passed_over(desk, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 2000)
    symbols = [symbol for symbol in "ABCB" for _ in range(1000)]
    lines = [f"093000{place:09}|N|{symbol}|@|100|50.5|N|00" for place, symbol in enumerate(symbols)]
    for place in (1013, 3987):
        lines[place] = lines[place].replace("50.5", "fifty")
    text = "\n".join([TAQ_HEADER, *lines, "END|20180108|4000"])
    (desk.incoming / "EQY_US_ALL_TRADE_20180108").write_text(text)
    desk("config", "universe.symbols=B")
    desk.run()
    assert desk.sql("SELECT line FROM rejects ORDER BY line").rows() == [(1015,), (3989,)]
    assert desk.value("SELECT count(*) FROM trades") == 1998


@pytest.mark.parametrize("is_sorted", [True, False])
def test_symbols_outside_the_universe_are_passed_over_in_any_order(desk, monkeypatch, is_sorted):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 2000)
    counts = {"A": 300, "AA": 9, "AAA": 300, "BRK A": 300, "BRK B": 7, "LONGER PRA": 5, "Z": 300}
    symbols = [symbol for symbol, count in counts.items() for _ in range(count)]
    if not is_sorted:
        np.random.default_rng(0).shuffle(symbols)
    lines = [f"093000{place:09}|N|{symbol}|@|100|50.5|N|00" for place, symbol in enumerate(symbols)]

    def deliver(stated):
        text = "\n".join([TAQ_HEADER, *lines, f"END|20180108|{stated}", ""])
        (desk.incoming / "EQY_US_ALL_TRADE_20180108.gz").write_bytes(gzip.compress(text.encode()))

    def stored():
        return dict(desk.sql("SELECT symbol, count(*) FROM trades GROUP BY ALL").rows())

    desk("config", "universe.symbols=AA,BRK.B")
    deliver(len(lines) + 1)
    assert f"but the file has {len(lines):,}" in desk.run(expect=1).err
    deliver(len(lines))
    with mock.patch.object(
        TextTable, "_parse", autospec=True, side_effect=TextTable._parse
    ) as parse:
        desk.run()
    assert stored() == {"AA": 9, "BRK.B": 7}
    assert sum(call.args[1].count(b"\n") for call in parse.call_args_list) < len(lines) / 2
    desk("config", "universe.symbols=")
    desk.run()
    assert stored() == {symbol.replace(" ", "."): count for symbol, count in counts.items()}


@pytest.mark.parametrize("version", ["MEASURES_VERSION", "LIQUIDITY_VERSION", "CLEANING_VERSION"])
def test_new_measures_in_a_release_clean_no_tick_again(desk, monkeypatch, version):
    files.write(desk.incoming / "a.csv", files.trades("A", WEEK[0]))
    desk.run()
    monkeypatch.setattr(stale_sessions, version, 99)
    with mock.patch.object(task, "_clean", wraps=task._clean) as clean:
        assert refresh_lake(Layout.at(desk.root)).days_measured == 1
    assert clean.called == (version != "MEASURES_VERSION")


def test_an_interrupted_first_run_is_not_taken_for_another_release(desk):
    files.write(desk.incoming / "a.csv", files.trades("A", WEEK[0]))
    with mock.patch.object(Estimate, "run", side_effect=KeyboardInterrupt):
        desk.run(expect=130)
    after = desk.run()
    assert "changed its methods" not in after.out + after.err
