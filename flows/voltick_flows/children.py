"""Child processes that cannot outlive their parent, however it ends.

A child's standard input is a pipe that only the parent holds, so the system closes it even after
SIGKILL. A child has a session of its own, so Ctrl-C reaches the parent alone, and it inherits no
other open file, so it never holds the lake's lock.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

Child = subprocess.Popen[bytes]


def start_child(
    module: str, arguments: Sequence[str], environment: Mapping[str, str], **popen_options: Any
) -> Child:
    """Runs ``module`` as a program that imports from the same places as this process."""
    import_path = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        env={**environment, "PYTHONPATH": import_path},
        stdin=subprocess.PIPE,
        start_new_session=True,
        **popen_options,
    )


def stop_child(child: Child, patience_seconds: float) -> None:
    """Asks the child to end, and kills it if it takes too long or the wait is interrupted."""
    assert child.stdin is not None
    try:
        with suppress(OSError):
            child.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            child.wait(patience_seconds)
    finally:
        child.kill()
        child.wait()
        if child.stdout is not None:
            child.stdout.close()


def kill_family(leader: int) -> None:
    """Kills a child, or this process if it is one, with all that it has started."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)
        return
    import psutil

    with suppress(psutil.Error):
        for process in (*psutil.Process(leader).children(recursive=True), psutil.Process(leader)):
            with suppress(psutil.Error):
                process.kill()


def when_parent_lets_go(action: Callable[[], None]) -> None:
    """In a child: calls ``action``, in a thread, once the parent stops it or dies."""

    def watch() -> None:
        if sys.platform == "win32":
            # There a blocked read of standard input would deadlock the import of NumPy.
            import _winapi
            import msvcrt

            with suppress(OSError):
                while _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0), 0):
                    time.sleep(0.1)
        else:
            while os.read(0, 1024):
                pass
        action()

    threading.Thread(target=watch, daemon=True).start()
