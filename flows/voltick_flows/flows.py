"""The Prefect flows: the stages of a refresh, with every job as a task."""

import logging
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import httpx
from prefect import Flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.logging.loggers import flow_run_logger, get_logger
from prefect.runtime import flow_run
from prefect.settings import get_current_settings
from prefect.states import Cancelled, Completed, Failed, State
from prefect.utilities.callables import get_call_parameters

from voltick import __version__
from voltick.errors import UsageError, VoltickError
from voltick.findings.finding import in_one_line
from voltick.lake.layout import Layout
from voltick.lake.lock import LakeBusyError, Queueing
from voltick.lake.reader import connect
from voltick.lake.runs import Run
from voltick.lake.settings_file import load_settings
from voltick.results import some_of
from voltick.stages.execution.runner import Advance, Progress, Runner
from voltick.stages.refresh import refresh_lake
from voltick.stages.request import Request
from voltick.upkeep.notify import notify, notifying
from voltick.upkeep.status import alarms
from voltick_flows.artifact import MOST_MESSAGES, run_summary, work_done
from voltick_flows.cluster import dask_runner
from voltick_flows.connection import cause_of, connected, shown_api_url
from voltick_flows.server import ServerError, find_server, start_server
from voltick_flows.tasks import PrefectRunner, TaskRuns, lake_task, prefect_dask_runner


class IncompleteRunError(VoltickError):
    """Some files or assets failed. The rest is stored, and ``run`` tells which."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.run = run

    def __str__(self) -> str:
        failures = self.run.failures
        return f"{len(failures):,} failure(s); the rest is stored. The first: {failures[0]}"


class _AlarmError(VoltickError):
    """The refresh worked, and its flow run is red all the same. A caller still gets the run."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.run = run


@dataclass(frozen=True)
class _Command:
    """What the command line gives a flow run besides its parameters."""

    progress: Progress
    request: Request
    queueing: Queueing


_COMMAND: ContextVar[_Command | None] = ContextVar("command", default=None)


class _LakeFlow(Flow[..., Any]):
    """Called where no server is set, it uses the lake's own instead of Prefect's temporary one.

    Starting a server costs several times as much as a small refresh. So a plain call, like
    `voltick run`, is recorded only by one that is running.
    """

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return self._call_on_server(*args, **kwargs)
        except _AlarmError as alarm:
            return alarm.run

    def _call_on_server(self, *args: Any, **kwargs: Any) -> Any:
        if get_current_settings().api.url:
            return super().__call__(*args, **kwargs)
        given = {k: v for k, v in kwargs.items() if k not in ("return_state", "wait_for")}
        parameters = get_call_parameters(self.fn, args, given)
        layout = Layout.at(parameters["lake"])
        server = find_server(layout)
        is_plain = self in (refresh, refresh_asset) and given.keys() == kwargs.keys()
        if is_plain and not server and not _is_recorded():
            outcome = self.fn(**self.validate_parameters(parameters)).data
            if isinstance(outcome, Exception):
                raise outcome
            return outcome
        with ExitStack() as stack:
            server = server or stack.enter_context(start_server(layout)).wait_until_ready()
            stack.enter_context(connected(server))
            return super().__call__(*args, **kwargs)

    def with_options(self, **options: Any) -> Flow[..., Any]:
        changed = super().with_options(**options)
        changed.__class__ = type(self)  # Prefect builds a plain flow, whatever it started from.
        return changed


def _is_recorded() -> bool:
    return FlowRunContext.get() is not None


def _logger() -> logging.Logger | logging.LoggerAdapter[logging.Logger]:
    return get_run_logger() if _is_recorded() else get_logger("voltick")


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A run that failed for a reason of ours has said why; Prefect adds a traceback, or half."""
    return not (record.exc_info and isinstance(record.exc_info[1], VoltickError | None))


logging.getLogger("prefect.flow_runs").addFilter(_is_worth_logging)
logging.getLogger("prefect.task_runs").addFilter(_is_worth_logging)


def _run_name() -> str:
    given = flow_run.parameters
    symbols = [given["symbol"]] if "symbol" in given else given.get("symbols") or []
    what = some_of(symbols, 3) or Path(given.get("lake") or "the lake").name
    return f"{'recompute' if given.get('force') else 'refresh'} {what}, {time.strftime('%F %R')}"


def _tell_of_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect calls this in the process that started the run, which outlives a killed one."""
    if flow_run.deployment_id:  # Any other run has a caller, who sees it end.
        given = flow_run.parameters
        notify(
            Layout.at(given.get("lake")),
            flow_run_logger(flow_run).warning,
            ["The refresh crashed; Prefect's UI has the cause. The next goes on from its work."],
            is_whole=not (given.get("symbol") or given.get("symbols")),
        )


def _flow(body: Any) -> Flow[..., Any]:
    return _LakeFlow(
        body,
        name=body.__name__,
        version=__version__,
        description=body.__doc__.splitlines()[0],
        flow_run_name=_run_name,
        persist_result=False,
        on_crashed=[_tell_of_crash],
    )


# Prefect's forms take a parameter's description from a docstring in Google's style only.
@_flow
def refresh(
    lake: str | Path | None = None,
    symbols: list[str] | None = None,
    force: bool = False,
    start: date | None = None,
    end: date | None = None,
    report: bool = False,
    dask_address: str | None = None,
) -> State[Any]:
    """Brings a lake up to date: reads new files, measures their days and estimates again.

    Args:
        lake: The lake's folder; by default $VOLTICK_LAKE, else ./data_lake.
        symbols: Work on these assets alone.
        force: Recompute from the stored raw data.
        start: With force, the first day to recompute.
        end: With force, the last day to recompute.
        report: Bring the HTML report up to date as well.
        dask_address: Run the tasks on the Dask cluster with this scheduler.

    Returns:
        The ``Run``, with its counts, warnings and failures.
    """
    request = Request(tuple(symbols or ()), force, start, end)
    return _final_state(lake, request, report, dask_address)


@_flow
def refresh_asset(
    symbol: str,
    lake: str | Path | None = None,
    force: bool = True,
    start: date | None = None,
    end: date | None = None,
    report: bool = False,
    dask_address: str | None = None,
) -> State[Any]:
    """Runs one asset again, and leaves the others as they are.

    Args:
        symbol: The asset, as `voltick show` lists it.
        lake: The lake's folder; by default $VOLTICK_LAKE, else ./data_lake.
        force: Recompute from the stored raw data, even if nothing is stale.
        start: With force, the first day to recompute.
        end: With force, the last day to recompute.
        report: Bring the HTML report up to date as well.
        dask_address: Run the tasks on the Dask cluster with this scheduler.

    Returns:
        The ``Run``, with its counts, warnings and failures.
    """
    return _final_state(lake, Request((symbol,), force, start, end), report, dask_address)


def run_for_command(
    layout: Layout,
    request: Request,
    dask_address: str | None,
    progress: Progress,
    queueing: Queueing,
) -> Run:
    """A flow run that returns, raises and waits as a direct run does."""
    parameters: dict[str, Any] = {"lake": str(layout.root), "dask_address": dask_address}
    parameters |= {"force": request.force, "start": request.start, "end": request.end}
    token = _COMMAND.set(_Command(progress, request, queueing))
    try:
        if len(request.symbols) == 1:
            return refresh_asset(request.symbols[0], **parameters)
        return refresh(symbols=list(request.symbols) or None, **parameters)
    except IncompleteRunError as incomplete:
        return incomplete.run
    except httpx.HTTPError as error:
        raise ServerError(
            f"The Prefect server at {shown_api_url()} failed in mid-run: {cause_of(error)}. The "
            "lake keeps the finished work; `voltick run --direct` goes on from there."
        ) from None
    finally:
        _COMMAND.reset(token)


class _LoggedProgress:
    def tell(self, notice: str) -> None:
        _logger().warning("%s", notice)

    @contextmanager
    def track(self, description: str, total: float) -> Iterator[Advance]:
        _logger().info("%s...", description)
        yield lambda amount: None


def _final_state(
    lake: str | Path | None, request: Request, report: bool, dask_address: str | None
) -> State[Any]:
    """Our own errors are returned as a failed state, which Prefect logs without a traceback."""
    logger, task_runs = _logger(), TaskRuns()
    try:
        layout = Layout.at(lake)
        # A command notifies for itself, of the server's failures too.
        watching: AbstractContextManager[list[str]] = (
            nullcontext([])
            if _COMMAND.get()
            else notifying(layout, logger.warning, is_whole=not request.symbols)
        )
        with watching as failures:
            run = _refresh(layout, request, dask_address, task_runs)
            if report:
                task_runs.count += 1
                _update_report(layout, run)
            failures += run.failures
        with connect(layout) as database:
            found = alarms(layout, database, request.symbols)
            raised = [alarm.line for alarm in found]
            summary = run_summary(layout, database, request.symbols, run, raised)
    except VoltickError as error:
        if isinstance(error, LakeBusyError) and _COMMAND.get():  # Its turn never came.
            return Cancelled(message=error.state, data=error)
        logger.error("%s", error)
        return Failed(message=str(error), data=error)
    for warning in run.warnings[:MOST_MESSAGES]:
        logger.warning("%s", warning)
    for failure in [*run.failures, *raised][:MOST_MESSAGES]:
        logger.error("%s", failure)
    if _is_recorded():
        create_markdown_artifact(summary, key="voltick-summary", description=work_done(run))
        task_runs.wait_until_recorded()
    if run.failures:
        incomplete = IncompleteRunError(run)
        return Failed(message=str(incomplete), data=incomplete)
    if found:
        return Failed(name="Alarm", message=in_one_line(found), data=_AlarmError(run))
    return Completed(message=work_done(run), data=run)


def _refresh(
    layout: Layout, request: Request, dask_address: str | None, task_runs: TaskRuns
) -> Run:
    if (request.start or request.end) and not request.force:
        raise UsageError("start and end limit what force recomputes. Set force as well.")
    if request.start and request.end and request.start > request.end:
        raise UsageError(f"start, {request.start}, is after end, {request.end}.")
    settings = load_settings(layout.settings)
    running: AbstractContextManager[Runner | None]
    if not _is_recorded():
        running = dask_runner(layout, dask_address) if dask_address else nullcontext()
    elif dask_address:
        running = prefect_dask_runner(layout, dask_address, task_runs)
    else:
        running = nullcontext(PrefectRunner(settings.refresh, task_runs))
    logged = _LoggedProgress()
    asked = _COMMAND.get() or _Command(
        logged, request, Queueing(settings.schedule.wait_minutes, logged.tell)
    )
    with running as runner:
        return asked.queueing.when_free(
            lambda: refresh_lake(layout, asked.request, runner, asked.progress)
        )


@lake_task(name="report", task_run_name="report {layout.root.name}")
def _draw_report(layout: Layout) -> Path:
    """Redraws the HTML pages of the assets that changed."""
    from voltick.report.build import update_report

    return update_report(layout)


def _update_report(layout: Layout, run: Run) -> None:
    try:
        page = (_draw_report if _is_recorded() else _draw_report.fn)(layout)
    except (VoltickError, OSError) as error:
        run.failures.append(f"The report could not be drawn: {error}")
    else:
        _logger().info("The report is at %s", page)
