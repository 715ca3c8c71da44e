"""Symbols stay text and stay distinct; the universe and renames decide whose rows are whose."""

import csv
import io
import json
import math

import pytest

from support import tick_files as files
from support.lakes import Desk, assert_same_tables, result_tables
from support.tick_files import WEEK

AWKWARD = ("NA", "TRUE", "007", "7", "BRK.A", "BRK/B", ".SPX", "O'NEIL", "../x", "=1+1", "[b]x")


def symbols_in(desk, table):
    return sorted(desk.sql(f"SELECT DISTINCT symbol FROM {table}")["symbol"])


@pytest.mark.usefixtures("whole_publication")
def test_awkward_symbols_survive(tmp_path):
    desk = Desk(tmp_path / "o'neil [1] *" / "symbol=Z" / "lake")
    rows = [row for symbol in AWKWARD for row in files.trades(symbol, *WEEK[:2])]
    files.write(desk.incoming / "a.csv", rows)
    shown = desk.run().out
    assert all(symbol in shown for symbol in AWKWARD)
    for table in ("summary", "trades", "clean_trades", "measures", "persistence"):
        assert symbols_in(desk, table) == sorted(AWKWARD)
    for symbol in ("007", "O'NEIL", "../x"):
        query = "SELECT rv_1t FROM daily WHERE symbol = $symbol ORDER BY date"
        value = desk("sql", query, "--symbol", symbol, "--format", "csv").out.split()[1]
        assert float(value) == pytest.approx(files.squared_returns(symbol, WEEK[0]))
        assert desk("show", symbol).out.startswith(f"{symbol}: 2 days")
    assert [path.name for path in desk.root.parent.iterdir()] == ["lake"]

    def exported(*flags):
        return desk("sql", "SELECT symbol FROM summary", *flags).out

    assert sorted(row["symbol"] for row in json.loads(exported("--format", "json"))) == sorted(
        AWKWARD
    )
    cells = [row[0] for row in csv.reader(io.StringIO(exported("--format", "csv")))][1:]
    assert sorted(cells) == sorted(s.replace("=1", "'=1") for s in AWKWARD)
    assert "\n=1+1\n" in exported("--format", "csv", "--verbatim")

    desk("config", "symbols.BRK.A.cleaning.venue=all", "symbols.=1+1.cleaning.venue=all")
    desk.run()
    assert symbols_in(desk, "days WHERE venue = 'all'") == ["=1+1", "BRK.A"]


def test_a_name_added_to_the_universe_is_read_from_the_old_sources(desk, tmp_path):
    files.write(
        desk.incoming / "a.csv", [r for symbol in "ABC" for r in files.trades(symbol, WEEK[0])]
    )
    desk("config", "universe.symbols=A")
    desk.run()
    assert symbols_in(desk, "summary") == symbols_in(desk, "trades") == ["A"]
    desk("config", "universe.symbols=A,B")
    desk.run()
    assert desk.work_done() == (1, 1, 1)
    (desk.root / "names.txt").write_text("# ours\nC\n")
    desk("config", "universe.symbols=B", "universe.file=names.txt")
    desk.run()

    fresh = Desk(tmp_path / "fresh", "universe.symbols=B,C")
    fresh.run(desk.incoming)
    assert_same_tables(result_tables(desk.root), result_tables(fresh.root))


def test_renames_join_a_history_and_can_be_undone(desk):
    rows = [*files.trades("OLD", *WEEK[:2], WEEK[4]), *files.trades("NEW", *WEEK[2:4])]
    files.write(desk.incoming / "ticks.csv", rows)
    files.write(
        desk.incoming / "daily.csv", [f"{WEEK[0]},OLD,1", f"{WEEK[4]},OLD,2"], "date,symbol,level"
    )
    desk.run()
    apart = result_tables(desk.root)
    (desk.root / "aliases.csv").write_text(f"ticker,start,end,symbol\nOLD,,{WEEK[1]},NEW\n")
    desk.run()
    assert desk.sql("SELECT symbol, n_days FROM summary ORDER BY 1").rows() == [
        ("NEW", 4),
        ("OLD", 1),
    ]
    joined = desk.sql("SELECT count(ret_cc), sum(ext_level) FROM daily WHERE symbol = 'NEW'")
    assert joined.row(0) == (3, 1)
    assert desk.value("SELECT count(*) FROM trades WHERE symbol = 'NEW'") == 4 * files.TRADES_A_DAY
    (desk.root / "aliases.csv").unlink()
    desk.run()
    assert_same_tables(result_tables(desk.root), apart)


@pytest.mark.no_analyses
def test_splits_and_attached_tables_follow_a_rename(desk, tmp_path):
    files.write(desk.incoming / "ticks.csv", files.trades("OLD", *WEEK[:2]))
    (desk.root / "aliases.csv").write_text("ticker,start,end,symbol\nOLD,,,NEW\n")
    (desk.root / "splits.csv").write_text(
        f"symbol,date,factor\nOLD,{WEEK[1]},1.1\nnew,{WEEK[1]},2\n"
    )
    fear = files.write(tmp_path / "fear.csv", [f"{day},20" for day in WEEK], "date,level")
    desk("config", "symbols.NEWT.cleaning.venue=N")
    warned = desk.run(fear, "--attach-to", "OLD", "--attach-to", "TYPO").err
    assert all(f"names {name}, but" in warned for name in ("new", "NEWT", "TYPO"))
    (_, before), (_, after) = (files.day_prices("OLD", day)[-1] for day in WEEK[:2])
    found = desk.sql("SELECT max(ret_cc), sum(ext_fear_level) FROM daily WHERE symbol = 'NEW'")
    assert found.row(0) == pytest.approx((math.log(1.1 * after / before), 40))
