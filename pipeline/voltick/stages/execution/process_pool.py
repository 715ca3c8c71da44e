"""Where one step's jobs run on this machine: in the calling threads, or in worker processes.

Run as a program, this module is such a worker: it reads pickled jobs from standard input and
writes their outcomes to standard output. The usual process pools need a ``__main__`` guard in the
user's script, or leave their workers and semaphores behind when the parent is killed.
"""

from __future__ import annotations

import ctypes
import os
import pickle
import queue
import subprocess
import threading
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from voltick.children import Child, start_child, stop_child
from voltick.errors import LakeError

SINGLE_THREADED_BLAS = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
Outcome = TypeVar("Outcome")


class Abandoned(BaseException):
    """Ends a job whose refresh was interrupted."""


class Crew:
    """Serves any number of threads. With processes, one job at a time still runs in this one."""

    def __init__(self, uses_processes: bool) -> None:
        self._uses_processes = uses_processes
        self._lock = threading.Lock()
        self._is_abandoned = False
        self._busy_threads: set[int] = set()
        self._workers: list[Child] = []
        self._idle_workers: list[Child] = []

    def run(self, job: Callable[[], Outcome]) -> Outcome:
        worker = self._take_place()
        try:
            return job() if worker is None else _run_in(worker, job)
        finally:
            with self._lock:
                if worker is None:
                    self._busy_threads.discard(threading.get_ident())
                else:
                    self._idle_workers.append(worker)

    def abandon(self) -> None:
        """Ends the running jobs as Ctrl-C would, which Python delivers to the main thread only."""
        with self._lock:
            self._is_abandoned = True
            for thread in self._busy_threads:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread), ctypes.py_object(Abandoned)
                )
            for worker in self._workers:
                worker.kill()

    def close(self) -> None:
        for worker in self._workers:
            stop_child(worker, patience_seconds=0)

    def _take_place(self) -> Child | None:
        with self._lock:
            if self._is_abandoned:
                raise Abandoned
            if not (self._uses_processes and self._busy_threads):
                self._busy_threads.add(threading.get_ident())
                return None
            if self._idle_workers:
                return self._idle_workers.pop()
            environment = {**os.environ, **SINGLE_THREADED_BLAS, "POLARS_MAX_THREADS": "1"}
            worker = start_child(__name__, environment=environment, stdout=subprocess.PIPE)
            self._workers.append(worker)
            return worker


def _run_in(worker: Child, job: Callable[[], Outcome]) -> Outcome:
    assert worker.stdin is not None and worker.stdout is not None
    try:
        worker.stdin.write(pickle.dumps(job))
        worker.stdin.flush()
        outcome, error = pickle.load(worker.stdout)
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        raise LakeError(
            "A worker process ended in mid-task, as happens when memory runs out. Nothing is "
            "lost: run again, if need be with fewer, as in `voltick config refresh.workers=1`."
        ) from None
    if error is not None:
        raise error
    return outcome


def _work_for_parent() -> None:
    jobs: queue.SimpleQueue[Callable[[], Any]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            with open(0, "rb") as orders:
                while True:
                    jobs.put(pickle.load(orders))
        except (EOFError, pickle.UnpicklingError):
            pass
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(0)

    with open(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # A stray print must not end up among the replies.
        threading.Thread(target=listen, daemon=True).start()
        while True:
            try:
                reply: tuple[Any, Exception | None] = jobs.get()(), None
            except Exception as error:
                error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                reply = None, error
            replies.write(pickle.dumps(reply))
            replies.flush()


if __name__ == "__main__":
    _work_for_parent()
