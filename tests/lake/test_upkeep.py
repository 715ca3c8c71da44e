"""status, verify, remove, branch, and the merging of files."""

from datetime import datetime

import pytest

from support import tick_files as files
from support.lakes import Desk, assert_same_tables, built_once, result_tables
from support.tick_files import WEEK
from voltick.findings import freshness
from voltick.lake import compaction
from voltick.stages.estimate import history


@built_once
def filled(desk):
    for symbol in "AB":
        files.write(desk.incoming / f"{symbol}.csv", files.trades(symbol, *WEEK[:3]))
    desk.run()


@pytest.mark.no_analyses
def test_status_tells_a_gap_from_a_holiday_and_alarms_once(desk):
    # 15 January 2018 was a holiday, and 3 July closed early.
    files.write(desk.incoming / "a.csv", files.trades("A", WEEK[4], "2018-01-16"))
    desk.run()
    desk("status")
    files.write(desk.incoming / "b.csv", files.trades("A", "2018-01-18")[:20])
    desk.run()
    report = desk("status", expect=1).out
    assert "missing sessions: A: 1 before 2018-01-18" in report
    assert "suspicious day: A on 2018-01-18" in report
    desk("status", "--acknowledge")
    assert "Acknowledged" in desk("status").out
    files.write(desk.incoming / "c.csv", files.trades("A", "2018-01-23"))
    desk.run()
    new, old = desk("status", expect=1).out.split("Acknowledged")
    assert "2 before 2018-01-23" in new and "2018-01-18" not in new and "2018-01-18" in old


def test_an_asset_that_lags_is_stale_and_in_the_end_delisted(filled):
    files.write(filled.incoming / "more.csv", files.trades("A", *WEEK[3:]))
    filled.run()
    assert "B: Its data end on 2018-01-10, 2 session(s)" in filled("status", expect=1).out
    filled("config", "status.ended_after_sessions=2")
    assert "ended asset: B" in filled("status").out
    assert "stale asset: A" in filled("status", "--due", "2018-01-16", expect=1).out


def test_a_lake_that_is_being_fed_must_keep_up_with_the_clock(desk, monkeypatch):
    files.write(desk.incoming / "a.csv", files.trades("A", WEEK[4]))
    monkeypatch.setattr(history, "utc_now", lambda: datetime(2018, 1, 13, 2))
    desk.run()
    for now, exit_status in ((datetime(2018, 1, 16, 23), 0), (datetime(2018, 1, 17, 12), 1)):
        monkeypatch.setattr(freshness, "utc_now", lambda now=now: now)
        desk("status", expect=exit_status)


@pytest.mark.parametrize("table", ["trades", "measures", "days", "persistence"])
def test_verify_finds_damage_and_rebuilds_it(filled, table):
    before = result_tables(filled.root)
    filled("verify")
    missing, *others = sorted((filled.root / "data" / table).iterdir())
    missing.unlink()
    for altered in others:
        content = bytearray(altered.read_bytes())
        content[40] ^= 1
        altered.write_bytes(content)
    report = " ".join(filled("verify", expect=1).out.split())
    assert f"{missing.name} ({table}) is missing" in report and "verify --repair" in report
    assert report.count("is altered") == len(others)
    filled("verify", "--repair")
    assert_same_tables(result_tables(filled.root), before)


@pytest.mark.usefixtures("whole_publication")
def test_raw_ticks_whose_source_is_gone_are_not_dropped_unasked(filled):
    for file in (filled.root / "data" / "trades").iterdir():
        file.unlink()
    (filled.incoming / "A.csv").unlink()
    assert "put back incoming/A.csv" in " ".join(filled("verify", "--repair", expect=1).out.split())
    assert filled.value("SELECT count(*) FROM daily WHERE symbol = 'A'") == 3
    filled("remove", "incoming/A.csv")
    filled("verify")
    assert filled.value("SELECT count(*) FROM trades") == 3 * files.TRADES_A_DAY


def test_a_removed_file_stays_out_until_it_is_named_again(filled, tmp_path):
    whole = result_tables(filled.root)
    alone = Desk(tmp_path / "alone")
    alone.run(filled.incoming / "B.csv")
    filled("remove", filled.incoming / "A.csv")
    filled.run()
    assert_same_tables(result_tables(filled.root), result_tables(alone.root))
    filled.run(filled.incoming / "A.csv")
    assert_same_tables(result_tables(filled.root), whole)
    assert "holds nothing" in filled("remove", tmp_path / "never.csv", expect=2).err


def test_a_removed_asset_stays_out_until_it_is_wanted_back(filled):
    whole = result_tables(filled.root)
    filled("remove", "--symbol", "A")
    filled.run()
    for name, rows in result_tables(filled.root).items():
        assert "symbol" not in rows.columns or "A" not in rows["symbol"], name
    filled("config", "universe.exclude=")
    filled.run()
    assert_same_tables(result_tables(filled.root), whole)


def test_a_branch_shares_files_and_goes_its_own_way(filled, tmp_path):
    before = result_tables(filled.root)
    filled("branch", tmp_path / "branch")
    assert {file.stat().st_nlink for file in (tmp_path / "branch").rglob("*.parquet")} == {2}
    assert_same_tables(result_tables(tmp_path / "branch"), before)
    branch = Desk(tmp_path / "branch", "cleaning.venue=all", "refresh.keep_superseded_days=0")
    branch.run()
    assert branch.work_done() == (0, 6, 2)
    assert branch.value("SELECT DISTINCT venue FROM days") == "all"
    filled("verify")
    assert_same_tables(result_tables(filled.root), before)


def test_small_files_are_merged_and_superseded_ones_cleared_after_a_while(
    desk, tmp_path, monkeypatch
):
    monkeypatch.setattr(compaction, "SMALL_FILES_TOLERATED", 3)
    for day in WEEK:
        files.write(desk.incoming / f"{day}.csv", files.trades("A", day))
        desk.run()
    files.write(desk.incoming / f"{WEEK[0]}.csv", files.trades("A", WEEK[0], version=1))
    desk.run()
    kept = len(list(desk.root.rglob("*.parquet")))
    desk("config", "refresh.keep_superseded_days=0")
    desk.run()
    assert (
        len(list(desk.root.rglob("*.parquet")))
        == desk.value("SELECT count(*) FROM internal.data_files")
        < kept
    )
    assert len(list((desk.root / "data" / "measures").iterdir())) <= 3

    fresh = Desk(tmp_path / "fresh")
    fresh.run(desk.incoming)
    assert_same_tables(result_tables(desk.root), result_tables(fresh.root))
