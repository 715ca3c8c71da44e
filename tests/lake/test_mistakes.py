"""What owners do to a lake by mistake, and what it must not lose by that."""

import errno
import io
import shutil
import sqlite3
from contextlib import closing

import polars as pl
import pyarrow.parquet as pq
import pytest

from support.lakes import Desk, assert_same_tables, built_once, result_tables, voltick
from support.tick_files import TRADES_A_DAY, WEEK, trades, write
from voltick.lake.runs import is_out_of_space
from voltick.readers import limits, streams
from voltick.stages.execution.task import failure_message

pytestmark = pytest.mark.no_analyses


def count(desk, table="trades"):
    return desk.value(f"SELECT count(*) FROM {table}")


def nights(desk, days=WEEK, symbol="ABC"):
    """One run a night, after which the source is deleted. Returns each night's data file."""
    files = []
    for day in days:
        before = set(desk.root.glob("data/trades/*"))
        source = write(desk.incoming / f"{symbol}-{day}.csv", trades(symbol, day))
        desk.run()
        source.unlink()
        files += set(desk.root.glob("data/trades/*")) - before
    return files


@built_once
def four_nights(desk):
    desk("config", "refresh.keep_superseded_days=0")
    nights(desk, WEEK[:2])
    shutil.copy(desk.root / "manifest.sqlite", desk.root.with_name("old.sqlite"))
    nights(desk, WEEK[2:4])


@built_once
def three_nights(desk):
    nights(desk, WEEK[:3])


@built_once
def two_assets(desk):
    nights(desk, WEEK[:2])
    nights(desk, WEEK[:1], "XYZ")


@built_once
def empty(desk):
    desk.run()


@pytest.mark.parametrize("fault", ["old", "missing", "empty", "garbage", "version", "cut"])
def test_a_faulty_manifest_is_noticed_and_rebuilt(four_nights, fault):
    desk, manifest = four_nights, four_nights.root / "manifest.sqlite"
    old = desk.root.with_name("old.sqlite").read_bytes()
    expected, whole = result_tables(desk.root), manifest.read_bytes()
    manifest.unlink()
    if fault != "missing":
        faulty = {"old": old, "empty": b"", "garbage": b"d" * 9000, "cut": whole[:9000]}
        manifest.write_bytes(faulty.get(fault, whole[:60] + b"d$ab" + whole[64:]))
    for command in ("run", "run", "status", "verify"):
        assert "voltick verify --repair" in desk(command, expect=1).err
    assert "Rebuilt" in desk("verify", "--repair").out
    assert_same_tables(result_tables(desk.root), expected)


def test_a_file_that_the_manifest_does_not_know_is_never_deleted(desk):
    (first,) = nights(desk, WEEK[:1])
    stranger = shutil.copy2(first, first.with_name(f"{'0' * 32}.parquet"))
    (desk.incoming / "bad.csv").write_text("symbol,time,price\nA,soon,dear\n")
    desk.run(expect=1)
    assert stranger.exists() and stranger.name in desk("verify").out


def test_removing_a_ticker_spares_the_company_that_had_it_before(desk):
    source = desk.incoming / "t.csv"
    source.write_text(
        "date,symbol,rv_5m\n2018-01-30,T,1e-4\n2018-01-31,T,2e-4\n2018-02-01,T,3e-4\n"
    )
    desk.run()
    source.unlink()
    (desk.root / "aliases.csv").write_text("ticker,start,end,symbol\nT,,2018-01-31,OLDCO\n")
    desk("remove", "--symbol", "T")
    assert desk.sql("SELECT symbol, n_days FROM summary").rows() == [("OLDCO", 2)]
    desk("restore", "--symbol", "T")
    assert count(desk, "imported") == 3


@pytest.mark.parametrize("what", [["incoming/ABC-2018-01-09.csv"], ["--symbol", "ABC"]])
def test_a_removal_is_announced_and_can_be_undone_without_the_source(three_nights, what):
    desk = three_nights
    expected, history = result_tables(desk.root), count(desk, "summary_history")
    rows = 120 if "--symbol" in what else 40
    assert f"{rows} rows of" in desk("remove", *what, "--dry-run").out and count(desk) == 120
    desk("remove", *what)
    desk.run()
    assert count(desk) == 120 - rows
    desk("restore", *what)
    assert_same_tables(result_tables(desk.root), expected)
    assert count(desk, "summary_history") == history
    assert "has not been removed" in desk("restore", *what, expect=2).err
    desk("config", "refresh.keep_superseded_days=0")
    desk("remove", *what)
    assert "no longer on disk" in desk("restore", *what, expect=2).err


def test_the_same_settings_and_files_keep_a_withdrawal(desk, tmp_path):
    for day in WEEK[:2]:
        write(desk.incoming / f"{day}.csv", trades("ABC", day))
    desk.run()
    desk("remove", desk.incoming / f"{WEEK[0]}.csv")
    fresh = Desk(tmp_path / "fresh")
    shutil.copytree(desk.incoming, fresh.incoming, dirs_exist_ok=True)
    shutil.copy(desk.root / "voltick.toml", fresh.root)
    fresh.run()
    assert count(fresh) == count(desk) == TRADES_A_DAY
    fresh.run(fresh.incoming / f"{WEEK[0]}.csv")
    assert count(fresh) == 2 * TRADES_A_DAY


@pytest.mark.parametrize(
    "query",
    [
        "EXPLAIN ANALYZE COPY (SELECT 'é') TO '{}'",
        "explain /* é */ (analyze, format json) copy summary to '{}'",
        "WITH x AS (COPY (SELECT 1) TO '{}') FROM x",
        "EXPLAIN ANALYZE EXPORT DATABASE '{}'",
        "EXPLAIN ANALYZE ATTACH '{}'",
        "FROM enable_logging(storage = 'file', storage_path = '{}')",
    ],
)
def test_no_query_writes_a_file(empty, tmp_path, query):
    empty("sql", query.format(tmp_path / "out.csv"), expect=2)
    assert not (tmp_path / "out.csv").exists()


def test_queries_read_the_users_files_and_output_spares_the_lakes(desk, tmp_path):
    desk.run()
    (tmp_path / "mine.csv").write_text("copy\ncopy to\n")
    assert desk.value(f"SELECT copy FROM '{tmp_path}/mine.csv' WHERE copy = 'copy to'")
    assert desk.sql("EXPLAIN ANALYZE (SELECT 1)").height
    (tmp_path / "link").symlink_to(desk.root / "manifest.sqlite")
    for target in (tmp_path / "link", desk.root / "data" / "a", desk.root / "voltick.toml"):
        assert (
            "belongs to the lake"
            in desk("sql", "SELECT 1", "--format", "csv", "--output", target, expect=2).err
        )


def test_a_branch_writes_nothing_outside_itself(desk, tmp_path):
    (desk.root.parent / "u.txt").write_text("ABC\n")
    (other := tmp_path / "other").mkdir()
    (other / "u.txt").write_text("MINE\n")
    desk("config", "universe.file=../u.txt")
    nights(desk, WEEK[:1])
    desk("branch", other / "b")
    assert (other / "u.txt").read_text() == "MINE\n" and count(Desk(other / "b")) == TRADES_A_DAY


@pytest.mark.usefixtures("whole_publication")
def test_only_the_rows_of_a_lost_file_are_given_up(desk):
    files = []
    for day in WEEK[:3]:
        write(desk.incoming / "latest.csv", trades("ABC", day))
        desk.run()
        files += set(desk.root.glob("data/trades/*")) - set(files)
    files[1].unlink()
    assert "--accept-loss" in desk("verify", "--repair", expect=1).out
    assert "40 rows of 1 symbol-day" in " ".join(
        desk("verify", "--repair", "--accept-loss").err.split()
    )
    assert desk.sql("SELECT date::TEXT FROM days ORDER BY 1").to_series().to_list() == [
        WEEK[0],
        WEEK[2],
    ]


@pytest.mark.parametrize("fault", ["first footer", "second gone", "bit"])
@pytest.mark.usefixtures("whole_publication")
def test_a_damaged_file_fails_its_own_asset_alone(two_assets, fault):
    desk, files = two_assets, sorted(two_assets.root.glob("data/trades/*"))
    victim = files[fault == "second gone"]
    content = bytearray(victim.read_bytes())
    if fault == "bit":
        content[pq.read_metadata(victim).row_group(0).column(3).data_page_offset - 1] ^= 1
    else:
        content[-200:-8] = bytes(192)
    victim.write_bytes(content)
    if fault == "bit":
        with pytest.raises(OSError, match="checksum"):
            pq.read_table(victim, page_checksum_verification=True)
    elif fault == "second gone":
        victim.unlink()
    write(desk.incoming / "new.csv", trades("XYZ", WEEK[1]))
    assert victim.name in desk.run("--force", expect=1).err
    assert desk.sql("SELECT symbol, 'failed' IN flags FROM summary").rows() == [
        ("ABC", True),
        ("XYZ", False),
    ]
    assert desk.value("SELECT count(*) FROM days WHERE symbol = 'XYZ'") == 2


@pytest.mark.usefixtures("whole_publication")
def test_a_table_of_thousands_of_columns(desk):
    desk.has_analyses = True
    columns = {f"m{place}": [1.0, 2.0, float(place)] for place in range(3000)}
    pl.DataFrame({"date": WEEK[:3], **columns}).write_csv(desk.incoming / "WIDE.csv")
    desk("config", "persistence.measures=[]")
    desk.run(desk.incoming / "WIDE.csv", "--layout", "measures", "--unit", "none")
    assert desk.value("SELECT max(ext_m2999) FROM daily") == 2999


def test_a_symbol_day_past_the_limit_is_refused_whole(desk, monkeypatch):
    monkeypatch.setitem(limits.MAX_DAY_ROWS, "trades", TRADES_A_DAY)
    write(desk.incoming / "a.csv", trades("ABC", *WEEK) + trades("ABC", WEEK[1])[:1])
    assert f"more than 40 trades on {WEEK[1]}" in " ".join(desk.run(expect=1).err.split())
    assert count(desk) == 0


@pytest.mark.parametrize("name", ["what?", "back\\slash"])
@pytest.mark.usefixtures("whole_publication")
def test_a_lake_may_have_any_name(tmp_path, name):
    desk = Desk(tmp_path / name)
    nights(desk, WEEK[:2])
    assert count(desk) == 2 * TRADES_A_DAY


def test_a_lake_is_no_bucket(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "folder on a disk" in voltick("run", "--lake", "s3://bucket/lake", expect=2).err
    assert not list(tmp_path.iterdir())


def test_status_tells_of_a_run_that_never_ended(desk):
    nights(desk, WEEK[:1])
    with closing(sqlite3.connect(desk.root / "manifest.sqlite")) as manifest, manifest:
        manifest.execute("UPDATE runs SET status = 'running'")
    assert "interrupted" in (told := desk("status", expect=1).out) and "done" not in told


def test_lost_settings_are_not_replaced_by_defaults(desk):
    desk("config", "cleaning.venue=N")
    nights(desk, WEEK[:1])
    text = (desk.root / "voltick.toml").read_text()
    (desk.root / "voltick.toml").unlink()
    assert "verify --repair" in desk.run(expect=1).err
    desk("verify", "--repair")
    assert (desk.root / "voltick.toml").read_text() == text and desk.work_done() == (0, 0, 0)


def test_an_upgrade_says_what_it_will_redo(desk):
    nights(desk, WEEK[:2])
    with closing(sqlite3.connect(desk.root / "manifest.sqlite")) as manifest, manifest:
        manifest.execute("DELETE FROM state WHERE key = 'versions'")
    assert "2 symbol-day(s) measured again" in " ".join(desk.run().err.split())
    assert "This release" not in desk.run().err


def test_an_io_error_is_no_verdict_on_a_file(desk, monkeypatch):
    source, real_open = write(desk.incoming / "a.csv", trades("ABC", WEEK[0])), streams.Path.open

    class Failing(io.BytesIO):
        def read(self, *_):
            raise OSError(errno.EIO, "Input/output error")

        readinto = read1 = read

    opened = []

    def flaky(path, *arguments, **options):
        opened.extend([path] * (path == source))
        return (
            Failing()
            if path == source and len(opened) == 2
            else real_open(path, *arguments, **options)
        )

    monkeypatch.setattr(streams.Path, "open", flaky)
    desk.run()
    assert len(opened) > 2 and count(desk) == TRADES_A_DAY


@pytest.mark.parametrize("words", ["Quota exceeded", "No space left on device", "file too large"])
def test_a_file_that_speaks_of_a_full_disk_is_just_a_bad_file(desk, words):
    (desk.incoming / "download.csv").write_text(f"symbol,time,price\nA,{words},{words}\n")
    write(desk.incoming / "good.csv", trades("ABC", WEEK[0]))
    told = desk.run(expect=1).err
    assert "download.csv" in told and "lack of space" not in told
    assert count(desk) == TRADES_A_DAY


def test_a_full_disk_is_known_by_its_code():
    with closing(sqlite3.connect(":memory:")) as small, pytest.raises(sqlite3.Error) as full:
        small.executescript("PRAGMA max_page_count = 1; CREATE TABLE t (x)")
    assert is_out_of_space(full.value) and is_out_of_space(OSError(errno.EDQUOT, "Kein Platz"))
    assert not is_out_of_space(FileNotFoundError(errno.ENOENT, "missing", "disk is full.csv"))
    assert "fault in voltick" in failure_message(KeyError("ticks.parquet"))


def test_a_query_is_blamed_for_its_own_faults_and_the_lake_for_its_files(desk):
    (stored,) = nights(desk, WEEK[:1])
    own = f"FROM '{desk.root}/data/absent.parquet'"
    assert "voltick verify" not in desk("sql", own, expect=2).err
    stored.write_bytes(b"cut short")
    assert "voltick verify" in desk("sql", "FROM trades", expect=1).err
