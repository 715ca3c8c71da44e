"""How a stage's jobs are run. The stages are written once; Prefect and Dask plug in here."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, as_completed, wait
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any, Protocol

from voltick.settings.operations import RefreshSettings
from voltick.stages.execution.process_pool import ProcessPool
from voltick.stages.execution.task import Attempt, Job, Outcome, Task, with_retries

Advance = Callable[[float], None]


class Runner(Protocol):
    engine: str

    @property
    def workers(self) -> int:
        """How many jobs it runs at once."""

    def map(
        self, task: Task[Job, Outcome], jobs: Iterable[Job]
    ) -> Generator[tuple[Job, Outcome], None, None]:
        """Each job with its outcome, as it finishes. ``jobs`` is drawn lazily, in this thread.

        Once the iterator is exhausted or closed, no job of it is still running on this machine.
        """


class Progress(Protocol):
    def track(self, description: str, total: float) -> AbstractContextManager[Advance]: ...

    def tell(self, notice: str) -> None:
        """What the user should know before the work begins."""


class NoProgress:
    @contextmanager
    def track(self, description: str, total: float) -> Iterator[Advance]:
        yield lambda amount: None

    def tell(self, notice: str) -> None:
        pass


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalRunner:
    """Threads, which hand a task that holds Python's lock to processes if it has enough jobs."""

    engine = "direct"

    def __init__(self, settings: RefreshSettings) -> None:
        self.workers = settings.workers or _core_count()
        self._jobs_for_processes = settings.jobs_for_processes

    def map(
        self, task: Task[Job, Outcome], jobs: Iterable[Job]
    ) -> Generator[tuple[Job, Outcome], None, None]:
        remaining = iter(jobs)
        enough = self._jobs_for_processes if task.holds_interpreter_lock else 0
        first = list(islice(remaining, enough))
        pool = ProcessPool(self.workers - 1 if 0 < enough == len(first) else 0)
        with closing(pool), self.threads(task, partial(pool.run, task.attempt)) as start:
            try:
                for job, future in as_finished(start, chain(first, remaining), self.workers + 1):
                    yield job, self.outcome_of(future.result())
            except BaseException as error:
                # Closing a generator hides the reason behind GeneratorExit.
                reason = error.__context__ if isinstance(error, GeneratorExit) else error
                if reason is not None and not isinstance(reason, Exception):
                    pool.interrupt()
                raise

    @contextmanager
    def threads(
        self, task: Task[Job, Outcome], attempt: Attempt[Job, Outcome]
    ) -> Iterator[Callable[[Job], Future[Any]]]:
        """Starts jobs, ``workers`` at a time. Leaving waits for those that are running."""
        threads = ThreadPoolExecutor(self.workers, thread_name_prefix=task.name)
        try:
            yield lambda job: threads.submit(with_retries, attempt, job)
        finally:
            threads.shutdown(cancel_futures=True)

    def outcome_of(self, result: Any) -> Any:
        return result


def as_finished(
    start: Callable[[Job], Future[Any]], jobs: Iterable[Job], most_pending: int
) -> Iterator[tuple[Job, Future[Any]]]:
    """Each job with its finished future. Only a few jobs are drawn ahead."""
    pending: dict[Future[Any], Job] = {}
    for job in jobs:
        pending[start(job)] = job
        if len(pending) >= most_pending:
            done = wait(pending, return_when=FIRST_COMPLETED).done
            yield from ((pending.pop(future), future) for future in done)
    yield from ((pending.pop(future), future) for future in as_completed(list(pending)))
