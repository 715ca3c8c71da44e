import multiprocessing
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
from voltick.stages.execution.process_pool import stop_if_interrupted
from voltick.stages.execution.runner import LocalRunner
from voltick.stages.execution.task import Task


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
        return os.getpid()


def reraise(job, error):
    raise error


def task_of(work, holds_lock):
    return Task("test", work, reraise, holds_interpreter_lock=holds_lock)


@pytest.fixture
def meet(tmp_path, monkeypatch):
    # A worker imports this module by its file's name.
    monkeypatch.syspath_prepend(Path(__file__).parent)
    from test_local_runner import Meeting, task_of

    def run(count, fault="", holds_lock=True, **settings):
        jobs = (Meeting(str(number), tmp_path, os.getpid(), fault) for number in range(count))
        runner = LocalRunner(RefreshSettings(workers=2, **settings))
        finished = runner.map(task_of(Meeting.__call__, holds_lock), jobs)
        return {job.label: place for job, place in finished}

    return run


def test_enough_jobs_share_out_among_processes_which_then_end(meet):
    places = meet(6)
    assert sorted(places) == list("012345")
    (worker,) = set(places.values()) - {os.getpid()}
    assert os.getpid() in places.values() and not psutil.pid_exists(worker)


@pytest.mark.parametrize(
    ("count", "options"), [(3, {}), (6, {"holds_lock": False}), (6, {"jobs_for_processes": 0})]
)
def test_other_work_keeps_to_threads(meet, count, options):
    assert set(meet(count, **options).values()) == {os.getpid()}


def test_a_process_that_may_have_no_children_keeps_to_threads(meet, monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert set(meet(6).values()) == {os.getpid()}


def test_a_workers_error_arrives_as_itself(meet):
    with pytest.raises(OSError, match="No space left") as caught:
        meet(4, "raises")
    assert caught.value.errno == 28


def test_a_worker_that_dies_is_a_clear_error(meet):
    with pytest.raises(LakeError, match=r"refresh\.workers"):
        meet(4, "dies")


@dataclass
class Numbered:
    label: str


def test_jobs_are_drawn_lazily_and_in_the_callers_thread():
    drawn_in = []

    def jobs():
        for number in range(1000):
            drawn_in.append(threading.get_ident())
            yield Numbered(str(number))

    runner = LocalRunner(RefreshSettings(workers=2))
    with closing(runner.map(task_of(str, False), jobs())) as outcomes:
        next(outcomes)
    assert drawn_in == [threading.get_ident()] * 3


def endless(job):
    Path(f"began-{os.getpid()}").touch()
    while True:
        stop_if_interrupted()
        time.sleep(0.01)


ENDLESS_RUN = """
import sys
sys.path += [{tests!r}, {tests!r} + "/flows"]
from pathlib import Path
from test_local_runner import LocalRunner, Numbered, RefreshSettings, endless, task_of
from voltick.lake.layout import Layout
from voltick.lake.lock import write_lock
try:
    with write_lock(Layout(Path.cwd()), "a test"):
        runner = LocalRunner(RefreshSettings(workers=2))
        list(runner.map(task_of(endless, True), [Numbered("")] * 4))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_jobs_that_would_never_end_stop_with_their_script(tmp_path, sent, status):
    script = ENDLESS_RUN.format(tests=str(Path(__file__).parents[1]))
    with running(tmp_path, "-c", script) as program:
        program.until(lambda: len(list(tmp_path.glob("began-*"))) == 2, "two jobs")
        family = program.descendants()
        held = [file.path for process in family for file in process.open_files()]
        assert family and not [path for path in held if path.endswith(".lock")]
        # A terminal sends Ctrl-C to the whole group; the system kills one process.
        (os.killpg if sent == signal.SIGINT else os.kill)(program.process.pid, sent)
        program.finish(status)
        eventually(lambda: not survivors(family), "the workers' end")
    assert not list(Path("/dev/shm").glob(f"sem.loky-{program.process.pid}-*"))
