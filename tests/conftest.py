import gc
import os
from functools import cache
from pathlib import Path
from unittest import mock

import pytest
import trustme
import typer.main
from hypothesis import HealthCheck, settings

from voltick_flows.cli import prepare_process

# The tests run the command line in this process, after the libraries have been loaded.
prepare_process()
# They also start many interpreters, and each would otherwise compile its imports anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# In the workers, glibc keeps freed memory at hand, which saves a twentieth.
MALLOC = ("tcache_count=4000", "mxfast=0", "hugetlb=1")
MALLOC += (f"trim_threshold={256 << 20}", f"mmap_threshold={32 << 20}")
os.environ["GLIBC_TUNABLES"] = ":".join(f"glibc.malloc.{each}" for each in MALLOC)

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
    config.addinivalue_line("markers", "no_analyses: the desk's assets get days and measures alone")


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


def pytest_collection_finish():
    gc.freeze()  # What was imported stays, so no later sweep need look at it.
    del os.environ["GLIBC_TUNABLES"]  # The programs that tests start run as a user's do.


@pytest.fixture(scope="session")
def reference_data():
    """The folder of third-party data, which is not part of the project."""
    folder = os.environ.get("VOLTICK_REFERENCE_DATA")
    if not folder:
        pytest.skip("set VOLTICK_REFERENCE_DATA to the folder of real market data")
    return Path(folder).resolve()


@pytest.fixture
def desk(tmp_path, request):
    """An empty lake with the command line pointed at it."""
    from support.lakes import Desk

    desk = Desk(tmp_path / "lake")
    desk.has_analyses = not request.node.get_closest_marker("no_analyses")
    return desk


@pytest.fixture(scope="session", autouse=True)
def quick_lakes():
    """Spares the lakes of this process what would be half the cost of a small one.

    No test can cut the power, so nothing waits for the disk. DuckDB is started seldom, and
    publishes the quick way. A program that a test starts does all.
    """
    import duckdb

    from support.duckdb_pool import Pool
    from support.quick_publication import publishing
    from voltick.lake import manifest

    def connect(path, connect=manifest._connect):
        connection = connect(path)
        connection.execute("PRAGMA synchronous = OFF")
        return connection

    with (
        mock.patch.object(os, "fsync", lambda descriptor: None),
        mock.patch.object(manifest, "_connect", connect),
        mock.patch.object(typer.main, "get_command", cache(typer.main.get_command)),
        publishing(whole=False),
        mock.patch.object(duckdb, "connect", Pool()),
    ):
        yield


@pytest.fixture
def whole_publication():
    """The test's runs publish as a user's do."""
    from support.quick_publication import publishing

    with publishing(whole=True):
        yield


@pytest.fixture(scope="session", autouse=True)
def no_public_authorities(tmp_path_factory):
    """Each HTTP client would load them all, which is a sixth of the cost of a flow run."""
    nobody = tmp_path_factory.mktemp("authorities") / "nobody.pem"
    trustme.CA().cert_pem.write_to_path(nobody)
    with mock.patch.dict(os.environ, SSL_CERT_FILE=str(nobody)):
        yield str(nobody)


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    """No test may reach the lake or the Prefect server of whoever runs it."""
    monkeypatch.delenv("VOLTICK_LAKE", raising=False)
    monkeypatch.delenv("VOLTICK_NOTIFY", raising=False)
    monkeypatch.delenv("VOLTICK_HEARTBEAT", raising=False)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
