import os
import signal
import threading
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest

from support.processes import eventually, running, survivors
from voltick.errors import LakeError
from voltick.settings.operations import RefreshSettings
from voltick.stages.execution.runner import LocalRunner


@dataclass
class Meeting:
    """A job that lasts until a second one has begun, so two places must be at work."""

    label: str
    folder: Path
    parent: int
    fault: str = ""

    def __call__(self):
        (self.folder / self.label).touch()
        eventually(lambda: len(list(self.folder.iterdir())) > 1, "a second job", 0.01)
        if os.getpid() != self.parent and self.fault == "dies":
            os._exit(1)
        if os.getpid() != self.parent and self.fault == "raises":
            raise OSError(28, "No space left on device")
        return self.label, os.getpid()


@pytest.fixture
def meet(tmp_path, monkeypatch):
    # A worker imports this module by its file's name.
    monkeypatch.syspath_prepend(Path(__file__).parent)
    from test_local_runner import Meeting

    def run(step, count, fault="", **settings):
        jobs = (Meeting(str(number), tmp_path, os.getpid(), fault) for number in range(count))
        runner = LocalRunner(RefreshSettings(workers=2, **settings))
        return dict(runner.map(step, Meeting.__call__, jobs))

    return run


def test_enough_estimates_share_out_among_processes_which_then_end(meet):
    before = set(psutil.Process().children())
    places = meet("estimate", 6)
    assert sorted(places) == list("012345")
    assert len(set(places.values())) == 2
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(
    ("step", "count", "settings"),
    [("estimate", 3, {}), ("ingest", 6, {}), ("estimate", 6, {"jobs_for_processes": 0})],
)
def test_other_work_keeps_to_threads(meet, step, count, settings):
    assert set(meet(step, count, **settings).values()) == {os.getpid()}


def test_a_workers_error_arrives_as_itself(meet):
    with pytest.raises(OSError, match="No space left") as caught:
        meet("estimate", 4, "raises")
    assert caught.value.errno == 28


def test_a_worker_that_dies_is_a_clear_error(meet):
    with pytest.raises(LakeError, match=r"refresh\.workers"):
        meet("estimate", 4, "dies")


@dataclass
class Numbered:
    label: str


def test_jobs_are_drawn_lazily_and_in_the_callers_thread():
    drawn_in = []

    def jobs():
        for number in range(1000):
            drawn_in.append(threading.get_ident())
            yield Numbered(str(number))

    with closing(LocalRunner(RefreshSettings(workers=2)).map("ingest", str, jobs())) as outcomes:
        next(outcomes)
    assert drawn_in == [threading.get_ident()] * 3


def endless(job):
    Path(f"began-{os.getpid()}").touch()
    while True:
        time.sleep(0.01)


ENDLESS_RUN = """
import sys
sys.path += [{tests!r}, {tests!r} + "/flows"]
from pathlib import Path
from test_local_runner import LocalRunner, Numbered, RefreshSettings, endless
from voltick.lake.layout import Layout
from voltick.lake.lock import write_lock
try:
    with write_lock(Layout(Path.cwd()), "a test"):
        list(LocalRunner(RefreshSettings(workers=2)).map("estimate", endless, [Numbered("")] * 4))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_jobs_that_would_never_end_stop_with_their_script(tmp_path, sent, status):
    script = ENDLESS_RUN.format(tests=str(Path(__file__).parents[1]))
    with running(tmp_path, "-c", script) as program:
        program.until(lambda: len(list(tmp_path.glob("began-*"))) == 2, "two jobs")
        (worker,) = program.descendants()
        assert not [file for file in worker.open_files() if file.path.endswith(".lock")]
        os.killpg(program.process.pid, sent)
        program.finish(status)
        eventually(lambda: not survivors([worker]), "the worker's end")
