"""How a stage's jobs are run. The stages are written once; Prefect and Dask plug in here."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, as_completed, wait
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any, Protocol, TypeVar

from voltick.errors import VoltickError
from voltick.lake.runs import is_out_of_space
from voltick.settings.operations import RefreshSettings
from voltick.stages.execution.process_pool import Crew

RETRY_PAUSES = (0.5, 2.0)
# Many small NumPy calls, which threads would only take turns at.
INTERPRETER_BOUND_STEPS = ("estimate",)


class Job(Protocol):
    """Picklable, and all that a worker needs: workers write data files but never the manifest."""

    @property
    def label(self) -> str: ...


AnyJob = TypeVar("AnyJob", bound=Job)
Outcome = TypeVar("Outcome")
Advance = Callable[[float], None]
Start = Callable[[str, Callable[[], Any]], Future[Any]]
"""Takes a job's label and the call that does it."""


class Runner(Protocol):
    engine: str

    def map(
        self, step: str, work: Callable[[AnyJob], Outcome], jobs: Iterable[AnyJob]
    ) -> Generator[Outcome, None, None]:
        """Each job's outcome as it finishes. ``jobs`` is consumed lazily, in the caller's thread.

        Once the iterator is exhausted or closed, no job of it is still running on this machine.
        """


class Progress(Protocol):
    def track(self, description: str, total: float) -> AbstractContextManager[Advance]: ...


class NoProgress:
    @contextmanager
    def track(self, description: str, total: float) -> Iterator[Advance]:
        yield lambda amount: None


def worker_count(setting: int) -> int:
    if setting:
        return setting
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalRunner:
    """Threads, which hand a step that holds Python's lock to processes if it has enough jobs."""

    engine = "direct"

    def __init__(self, settings: RefreshSettings) -> None:
        self.workers = worker_count(settings.workers)
        self._jobs_for_processes = settings.jobs_for_processes

    def map(
        self, step: str, work: Callable[[AnyJob], Outcome], jobs: Iterable[AnyJob]
    ) -> Generator[Outcome, None, None]:
        remaining = iter(jobs)
        enough = self._jobs_for_processes if step in INTERPRETER_BOUND_STEPS else 0
        first = list(islice(remaining, enough))
        crew = Crew(uses_processes=0 < enough == len(first))

        with closing(crew), self.threads(step) as start:

            def submit(job: AnyJob) -> Future[Outcome]:
                return start(job.label, partial(crew.run, partial(work, job)))

            try:
                yield from as_finished(submit, chain(first, remaining), self.workers + 1)
            except BaseException as error:
                # Closing a generator hides the reason behind GeneratorExit.
                reason = error.__context__ if isinstance(error, GeneratorExit) else error
                if reason is not None and not isinstance(reason, Exception):
                    crew.abandon()
                raise

    @contextmanager
    def threads(self, step: str) -> Iterator[Start]:
        """Starts calls, ``workers`` at a time. Leaving waits for those that are running."""
        pool = ThreadPoolExecutor(self.workers, thread_name_prefix=step)
        try:
            yield lambda label, call: pool.submit(call)
        finally:
            pool.shutdown(cancel_futures=True)


def as_finished(
    submit: Callable[[AnyJob], Future[Outcome]], jobs: Iterable[AnyJob], most_pending: int
) -> Iterator[Outcome]:
    """The outcomes of ``jobs``, of which only a few are drawn ahead."""
    pending: set[Future[Outcome]] = set()
    for job in jobs:
        pending.add(submit(job))
        if len(pending) >= most_pending:
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    for future in as_completed(pending):
        yield future.result()


def with_retries(attempt: Callable[[], Outcome]) -> Outcome:
    """Tries again after an I/O error that may pass, such as a network share's hiccup."""
    for pause in RETRY_PAUSES:
        try:
            return attempt()
        except (FileNotFoundError, PermissionError):
            raise
        except OSError as error:
            if is_out_of_space(error):
                raise
            time.sleep(pause)
    return attempt()


def failure_message(error: Exception) -> str:
    """What to tell the user of one file's or asset's failure. A full disk is everyone's."""
    if is_out_of_space(error):
        raise error
    if isinstance(error, VoltickError):
        return str(error)
    if isinstance(error, OSError) or "parquet" in str(error).lower():
        return f"{error}. Run `voltick verify` to check the lake's files."
    return f"An unexpected {type(error).__name__}: {error}. Please report it as a fault in voltick."
