"""Keeping a lake's schedule: a Prefect server, and a process that serves the flows to it."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from voltick.lake.layout import Layout
from voltick.upkeep.notify import notify, quotable
from voltick_flows.children import Child, kill_family, start_child, stop_child
from voltick_flows.connection import client_home
from voltick_flows.server import (
    Address,
    Server,
    ServerError,
    exclusive,
    named_api_url,
    own_environment,
    start_server,
)

STOP_SECONDS = 30


def keep_schedule(
    layout: Layout, port: int, dask_address: str | None, announce: Callable[[Address], None]
) -> int:
    """Runs until interrupted, or until the serving process ends with the status returned."""
    refusal = f"`voltick schedule` is already running for the lake in {layout.root}."
    with exclusive(layout, layout.prefect_home / "schedule.lock", refusal):
        try:
            status = _serve(layout, port, dask_address, announce)
        except Exception as error:
            _tell_of_stop(layout, quotable(error))
            raise
        _tell_of_stop(layout, "Its log has the cause.")
        return status


def _tell_of_stop(layout: Layout, cause: str) -> None:
    failure = f"The schedule has stopped, and nothing is refreshed until it starts again. {cause}"
    notify(layout, partial(print, file=sys.stderr), [failure])


def _serve(
    layout: Layout, port: int, dask_address: str | None, announce: Callable[[Address], None]
) -> int:
    with ExitStack() as stack:
        server: Server | None = None
        if named_api_url():
            environment = {**os.environ, **client_home(layout)}
        else:
            server = stack.enter_context(start_server(layout, port, has_ui=True))
            address = server.wait_until_ready()
            server.advertise()
            announce(address)
            environment = own_environment(layout) | {
                "PREFECT_API_URL": address.api_url,
                "PREFECT_API_AUTH_STRING": address.login,
            }
        # A line for each of thousands of tasks would bury the run's own.
        environment.setdefault("PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL", "WARNING")
        serving = start_child(
            "voltick_flows.serving_process",
            [str(layout.root), dask_address or "", "own" if server else "shared"],
            environment=environment,
            stdout=2,
        )
        stack.callback(_stop_serving, serving)
        while serving.poll() is None:
            if server and server.process.poll() is not None:
                serving.kill()  # It could only wait for the server to hear of its end.
                raise server.failure("stopped")
            time.sleep(0.5)
        if serving.returncode <= 0:
            raise ServerError("The process that serves the flows was stopped. Start again.")
        return serving.returncode


def _stop_serving(serving: Child) -> None:
    try:
        stop_child(serving, STOP_SECONDS)
    finally:
        kill_family(serving.pid)  # With its flow runs.
