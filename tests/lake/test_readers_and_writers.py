"""Readers beside a refresh, a second writer, and a lake that moves."""

import hashlib
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import duckdb
import pytest

from support import tick_files as files
from support.lakes import Desk, assert_same_tables, result_tables, voltick
from support.tick_files import WEEK
from voltick import Lake, __version__
from voltick.lake.layout import Layout
from voltick.lake.lock import write_lock
from voltick.lake.tables import PUBLIC

CLIENT = """
import os, sys, duckdb
if os.geteuid() == 0:
    os.setgid(65534)
    os.setuid(65534)
lake = duckdb.connect(sys.argv[1], read_only=True, config={"home_directory": "/tmp"})
for line in sys.stdin:
    print(lake.execute(line).fetchall()[0][0], flush=True)
"""


@pytest.fixture
def filled(desk):
    files.write(desk.incoming / "a.csv", files.trades("A", *WEEK[:2]))
    desk.run()
    return desk


@pytest.mark.usefixtures("whole_publication")
def test_an_ordinary_users_client_neither_blocks_nor_sees_half_a_refresh():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        desk = Desk(Path(folder) / "lake")
        source = files.write(desk.incoming / "a.csv", files.trades("A", *WEEK[:2]))
        desk.run()
        command = [sys.executable, "-c", CLIENT, desk.root / "lake.duckdb"]
        with subprocess.Popen(command, stdin=-1, stdout=-1, text=True, cwd="/") as client:

            def ask(query):
                print(query, file=client.stdin, flush=True)
                return client.stdout.readline().strip()

            query = "SELECT sum(rv_1t) || ' ' || count(*) FROM daily JOIN days USING (symbol, date)"
            before = ask(query)
            files.write(source, files.trades("A", *WEEK, version=1))
            desk.run()
            assert ask(query) == before and before.endswith(" 2")
            assert desk.value(query).endswith(" 5")


def test_every_table_and_column_has_a_comment(whole_publication, filled):
    with duckdb.connect(filled.root / "lake.duckdb", read_only=True) as database:
        columns = database.execute(
            "SELECT table_name, comment FROM duckdb_columns() "
            "WHERE schema_name = 'main' AND NOT internal"
        ).fetchall()
        for name, table in PUBLIC.items():
            types = [str(kind) for kind in database.sql(f"FROM {name}").types]
            declared = [str(database.type(column.sql_type)) for column in table.columns]
            assert types[: len(declared)] == declared, name
    assert {name for name, _ in columns} == set(PUBLIC)
    assert all(comment for _, comment in columns)


def test_a_second_writer_is_told_who_holds_the_lake(filled):
    with write_lock(Layout(filled.root), "a long refresh"):
        command = [sys.executable, "-m", "voltick_flows", "run", "--direct", "--lake", filled.root]
        second = subprocess.run(command, capture_output=True, text=True)
        assert "A" in filled("show").out
    assert second.returncode == 1
    assert (
        f"a long refresh (process {os.getpid()}" in second.stderr and "add --wait" in second.stderr
    )


def test_a_run_can_queue_behind_another_writer(filled, monkeypatch):
    monkeypatch.setattr("voltick.lake.lock._PAUSE_WHILE_BUSY", 0)
    later = files.write(filled.root.with_name("b.csv"), files.trades("A", WEEK[2]))
    with ExitStack() as held:
        held.enter_context(write_lock(Layout(filled.root), "a long refresh"))
        assert "did not end within --wait" in filled.run("--wait", 0.001, expect=1).err
        monkeypatch.setattr("voltick_flows.cli.terminal.tell", lambda said: held.close())
        filled.run(later, "--wait", 5)
    assert filled.work_done() == (1, 1, 1)


@pytest.mark.usefixtures("whole_publication")
def test_a_client_sees_new_results_as_the_manual_says(filled):
    def days(connection):
        return connection.sql("SELECT n_days FROM summary").fetchall()[0][0]

    path = filled.root / "lake.duckdb"
    with duckdb.connect(path, read_only=True), duckdb.connect() as attaching:
        attaching.execute(f"ATTACH '{path}' AS lake (READ_ONLY); USE lake")
        files.write(filled.incoming / "b.csv", files.trades("A", WEEK[2]))
        filled.run()
        with duckdb.connect(path, read_only=True) as again:
            assert days(again) == days(attaching) == 2
        with duckdb.connect() as fresh:
            fresh.execute(f"ATTACH '{path}' AS lake (READ_ONLY); USE lake")
            assert days(fresh) == Lake(filled.root).sql("SELECT n_days FROM summary").item() == 3
    with duckdb.connect(path, read_only=True) as alone:
        assert days(alone) == 3


@pytest.mark.usefixtures("whole_publication")
def test_a_moved_lake_works_and_redoes_nothing(filled, tmp_path):
    before, moved = result_tables(filled.root), tmp_path / "elsewhere"
    shutil.copytree(filled.root, moved)
    shutil.rmtree(filled.root)
    with write_lock(Layout(moved), "a refresh"):
        assert "A" in voltick("show", "--lake", moved).out
    assert_same_tables(result_tables(moved), before)
    with duckdb.connect(moved / "lake.duckdb", read_only=True) as database:
        assert database.execute("SELECT count(*) FROM trades").fetchall() == [(80,)]
    desk = Desk(moved)
    desk.run()
    assert desk.work_done() == (0, 0, 0)


def test_a_newer_format_is_refused_by_name(filled):
    with closing(sqlite3.connect(filled.root / "manifest.sqlite")) as manifest:
        manifest.execute("PRAGMA user_version = 99")
    for command in ("show", "run", "status", "verify", "config"):
        assert "format version 99" in filled(command, expect=1).err


def test_a_lost_manifest_deletes_no_data(filled):
    stored = sorted(filled.root.rglob("*.parquet"))
    (filled.root / "manifest.sqlite").unlink()
    assert "verify --repair" in filled.run(expect=1).err
    assert sorted(filled.root.rglob("*.parquet")) == stored


def test_a_lost_or_spoilt_database_is_published_again(filled):
    before, database = result_tables(filled.root), filled.root / "lake.duckdb"
    database.unlink()
    database.write_text("spoilt")
    Path(f"{database}.wal").write_text("left by a client")
    assert f"`voltick run --lake {filled.root}` builds it anew" in filled("show", expect=1).err
    filled.run()
    assert filled.work_done() == (0, 0, 0)
    assert_same_tables(result_tables(filled.root), before)


def test_results_lead_back_to_run_settings_and_files(filled):
    row = filled.sql(
        "SELECT version, settings ->> '$.cleaning.venue', path, hash FROM persistence "
        "JOIN provenance USING (symbol) JOIN day_sources USING (symbol) JOIN files USING (file_id) "
        "WHERE table_name = 'persistence' GROUP BY ALL"
    ).row(0)
    content = (filled.incoming / "a.csv").read_bytes()
    assert row == (__version__, "auto", "incoming/a.csv", hashlib.sha256(content).hexdigest())
