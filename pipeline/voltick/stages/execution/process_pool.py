"""Where a stage's jobs run on this machine: in the calling threads, or in worker processes.

The processes are loky's, which unlike Python's own need no ``__main__`` guard in the user's
script. They would outlive a parent that is killed, so each watches a pipe from the parent.
"""

from __future__ import annotations

import ctypes
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

from voltick.errors import LakeError

SINGLE_THREADED_BLAS = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_WORKER_VARIABLES = SINGLE_THREADED_BLAS | {"POLARS_MAX_THREADS": "1", "PYTHONSAFEPATH": "1"}
Result = TypeVar("Result")


class Interrupted(BaseException):
    """Ends a job whose refresh was interrupted."""


class ProcessPool:
    """Serves any number of threads. With processes, one call at a time still runs in this one."""

    def __init__(self, processes: int) -> None:
        self._lock, self._stop_workers = threading.Lock(), ExitStack()
        self._is_interrupted = False
        self._busy_threads: set[int] = set()
        self._workers: Executor | None = None
        if processes and not multiprocessing.current_process().daemon:  # It may have no children.
            from loky import ProcessPoolExecutor

            lifeline, _ = map(self._stop_workers.enter_context, multiprocessing.Pipe(False))
            self._workers = workers = ProcessPoolExecutor(
                processes, initializer=_end_with_parent, initargs=(lifeline,), env=_WORKER_VARIABLES
            )
            self._stop_workers.callback(workers.shutdown, kill_workers=True)

    def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        thread = threading.get_ident()
        try:
            with self._lock:
                if self._is_interrupted:
                    raise Interrupted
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
        """Ends the running calls as Ctrl-C would, which Python delivers to the main thread only."""
        with self._lock:
            self._is_interrupted = True
            for thread in self._busy_threads:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread), ctypes.py_object(Interrupted)
                )
        self.close()

    def close(self) -> None:
        self._stop_workers.close()


def _end_with_parent(lifeline: Any) -> None:
    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
    threading.Thread(target=watch, daemon=True).start()
