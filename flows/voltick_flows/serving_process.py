"""The program that serves a lake's flows to a Prefect server, for ``voltick schedule``."""

from __future__ import annotations

import asyncio
import hashlib
import logging
import os
import re
import signal
import socket
import sys
import time
from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING, Any
from uuid import UUID

from voltick.errors import UsageError, VoltickError
from voltick.lake.layout import Layout
from voltick.lake.settings_file import load_settings
from voltick.memory import sweep_seldom
from voltick_flows.children import kill_family, when_parent_lets_go
from voltick_flows.connection import cause_of, require_server, shown_api_url
from voltick_flows.server import ServerError

if TYPE_CHECKING:
    from prefect.client.orchestration import PrefectClient
    from prefect.states import State

SHUTDOWN_SECONDS = 20


def deployment_name(layout: Layout, is_server_shared: bool) -> str:
    """On a shared server, two lakes in folders of the same name must not replace each other."""
    name = re.sub(r"[^\w.-]+", "-", layout.root.name)
    place = hashlib.sha256(f"{socket.gethostname()}:{layout.root}".encode()).hexdigest()
    return f"{name}-{place[:6]}" if is_server_shared else name


async def serve(layout: Layout, dask_address: str | None, is_server_shared: bool) -> None:
    from prefect import get_client
    from prefect.deployments.runner import EntrypointType
    from prefect.runner import Runner
    from prefect.schedules import Cron

    from voltick_flows.flows import refresh, refresh_asset

    settings = load_settings(layout.settings).schedule
    try:
        cron = Cron(settings.cron, timezone=settings.timezone)
    except ValueError as error:
        raise UsageError(f"Prefect refuses schedule.cron: {error}. Write it another way.") from None
    require_server()
    name = deployment_name(layout, is_server_shared)
    parameters = {"lake": str(layout.root), "report": settings.report, "dask_address": dask_address}
    # One run at a time, as the lake has one writer; the others queue.
    runner = Runner(name="voltick", limit=1)
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)  # It logs each poll of a queue.
    deployments = [
        await runner.aadd_deployment(
            await flow.ato_deployment(
                name,
                schedule=schedule,
                parameters=parameters,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
        )
        for flow, schedule in ((refresh, cron), (refresh_asset, None))
    ]
    async with get_client() as client:
        await _close_orphaned_runs(client, deployments)
        await _drop_missed_runs(client, deployments[0])
        # A refresh does whatever is stale, so this one stands for all that were missed.
        await client.create_flow_run_from_deployment(deployments[0], tags=["start-up"])
    print(f"Serving refresh/{name} and refresh_asset/{name}. Ctrl-C stops.", file=sys.stderr)
    try:
        await runner.start()
    except Exception as error:
        raise ServerError(
            f"Serving the flows to {shown_api_url()} failed: {cause_of(error)}. Check the server "
            "and start again; the first refresh catches up."
        ) from None


async def _close_orphaned_runs(client: PrefectClient, deployments: list[UUID]) -> None:
    """Runs that were killed with an earlier schedule would show as running for ever."""
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Crashed

    under_way = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
    ours = FlowRunFilter.model_validate(
        {"deployment_id": {"any_": deployments}, "state": under_way}
    )
    for run in await client.read_flow_runs(flow_run_filter=ours):
        killed: State[Any] = Crashed(message="The schedule was killed during this run.")
        await client.set_flow_run_state(run.id, killed, force=True)


async def _drop_missed_runs(client: PrefectClient, deployment: UUID) -> None:
    """A schedule that was killed, and so not paused, leaves runs with its old parameters."""
    from prefect.client.schemas.filters import FlowRunFilter

    missed = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "tags": {"any_": ["auto-scheduled", "start-up"]},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
    )
    while runs := await client.read_flow_runs(flow_run_filter=missed):
        for run in runs:
            await client.delete_flow_run(run.id)


def _stop(parent: int, is_server_shared: bool) -> None:
    """Prefect cancels a run in flight and pauses the schedule, for which it needs its server."""
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)  # There os.kill would end the process outright.
    else:
        os.kill(os.getpid(), signal.SIGTERM)
    deadline = time.monotonic() + SHUTDOWN_SECONDS
    while time.monotonic() < deadline and (is_server_shared or os.getppid() == parent):
        time.sleep(0.05)
    kill_family(os.getpid())


if __name__ == "__main__":
    sweep_seldom()
    root, dask, server_kind = sys.argv[1:]
    when_parent_lets_go(partial(_stop, os.getppid(), server_kind == "shared"))
    try:
        asyncio.run(serve(Layout.at(root), dask or None, server_kind == "shared"))
    except VoltickError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
