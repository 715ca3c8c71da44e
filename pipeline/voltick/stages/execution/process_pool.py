"""Where a stage's jobs run on this machine: in the calling threads, or in worker processes.

The processes are loky's, which unlike Python's own need no ``__main__`` guard in the user's
script. They would outlive a parent that is killed, so each watches a pipe from the parent.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from voltick.errors import LakeError
from voltick.memory import hand_back_freed_arrays, sweep_seldom

SINGLE_THREADED_BLAS = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_WORKER_VARIABLES = SINGLE_THREADED_BLAS | {"POLARS_MAX_THREADS": "1", "PYTHONSAFEPATH": "1"}
_INTERRUPTION: ContextVar[threading.Event | None] = ContextVar("interruption", default=None)
Result = TypeVar("Result")


class Interrupted(BaseException):
    """Ends a job whose refresh was interrupted."""


def stop_if_interrupted() -> None:
    """Ctrl-C reaches the main thread only, so a long job calls this between its steps."""
    if (interruption := _INTERRUPTION.get()) and interruption.is_set():
        raise Interrupted


class ProcessPool:
    """Serves any number of threads. With processes, one call at a time still runs in this one."""

    def __init__(self, processes: int) -> None:
        self._lock, self._stop_workers = threading.Lock(), ExitStack()
        self._interruption = threading.Event()
        self._busy_threads: set[int] = set()
        self._workers: Executor | None = None
        if processes and not multiprocessing.current_process().daemon:  # It may have no children.
            from loky import ProcessPoolExecutor

            hand_back_freed_arrays()
            lifeline, _ = map(self._stop_workers.enter_context, multiprocessing.Pipe(False))
            self._workers = workers = ProcessPoolExecutor(
                processes, initializer=_start_worker, initargs=(lifeline,), env=_WORKER_VARIABLES
            )
            self._stop_workers.callback(workers.shutdown, kill_workers=True)

    def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        thread = threading.get_ident()
        _INTERRUPTION.set(self._interruption)
        try:
            with self._lock:
                stop_if_interrupted()
                if self._workers and self._busy_threads:
                    elsewhere = self._workers.submit(function, *arguments)
                else:
                    elsewhere = None
                    self._busy_threads.add(thread)
            return elsewhere.result() if elsewhere else function(*arguments)
        except BrokenExecutor:
            raise LakeError(
                "A worker process ended in mid-task, as happens when memory runs out. Nothing is "
                "lost: run again, if need be with fewer, as in `voltick config refresh.workers=1`."
            ) from None
        finally:
            with self._lock:
                self._busy_threads.discard(thread)

    def interrupt(self) -> None:
        """Kills the processes. A call in this one ends at its next ``stop_if_interrupted``."""
        with self._lock:
            self._interruption.set()
        self.close()

    def close(self) -> None:
        self._stop_workers.close()


def _start_worker(lifeline: Any) -> None:
    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    sweep_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
    threading.Thread(target=watch, daemon=True).start()
