"""One writer at a time. The operating system frees the lock when its holder dies."""

import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import TypeVar

import tenacity
from filelock import FileLock, Timeout

from voltick.errors import LakeError
from voltick.lake.layout import Layout

Done = TypeVar("Done")
_PAUSE_WHILE_BUSY = 1.0


class LakeBusyError(LakeError):
    """Another process is writing to the lake."""

    def __init__(self, state: str) -> None:
        super().__init__(state)
        self.state = state

    def __str__(self) -> str:
        return f"{self.state}. Wait for that to end and try again; reading works meanwhile."


@contextmanager
def write_lock(layout: Layout, purpose: str) -> Iterator[None]:
    lock = FileLock(layout.lock)
    holder = layout.lock.with_name(".lock-holder")
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        who = "another process"
        with suppress(OSError):
            who = holder.read_text(encoding="utf-8") or who
        raise LakeBusyError(f"The lake in {layout.root} is being written by {who}") from None
    try:
        since = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
        with suppress(OSError):  # A full disk must not stop a command that would free space.
            process = f"process {os.getpid()} on {socket.gethostname()}"
            holder.write_text(f"{purpose} ({process}, since {since})", encoding="utf-8")
        yield
    finally:
        lock.release()


class Queueing:
    """One command's wait for other writers, over all the times that it needs the lake."""

    def __init__(self, minutes: float = 0, tell: Callable[[str], None] = print) -> None:
        self._minutes, self._tell = minutes, tell
        self._deadline = time.monotonic() + 60 * minutes

    def when_free(self, write: Callable[[], Done]) -> Done:
        """Calls ``write`` until it gets the lock. The last ``LakeBusyError`` is raised."""
        return tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(LakeBusyError),
            wait=tenacity.wait_fixed(_PAUSE_WHILE_BUSY),
            stop=lambda _: time.monotonic() >= self._deadline,
            before_sleep=self._tell_once,
            reraise=True,
        )(write)

    def _tell_once(self, tries: tenacity.RetryCallState) -> None:
        busy = tries.outcome and tries.outcome.exception()
        if tries.attempt_number == 1 and isinstance(busy, LakeBusyError):
            self._tell(f"{busy.state}. Waiting up to {self._minutes:g} minutes.")


def is_locked(layout: Layout) -> bool:
    """A writer waits half a second for the lock, so this brief look turns none away."""
    try:
        with FileLock(layout.lock, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False
