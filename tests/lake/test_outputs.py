"""No output replaces a source, nor a user's file unasked, and none is loaded as a vendor's."""

import polars as pl
import pytest

from support.lakes import voltick
from support.tick_files import WEEK, day_prices, trades, write

DAYS = pl.date_range(pl.date(2018, 1, 1), pl.date(2018, 4, 1), eager=True)


@pytest.fixture
def data(desk, tmp_path):
    """A folder that the lake follows, with a daily table and a file of ticks in it."""
    folder = tmp_path / "data"
    write(folder / "IBM.csv", [f"{day},1e-4" for day in WEEK], "date,rv_5m")
    (folder / "notes.md").write_text("Mine.")
    ticks = pl.DataFrame(day_prices("AAA", WEEK[0]), ["DT", "PRICE"], orient="row")
    ticks.with_columns(SYMBOL=pl.lit("AAA")).write_parquet(folder / "trades.parquet")
    desk.run(folder)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_no_output_replaces_a_source_or_a_users_file_in_a_folder(desk, data, tmp_path):
    write(data / "not yet loaded.csv", trades("BBB", WEEK[0]))
    before = contents(data)
    for command in (
        ["export", data, "--tables", "--ticks", "--overwrite"],
        ["show", "IBM", "--output", data / "IBM.csv"],
        ["table", "descriptives", "--format", "markdown", "--output", data / "IBM.csv"],
        ["status", "--output", data / ".." / "data" / "not yet loaded.csv"],
    ):
        assert "is a source" in desk(*command, expect=2).err
    assert contents(data) == before
    desk("sql", "SELECT 1 AS one", "--format", "csv", "--output", data / "notes.md")
    assert (data / "notes.md").read_text() == "one\n1\n"

    (mine := tmp_path / "mine").mkdir()
    for name in ("days.parquet", "index.html", "trades.csv"):
        (mine / name).write_text("Mine.")
    for command in (["export", mine, "--tables"], ["simulate", mine, "--days", 1]):
        before = contents(mine)
        assert "--overwrite" in desk(*command, expect=2).err and contents(mine) == before
        desk(*command, "--overwrite")
        desk(*command)
    assert "--overwrite" in desk("report", "--output", mine, expect=2).err
    assert pl.read_parquet(mine / "days.parquet").height == 6


def test_a_command_never_writes_over_the_file_that_it_reads(tmp_path):
    rows = (f"{day},{1 + at % 7 + at % 11}e-4" for at, day in enumerate(DAYS))
    table = write(tmp_path / "IBM.csv", list(rows), "date,rv_5m")
    assert "being read" in voltick("estimate", table, "--output", table, expect=2).err
    assert table.read_text().startswith("date,rv_5m")


def test_a_query_replaces_neither_a_list_kept_by_hand_nor_its_input(desk, data, tmp_path):
    splits = desk.root / "splits.csv"
    query = "SELECT 'IBM' AS symbol, '2018-01-09' AS date, 2 AS factor"
    for _ in range(2):
        desk("sql", query, "--output", splits)
    splits.write_text(splits.read_text() + "IBM,2018-01-10,3\n")
    (link := tmp_path / "link.csv").symlink_to(splits)
    for output in (splits, link):
        assert "list that you keep" in desk("sql", query, "--output", output, expect=2).err
    assert splits.read_text().endswith(",3\n")

    mine = write(tmp_path / "it's mine.csv", ["1", "2"], "a")
    for table in (f"'{tmp_path}/it''s mine.csv'", f'"{mine}"', f"read_csv('{tmp_path}/it*.csv')"):
        told = desk("sql", f"FROM {table} LIMIT 1", "--output", mine, expect=2).err
        assert "being read" in " ".join(told.split())
    assert "is a file" in " ".join(desk("export", mine, "--tables", expect=2).err.split())
    assert mine.read_text().split() == ["a", "1", "2"]


@pytest.mark.parametrize(
    "command", ["estimate", "inspect", "risk", "branch", "show --output", "show --lake"]
)
def test_an_address_in_the_place_of_a_file_is_not_repeated(command):
    told = voltick(*command.split(), "https://127.0.0.1/a.csv?jwt=MARKER", expect=2).err
    assert "on a disk" in told and "MARKER" not in told


def test_our_own_files_are_loaded_only_by_name(desk, data):
    query = "SELECT date, 'OURS' AS symbol, value AS rv_5m FROM imported"
    desk("sql", query, "--output", data / "first.csv")
    ours = (data / "first.csv").rename(data / "ours.csv")
    desk("export", data / "tables", "--tables", "--ticks")
    desk("export", data / "package")
    assert "that voltick wrote from this lake" in " ".join(desk.run(data).err.split())
    assert desk.work_done() == (0, 0, 0) and "Passed over" not in desk.run().err
    desk("export", data / "tables", "--tables")
    desk.run(ours)
    assert desk.sql("SELECT symbol FROM summary")["symbol"].to_list() == ["AAA", "IBM", "OURS"]
    assert "is a source" in desk("sql", query, "--output", ours, expect=2).err
