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
from voltick.stages.execution.runner import AnyJob, Outcome, as_finished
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

    def map(
        self, step: str, work: Callable[[AnyJob], Outcome], jobs: Iterable[AnyJob]
    ) -> Generator[Outcome, None, None]:
        self._check_workers()
        pending: set[distributed.Future] = set()

        def submit(job: AnyJob) -> Future[Outcome]:
            remote = self.start(step, job.label, partial(_on_one_core, work, job))
            local: Future[Outcome] = Future()

            def fetch(finished: distributed.Future) -> None:
                try:
                    local.set_result(self.outcome_of(finished.result()))
                except BaseException as error:
                    local.set_exception(_explained(error, step, job.label))
                pending.discard(remote)

            pending.add(remote)
            remote.add_done_callback(fetch)
            return local

        threads = sum(self._client.nthreads().values())
        try:
            yield from as_finished(submit, jobs, max(2 * threads, FEWEST_QUEUED))
        finally:
            # A task that has begun runs on, but nothing that it writes is ever committed.
            if pending and self._client.status == "running":
                self._client.cancel(list(pending))

    def start(self, step: str, label: str, call: Callable[[], Any]) -> distributed.Future:
        return self._client.submit(call, key=f"{step}-{os.urandom(16).hex()}")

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


def _on_one_core(work: Callable[[AnyJob], Outcome], job: AnyJob) -> Outcome:
    # Never undone, since the worker's other threads share the limit. The variables reach a BLAS
    # that is loaded later.
    os.environ.update(SINGLE_THREADED_BLAS)
    threadpool_limits(1)
    return work(job)


def _explained(error: BaseException, step: str, label: str) -> BaseException:
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    if isinstance(error, KilledWorker):
        return ServerError(
            f"Dask workers keep dying in the task '{step} {label}', as happens when memory runs "
            "out. Give them more; the next run goes on from the finished work."
        )
    if isinstance(error, FutureCancelledError):
        return ServerError(
            "The Dask scheduler went away in mid-run. Start it again; the next run goes on from "
            "the finished work."
        )
    return error
