"""Driving a lake as a user does, and comparing what two lakes hold."""

import contextlib
import hashlib
import io
import shutil
import sys
from dataclasses import dataclass
from functools import partial
from unittest import mock

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from voltick.lake.api import Lake
from voltick.lake.layout import Layout
from voltick.lake.reader import connect
from voltick.lake.tables import PUBLIC
from voltick.stages.estimate.asset import estimate_asset
from voltick_flows.cli import main

from .duckdb_pool import Pool, parsed

LOGS = (
    "files",
    "runs",
    "summary_history",
    "forecast_history",
    "risk_history",
    "risk_positions",
    "risk_replaced",
    "provenance",
    "day_sources",
    "rejects",
)
ORDER_DEPENDENT_COLUMNS = ("run_id", "file_id")
NANOSECOND_COLUMNS = ("time", "time_utc")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def voltick(*arguments, expect=0):
    """Runs the command line in this process; `expect=None` accepts any exit status."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["voltick", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as leaving:
            status = leaving.code or 0
    assert expect is None or status == expect, (status, out.getvalue(), err.getvalue())
    return Outcome(status, out.getvalue(), err.getvalue())


_FOR_QUERIES = Pool(keeps_changed=True)


def _one_instance():
    """A query locks the settings of its DuckDB, so the tests' own have one to themselves."""
    return mock.patch.object(duckdb, "connect", _FOR_QUERIES)


def _no_analyses():
    days_alone = partial(estimate_asset, analyses=())
    return mock.patch("voltick.stages.estimate.task.estimate_asset", days_alone)


class Desk:
    """A lake with the command line pointed at it."""

    has_analyses = True
    """False spares much of a small run, for a test that looks no further than the days."""

    def __init__(self, root, *settings):
        self.root = root
        self.incoming = root / "incoming"
        self.incoming.mkdir(parents=True, exist_ok=True)
        (root / "voltick.toml").touch()
        # The test workers already fill the cores, and each process would import everything.
        self("config", "refresh.settle_seconds=0", "refresh.jobs_for_processes=0", *settings)

    def __call__(self, *arguments, expect=0):
        with contextlib.nullcontext() if self.has_analyses else _no_analyses():
            return voltick(*arguments, "--lake", self.root, expect=expect)

    def run(self, *arguments, expect=0):
        return self("run", "--direct", *arguments, expect=expect)

    def sql(self, query, parameters=None):
        with _one_instance():
            return Lake(self.root).sql(query, parameters)

    def value(self, query, parameters=None):
        return self.sql(query, parameters).item()

    def work_done(self):
        """Files read, days measured and assets estimated by the last run."""
        query = "SELECT files_read, days_measured, assets_estimated FROM runs ORDER BY run_id"
        return self.sql(query).row(-1)


def built_once(fill):
    """A fixture of the lake that ``fill`` makes of a ``Desk``. Each test gets it as it was then."""
    made = []

    @pytest.fixture(name=fill.__name__)
    def restored(tmp_path_factory):
        if made:
            (desk,) = made
            shutil.rmtree(desk.root, ignore_errors=True)
            shutil.copytree(desk.root.with_name("kept"), desk.root)
        else:
            fill(desk := Desk(tmp_path_factory.mktemp(fill.__name__) / "lake"))
            shutil.copytree(desk.root, desk.root.with_name("kept"))
            made.append(desk)
        return desk

    return restored


def result_tables(root, where="true"):
    """Every table that must not depend on the order of arrival, in a fixed row order."""
    tables = {}
    with _one_instance(), connect(Layout(root)) as database:
        for name, table in PUBLIC.items():
            if name in LOGS or name == "daily":
                continue
            columns = ", ".join(f'"{c}"' for c in table.names if c not in ORDER_DEPENDENT_COLUMNS)
            keys = ", ".join(f'"{c}"' for c in table.key) or "ALL"
            condition = where if "symbol" in table.names else "true"
            query = f"SELECT {columns} FROM {name} WHERE {condition} ORDER BY {keys}"
            tables[name] = pl.DataFrame(database.sql(parsed(query)).to_arrow_table())
    return tables


def assert_same_tables(found, expected):
    assert found.keys() == expected.keys()
    for name, rows in expected.items():
        if found[name].equals(rows):
            continue
        try:
            assert_frame_equal(found[name], rows, rel_tol=1e-12, abs_tol=0)
        except AssertionError as error:
            with pl.Config(tbl_cols=-1):
                raise AssertionError(f"table {name} differs: {error}") from error


def table_digest(root, name, columns):
    """A table's row count, and a hash of its values that no library's version can change."""
    listed = ", ".join(
        f'epoch_ns("{column}")' if column in NANOSECOND_COLUMNS else f'"{column}"'
        for column in columns
    )
    with _one_instance(), connect(Layout(root)) as database:
        rows = database.execute(f"SELECT {listed} FROM {name}").fetchall()
    return len(rows), hashlib.sha256("\n".join(sorted(map(repr, rows))).encode()).hexdigest()[:16]
