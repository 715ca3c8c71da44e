import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The libraries' lasting objects would otherwise be swept again and again.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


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


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    """No test may reach the lake or the Prefect server of whoever runs it."""
    monkeypatch.delenv("VOLTICK_LAKE", raising=False)
    monkeypatch.delenv("VOLTICK_NOTIFY", raising=False)
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
