"""A lake of every format that was ever written opens whole, with no source file at hand."""

import json
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from support import tick_files as files
from support.lakes import Desk, table_digest, voltick
from voltick.lake import deliveries
from voltick.lake.layout import FORMAT_VERSION, Layout
from voltick.lake.runs import open_for_writing

FIXTURES = Path(__file__).parent / "formats"


def unpacked(version, folder):
    with tarfile.open(FIXTURES / f"version_{version}.tar.xz") as packed:
        packed.extractall(folder, filter="data")
    return folder / "lake"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.usefixtures("whole_publication")
def test_a_stored_lake_opens_whole_and_goes_on(version, tmp_path):
    root = unpacked(version, tmp_path)
    record = json.loads((FIXTURES / f"version_{version}.json").read_text())

    def assert_as_recorded(names):
        for name in names:
            found = table_digest(root, name, record[name]["columns"].split())
            assert found == (record[name]["rows"], record[name]["digest"]), name

    assert_as_recorded(record)
    voltick("verify", "--lake", root)
    assert "DAILY" in voltick("show", "--lake", root).out

    desk = Desk(root, "ranking.methods=ff")
    desk("remove", "incoming/c.csv")
    files.write(desk.incoming / "new.csv", files.trades("007", "2018-01-16"))
    desk.run("--force")
    assert_as_recorded(["quotes", "bars", "imported"])
    assert desk.value("SELECT count(rv_5m) FROM daily WHERE symbol = '007'") == 6
    assert desk.value("SELECT estimate FROM summary WHERE symbol = 'DAILY'") > 0.5


def test_migrations_end_in_the_schema_of_a_new_lake(tmp_path):
    def schema(root):
        with open_for_writing(Layout(root), "a test") as manifest:
            return {
                name: {
                    row[1:] if kind == "table" else row[2]
                    for row in manifest.rows(f"PRAGMA {kind}_info({name})")
                }
                for kind, name in manifest.rows("SELECT type, name FROM sqlite_schema")
            }

    assert schema(unpacked(1, tmp_path)) == schema(tmp_path / "new")


def test_the_migration_totals_daily_rows_as_a_refresh_does(tmp_path):
    with open_for_writing(Layout(unpacked(1, tmp_path)), "a test") as manifest:
        assert all(checksum for *_, checksum in deliveries.imported_tickers(manifest))
        deliveries.count_imports(manifest, deliveries.find_imports(manifest, "true"), -1)
        left = manifest.rows("SELECT imports, attached, checksum FROM imported_tickers")
    assert set(map(tuple, left)) == {(0, 0, 0)}


KILLED_MIGRATION = """
import os, sys
from pathlib import Path
from voltick.lake.layout import Layout
from voltick.lake.manifest import Manifest
from voltick.lake.runs import open_for_writing

execute, left = Manifest.execute, iter(range(int(sys.argv[2])))

def dying(manifest, *statement):
    execute(manifest, "PRAGMA cache_size = 1")  # So that half-done work reaches the file.
    execute(manifest, *statement)
    if next(left, None) is None:
        os._exit(9)

Manifest.execute = dying
with open_for_writing(Layout(Path(sys.argv[1])), "a test"):
    pass
"""


@pytest.mark.parametrize("statements", [7, 14])
def test_a_migration_that_is_killed_loses_nothing(tmp_path, statements):
    root = unpacked(1, tmp_path)
    killed = subprocess.run(
        [sys.executable, "-c", KILLED_MIGRATION, root, str(statements)], check=False
    )
    assert killed.returncode == 9
    told = Desk(root).run(expect=None).err
    assert "This release has changed" in told and "Traceback" not in told
    record = json.loads((FIXTURES / "version_1.json").read_text())
    for name in ("trades", "quotes", "bars", "imported"):
        found = table_digest(root, name, record[name]["columns"].split())
        assert found == (record[name]["rows"], record[name]["digest"]), name
