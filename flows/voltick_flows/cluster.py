"""Running a refresh's jobs on a Dask cluster whose workers see the lake at the same path."""

from __future__ import annotations

import logging
import os
import socket
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from voltick import __version__
from voltick.errors import UsageError
from voltick.lake.layout import Layout
from voltick.stages.execution.process_pool import SINGLE_THREADED_BLAS
from voltick.stages.execution.runner import as_finished
from voltick.stages.execution.task import Attempt, Job, Outcome, Task, with_retries
from voltick_flows.server import ServerError

if TYPE_CHECKING:
    import distributed

CONNECT_SECONDS = 10
# A cluster that grows with its queue needs to see one.
FEWEST_QUEUED = 32


class DaskRunner:
    """Dask itself redoes the task of a worker that dies; only this process commits."""

    engine = "dask"

    def __init__(self, layout: Layout, client: distributed.Client) -> None:
        self._layout, self._client = layout, client
        self.worker_hosts: set[str] = set()

    @property
    def workers(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def map(
        self, task: Task[Job, Outcome], jobs: Iterable[Job]
    ) -> Generator[tuple[Job, Outcome], None, None]:
        self._check_workers()
        start_remotely = self.starter(task, partial(_on_one_core, task.attempt))
        pending: set[distributed.Future] = set()

        def start(job: Job) -> Future[distributed.Future]:
            ended: Future[distributed.Future] = Future()
            pending.add(remote := start_remotely(job))
            remote.add_done_callback(ended.set_result)
            return ended

        try:
            for job, ended in as_finished(start, jobs, max(2 * self.workers, FEWEST_QUEUED)):
                pending.discard(remote := ended.result())
                yield job, self.outcome_of(_fetch(remote, f"{task.name} {job.label}"))
        finally:
            # A task that has begun runs on, but nothing that it writes is ever committed.
            if pending and self._client.status == "running":
                self._client.cancel(list(pending))

    def starter(
        self, task: Task[Job, Outcome], attempt: Attempt[Job, Outcome]
    ) -> Callable[[Job], distributed.Future]:
        return lambda job: self._client.submit(
            partial(with_retries, attempt, job), key=f"{task.name}-{os.urandom(16).hex()}"
        )

    def outcome_of(self, result: Any) -> Any:
        return result

    def _check_workers(self) -> None:
        answers = self._client.run(_describe_worker, self._layout, on_error="return")
        if not answers:
            logging.getLogger(__name__).warning("Waiting for the Dask cluster to get a worker.")
        for worker, answer in answers.items():
            if isinstance(answer, OSError):  # It has just died, which Dask will notice.
                continue
            if isinstance(answer, Exception) or answer["version"] != __version__:
                found = answer if isinstance(answer, Exception) else f"it has {answer['version']}"
                raise ServerError(
                    f"The Dask worker {worker} lacks voltick {__version__} ({found}). Install "
                    "the same release, with the dask extra, on every worker."
                )
            if not answer["sees_lake"]:
                raise ServerError(
                    f"The Dask worker {worker} does not see the lake in {self._layout.root}. Keep "
                    "the lake and its sources on a file system that all mount at the same path."
                )
            self.worker_hosts.add(answer["host"])


def require_dask() -> None:
    if find_spec("distributed") is None or find_spec("prefect_dask") is None:
        raise UsageError(
            "--dask needs voltick's dask extra, here and on the workers. Install it with "
            "`pip install -e '.[dask]'` in voltick's folder."
        )


@contextmanager
def reaching(address: str) -> Iterator[None]:
    """Turns a failure to connect into an error with its remedy."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise ServerError(
            f"No Dask scheduler answers at {address}: {error}. Give the address that `dask "
            "scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


@contextmanager
def dask_runner(layout: Layout, address: str) -> Iterator[DaskRunner]:
    """A runner that needs no Prefect server."""
    require_dask()
    from distributed import Client

    with ExitStack() as stack:
        with reaching(address):
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        stack.callback(client.close)
        yield DaskRunner(layout, client)


def _describe_worker(layout: Layout) -> dict[str, Any]:
    sees_lake = layout.manifest.exists()
    return {"version": __version__, "sees_lake": sees_lake, "host": socket.gethostname()}


def _on_one_core(attempt: Attempt[Job, Outcome], job: Job, is_last: bool) -> Outcome:
    # Never undone, since the worker's other threads share the limit. The variables reach a BLAS
    # that is loaded later.
    os.environ.update(SINGLE_THREADED_BLAS)
    threadpool_limits(1)
    return attempt(job, is_last)


def _fetch(remote: distributed.Future, name: str) -> Any:
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    try:
        return remote.result()
    except KilledWorker:
        raise ServerError(
            f"Dask workers keep dying in the task '{name}', as happens when memory runs out. "
            "Give them more; the next run goes on from the finished work."
        ) from None
    except FutureCancelledError:
        raise ServerError(
            "The Dask scheduler went away in mid-run. Start it again; the next run goes on from "
            "the finished work."
        ) from None
