"""Real processes of the product, on 127.0.0.1, and waiting for what they do."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

PATIENCE_SECONDS = 300
_IN_PROGRAMS = str(Path(__file__).with_name("in_programs"))


def eventually(observe, what, pause=0.1):
    """The first true value that `observe` gives."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := observe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return found


class Program:
    """Python in a session of its own, as a shell would start it, with its output in a file."""

    def __init__(self, folder, *arguments, **variables):
        folder.mkdir(parents=True, exist_ok=True)
        self.home, self._log = folder, folder / "output.log"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT", "DO_NOT"))}
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, *map(str, arguments)],
                env=inherited | {"HOME": str(folder), "PYTHONPATH": _IN_PROGRAMS} | variables,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text()

    def until(self, observe, what, pause=0.1):
        def checked():
            is_running = self.process.poll() is None
            found = observe()
            assert found or is_running, f"ended before {what}:\n{self.output}"
            return found

        return eventually(checked, what, pause)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def finish(self, expect=0):
        assert self.process.wait(PATIENCE_SECONDS) == expect, self.output
        assert "Traceback" not in self.output, self.output
        return self.output


@contextmanager
def running(folder, *arguments, **variables):
    program = Program(folder, *arguments, **variables)
    try:
        yield program
    finally:
        program.process.kill()
        program.process.wait()


def voltick_running(folder, *arguments, **variables):
    return running(folder, "-m", "voltick_flows", *arguments, **variables)


def survivors(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive
