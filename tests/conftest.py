import os
from functools import cache
from pathlib import Path
from unittest import mock

import pytest
import typer.main
from hypothesis import HealthCheck, settings

from voltick_flows.cli import prepare_process

# The tests run the command line in this process, after the libraries have been loaded.
prepare_process()
# They also start many interpreters, and each would otherwise compile its imports anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# These go first, so that no worker is left alone with one of them at the end.
LONGEST = (
    *("flows", "manual", "report", "lake", "remote", "pipeline"),
    *("hours", "baskets", "paper", "checks", "reference", "books"),
)


def pytest_configure(config):
    config.option.loadscopereorder = False


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a worker, so its lakes are built once; a folder's, if it has its own."""
    for item in items:
        folder = item.path.parent
        if not item.get_closest_marker("xdist_group"):
            is_shared = folder.name != "tests" and (folder / "conftest.py").exists()
            name = folder.name if is_shared else f"{folder.name}.{item.path.stem}"
            item.add_marker(pytest.mark.xdist_group(name))
    places = {name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.path.parent.name, len(places)))


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party data, which is not part of the project."""
    folder = os.environ.get("VOLTICK_REFERENCE_DATA")
    if not folder:
        pytest.skip("set VOLTICK_REFERENCE_DATA to the folder of real market data")
    return Path(folder).resolve()


@pytest.fixture
def desk(tmp_path):
    """An empty lake with the command line pointed at it."""
    from support.lakes import Desk

    return Desk(tmp_path / "lake")


@pytest.fixture(scope="session", autouse=True)
def quick_lakes():
    """Spares the lakes of this process what would be half the cost of a small one.

    No test can cut the power, so nothing waits for the disk. DuckDB is started seldom, and adds
    no comments unless the test asks for ``column_comments``. A program that a test starts does all.
    """
    import duckdb

    from support.duckdb_pool import Pool
    from voltick.lake import manifest, publish

    def connect(path, connect=manifest._connect):
        connection = connect(path)
        connection.execute("PRAGMA synchronous = OFF")
        return connection

    add_comments = publish.add_comments
    with (
        mock.patch.object(os, "fsync", lambda descriptor: None),
        mock.patch.object(manifest, "_connect", connect),
        mock.patch.object(typer.main, "get_command", cache(typer.main.get_command)),
        mock.patch.object(publish, "add_comments", lambda database: None),
        mock.patch.object(duckdb, "connect", Pool()),
    ):
        yield add_comments


@pytest.fixture
def column_comments(monkeypatch, quick_lakes):
    monkeypatch.setattr("voltick.lake.publish.add_comments", quick_lakes)


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    """No test may reach the lake or the Prefect server of whoever runs it."""
    monkeypatch.delenv("VOLTICK_LAKE", raising=False)
    monkeypatch.delenv("VOLTICK_NOTIFY", raising=False)
    monkeypatch.delenv("VOLTICK_HEARTBEAT", raising=False)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
