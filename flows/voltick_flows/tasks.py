"""The stages' jobs as Prefect tasks, on this machine's cores or through prefect-dask."""

from __future__ import annotations

import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import prefect
from prefect import get_client, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.runtime import flow_run, task_run
from prefect.settings import get_current_settings
from prefect.states import Failed, State
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from voltick.lake.layout import Layout
from voltick.retries import RETRY_PAUSES
from voltick.settings.operations import RefreshSettings
from voltick.stages.execution.runner import LocalRunner
from voltick.stages.execution.task import Attempt, Job, Outcome, Task, may_pass
from voltick_flows.cluster import CONNECT_SECONDS, DaskRunner, reaching, require_dask

RECORDING_SECONDS = 20
_LOOPBACK = ("127.0.0.1", "localhost", "::1")

# The lake's manifest decides what is stale, and the lake holds the results.
lake_task = partial(
    prefect.task,
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=len(RETRY_PAUSES),
    retry_delay_seconds=list(RETRY_PAUSES),
    retry_condition_fn=lambda task, run, state: may_pass(state.data),
)


class _Sealed:
    """Keeps Prefect and Dask from searching all of a large job for futures."""

    def __init__(self, job: Any) -> None:
        self.job = job


def prefect_task(task: Task[Job, Outcome], attempt: Attempt[Job, Outcome]) -> Any:
    """A job whose file or asset failed shows as failed, and still hands back its outcome."""

    def work(sealed: _Sealed) -> Outcome | State[Any]:
        outcome = attempt(sealed.job, task_run.run_count > len(RETRY_PAUSES))
        if outcome.failures:
            failures = "\n".join(outcome.failures)
            return Failed(message=f"Part of the job failed: {failures}", data=outcome)
        return outcome

    # Prefect and Dask's dashboard both know a task by its function.
    work.__name__ = work.__qualname__ = task.name
    work.__doc__ = task.work.__doc__
    return lake_task(work, task_run_name=f"{task.name} {{sealed.job.label}}")


def outcome_of(result: Any) -> Any:
    """What a task returned, given that or its final state."""
    if isinstance(result, State):
        result = result.result(raise_on_failure=False)
    if isinstance(result, BaseException):
        raise result
    return result


class TaskRuns:
    """Those of one flow run."""

    def __init__(self) -> None:
        self.count = 0

    def start(self, pool: TaskRunner[Any], task: Any, job: object) -> Any:
        """The pool's own kind of future, of the task's final state."""
        self.count += 1
        return pool.submit(task, {"sealed": _Sealed(job)}).wrapped_future

    def wait_until_recorded(self) -> None:
        """The server hears of tasks late, and one started for this run is about to stop."""
        if not self.count:
            return
        this_run = FlowRunFilter.model_validate({"id": {"any_": [flow_run.id]}})
        ended = TaskRunFilter.model_validate({"state": {"type": {"any_": ["COMPLETED", "FAILED"]}}})
        deadline = time.monotonic() + RECORDING_SECONDS
        with get_client(sync_client=True) as client:
            while time.monotonic() < deadline and not client.read_task_runs(
                flow_run_filter=this_run, task_run_filter=ended, offset=self.count - 1, limit=1
            ):
                time.sleep(0.25)


class PrefectRunner(LocalRunner):
    engine = "prefect"
    outcome_of = staticmethod(outcome_of)

    def __init__(self, settings: RefreshSettings, task_runs: TaskRuns) -> None:
        super().__init__(settings)
        self._task_runs = task_runs

    @contextmanager
    def threads(
        self, task: Task[Job, Outcome], attempt: Attempt[Job, Outcome]
    ) -> Iterator[Callable[[Job], Any]]:
        pool: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(self.workers)
        with pool:
            yield partial(self._task_runs.start, pool, prefect_task(task, attempt))


class PrefectDaskRunner(DaskRunner):
    outcome_of = staticmethod(outcome_of)

    def __init__(self, layout: Layout, pool: Any, task_runs: TaskRuns) -> None:
        super().__init__(layout, pool.client)
        self._pool, self._task_runs = pool, task_runs
        self._is_server_local = urlsplit(get_current_settings().api.url or "").hostname in _LOOPBACK
        self._has_warned = False

    def starter(
        self, task: Task[Job, Outcome], attempt: Attempt[Job, Outcome]
    ) -> Callable[[Job], Any]:
        if not self._is_server_local or self.worker_hosts == {socket.gethostname()}:
            return partial(self._task_runs.start, self._pool, prefect_task(task, attempt))
        if not self._has_warned:
            self._has_warned = True
            get_run_logger().warning(
                "Workers on other machines cannot reach this Prefect server, so their tasks are "
                "not listed here. To list them, set PREFECT_API_URL to a server that they reach."
            )
        return super().starter(task, attempt)


@contextmanager
def prefect_dask_runner(layout: Layout, address: str, task_runs: TaskRuns) -> Iterator[DaskRunner]:
    require_dask()
    from prefect_dask import DaskTaskRunner

    with DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS}) as pool:
        with reaching(address):
            runner = PrefectDaskRunner(layout, pool, task_runs)
        yield runner
