"""Choosing what runs a refresh. Prefect is imported only if a server will record the run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal

from voltick.lake.layout import Layout
from voltick.lake.lock import Queueing
from voltick.lake.runs import Run
from voltick.lake.settings_file import load_settings
from voltick.stages.execution.runner import NoProgress, Progress
from voltick.stages.request import Request
from voltick.upkeep.notify import notifying
from voltick_flows.connection import client_home, connected, environment
from voltick_flows.server import Address, Server, find_server, named_api_url, start_server

Engine = Literal["auto", "direct", "prefect"]
Recorder = Server | Address | str | None
"""A server that is starting, the lake's running one, the URL of the user's, or none."""

# The command line reports for itself; Prefect's logs still reach the server.
_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
}


def run_refresh(
    layout: Layout,
    request: Request,
    *,
    engine: Engine = "auto",
    dask_address: str | None = None,
    progress: Progress | None = None,
    queueing: Queueing | None = None,
) -> Run:
    """``auto`` is a flow run if a server is there; ``prefect`` starts one if none is."""
    with (
        notifying(
            layout, (progress or NoProgress()).tell, is_whole=not request.symbols
        ) as failures,
        recorder_for(layout, engine) as recorder,
    ):
        run = run_recorded(
            recorder,
            layout,
            request,
            dask_address=dask_address,
            progress=progress,
            queueing=queueing,
        )
        failures += run.failures
    return run


@contextmanager
def recorder_for(layout: Layout, engine: Engine) -> Iterator[Recorder]:
    """Does not wait for a server that it starts, so the caller can do other work first."""
    running = None if engine == "direct" else named_api_url() or find_server(layout)
    if running or engine != "prefect":
        yield running
        return
    load_settings(layout.settings)  # A wrong setting is not worth a server's start.
    with start_server(layout) as server:
        yield server


def run_recorded(
    recorder: Recorder,
    layout: Layout,
    request: Request,
    *,
    dask_address: str | None = None,
    progress: Progress | None = None,
    queueing: Queueing | None = None,
) -> Run:
    progress, queueing = progress or NoProgress(), queueing or Queueing()
    with ExitStack() as stack:
        if recorder is None:
            from voltick.stages.refresh import refresh_lake

            runner = None
            if dask_address:
                from voltick_flows.cluster import dask_runner

                runner = stack.enter_context(dask_runner(layout, dask_address))
            return queueing.when_free(lambda: refresh_lake(layout, request, runner, progress))

        stack.enter_context(environment(_QUIET | client_home(layout)))
        with progress.track("Starting Prefect", 1):
            from voltick_flows.flows import run_for_command

            server = recorder.wait_until_ready() if isinstance(recorder, Server) else recorder
            stack.enter_context(connected(server))
        return run_for_command(layout, request, dask_address, progress, queueing)
