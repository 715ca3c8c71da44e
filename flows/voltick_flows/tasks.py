"""The stages' jobs as Prefect tasks, on this machine's cores or through prefect-dask."""

from __future__ import annotations

import socket
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit
from uuid import uuid4

from prefect import Task, get_client, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.runtime import flow_run
from prefect.settings import get_current_settings
from prefect.states import Failed, State
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from voltick.errors import VoltickError
from voltick.lake.layout import Layout
from voltick.settings.operations import RefreshSettings
from voltick.stages.estimate.task import AssetEstimated
from voltick.stages.execution.runner import LocalRunner, Start
from voltick.stages.measure.task import SessionsMeasured
from voltick_flows.cluster import CONNECT_SECONDS, DaskRunner, reaching, require_dask

if TYPE_CHECKING:
    import distributed

RECORDING_SECONDS = 20
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


class Sealed:
    """A task's argument or result, which Prefect and Dask would otherwise walk through and hash."""

    def __init__(self, content: Any, label: str = "") -> None:
        self.content, self.label, self._token = content, label, uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token


def perform(job: Sealed) -> Sealed | State[Any]:
    """A job whose file or asset failed shows as failed, and still hands back its outcome."""
    try:
        outcome = job.content()
    except VoltickError as error:
        return Failed(message=str(error), data=error)
    if troubles := _troubles(outcome):
        return Failed(message="\n".join(troubles), data=Sealed(outcome))
    return Sealed(outcome)


def _troubles(outcome: Any) -> list[str]:
    if isinstance(outcome, AssetEstimated):
        return [outcome.error] if outcome.error else []
    if isinstance(outcome, SessionsMeasured):
        return [f"{symbol}: {error}" for symbol, error in outcome.errors.items()]
    deliveries = [read.delivery for read in outcome] if isinstance(outcome, list) else []
    return [file.note for file in deliveries if file.status in ("refused", "unreadable")]


def _task(step: str, description: str) -> Task[..., Any]:
    def run_name(parameters: dict[str, Sealed]) -> str:
        return f"{step} {parameters['job'].label}"

    # The lake's manifest decides what is stale, and the lake holds the results.
    task: Task[..., Any] = Task(
        perform,
        name=step,
        description=description,
        task_run_name=run_name,  # type: ignore[arg-type]
        cache_policy=NO_CACHE,
        persist_result=False,
    )
    vars(task)["__name__"] = step  # What Dask's dashboard calls it.
    return task


TASKS = {
    "ingest": _task("ingest", "Reads source files into the lake."),
    "measure": _task("measure", "Cleans sessions of ticks and computes their realized measures."),
    "estimate": _task("estimate", "Estimates an asset's persistence and ranks its instruments."),
    "report": _task("report", "Redraws the HTML pages of the assets that changed."),
}


def outcome_of(state: State[Any]) -> Any:
    result = state.result(raise_on_failure=False)
    if isinstance(result, BaseException):
        raise result
    return result.content


class Tasks:
    """The tasks of one flow run."""

    def __init__(self) -> None:
        self._count = 0

    def submit(self, pool: TaskRunner[Any], step: str, label: str, call: Callable[[], Any]) -> Any:
        """The pool's own kind of future, of the task's final state."""
        self._count += 1
        return pool.submit(TASKS[step], {"job": Sealed(call, label)}).wrapped_future

    def run(self, step: str, label: str, call: Callable[[], Any]) -> Any:
        self._count += 1
        return outcome_of(TASKS[step](Sealed(call, label), return_state=True))

    def wait_until_recorded(self) -> None:
        """The server hears of tasks late, and one started for this run is about to stop."""
        if not self._count:
            return
        this_run = FlowRunFilter.model_validate({"id": {"any_": [flow_run.id]}})
        ended = TaskRunFilter.model_validate({"state": {"type": {"any_": ["COMPLETED", "FAILED"]}}})
        deadline = time.monotonic() + RECORDING_SECONDS
        with get_client(sync_client=True) as client:
            while time.monotonic() < deadline and not client.read_task_runs(
                flow_run_filter=this_run, task_run_filter=ended, offset=self._count - 1, limit=1
            ):
                time.sleep(0.25)


class PrefectRunner(LocalRunner):
    engine = "prefect"

    def __init__(self, settings: RefreshSettings, tasks: Tasks) -> None:
        super().__init__(settings)
        self._tasks = tasks

    @contextmanager
    def threads(self, step: str) -> Iterator[Start]:
        def start(label: str, call: Callable[[], Any]) -> Future[Any]:
            outcome: Future[Any] = Future()

            def unwrap(finished: Future[State[Any]]) -> None:
                try:
                    outcome.set_result(outcome_of(finished.result()))
                except BaseException as error:
                    outcome.set_exception(error)

            self._tasks.submit(pool, step, label, call).add_done_callback(unwrap)
            return outcome

        pool: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(self.workers)
        with pool:
            yield start


class PrefectDaskRunner(DaskRunner):
    def __init__(self, layout: Layout, pool: Any, tasks: Tasks) -> None:
        super().__init__(layout, pool.client)
        self._pool, self._tasks = pool, tasks
        self._is_server_local = urlsplit(get_current_settings().api.url or "").hostname in _LOOPBACK
        self._has_warned = False

    def start(self, step: str, label: str, call: Callable[[], Any]) -> distributed.Future:
        if not self._is_server_local or self.worker_hosts == {socket.gethostname()}:
            return self._tasks.submit(self._pool, step, label, call)
        if not self._has_warned:
            self._has_warned = True
            get_run_logger().warning(
                "Workers on other machines cannot reach this Prefect server, so their tasks are "
                "not listed here. To list them, set PREFECT_API_URL to a server that they reach."
            )
        return super().start(step, label, call)

    def outcome_of(self, result: Any) -> Any:
        return outcome_of(result) if isinstance(result, State) else result


@contextmanager
def prefect_dask_runner(layout: Layout, address: str, tasks: Tasks) -> Iterator[DaskRunner]:
    require_dask()
    from prefect_dask import DaskTaskRunner

    with DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS}) as pool:
        with reaching(address):
            runner = PrefectDaskRunner(layout, pool, tasks)
        yield runner
