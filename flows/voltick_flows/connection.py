"""Pointing Prefect's client at a server, for a while and without touching the user's profile."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from voltick.lake.layout import Layout
from voltick_flows.server import Address, ServerError, without_proxy

FLUSH_SECONDS = 15


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    earlier = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in earlier.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def client_home(layout: Layout) -> dict[str, str]:
    """Prefect creates its folder on import: a user who has none gets it inside the lake."""
    if "PREFECT_HOME" in os.environ or Path("~/.prefect").expanduser().exists():
        return {}
    layout.root.mkdir(parents=True, exist_ok=True)
    return {"PREFECT_HOME": str(layout.prefect_home)}


@contextmanager
def connected(server: Address | str) -> Iterator[None]:
    """Flow runs inside go to the lake's own server, or to the API at a URL."""
    from prefect import settings
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    if isinstance(server, str):
        variables, chosen = {}, settings.temporary_settings({settings.PREFECT_API_URL: server})
    else:
        variables = without_proxy()
        own: dict[Any, Any] = {
            settings.PREFECT_API_URL: server.api_url,
            settings.PREFECT_API_AUTH_STRING: server.login,
            settings.PREFECT_API_KEY: None,
        }
        chosen = settings.temporary_settings(own)
    with environment(variables), chosen:
        require_server()
        try:
            yield
        finally:
            # The server may stop next, and both send in the background.
            APILogWorker.drain_all(timeout=FLUSH_SECONDS)
            EventsWorker.drain_all(timeout=FLUSH_SECONDS)


def require_server() -> None:
    """Raises, with the remedy, unless the current server answers and lets us in."""
    import httpx
    from prefect import get_client, settings

    impatient: dict[Any, Any] = {
        settings.PREFECT_CLIENT_MAX_RETRIES: 1,
        settings.PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED: False,
    }
    try:
        with settings.temporary_settings(impatient), get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, RuntimeError) as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            raise ServerError(
                f"The Prefect server at {shown_api_url()} refused the login. Set "
                "PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY to your key."
            ) from None
        raise ServerError(
            f"No Prefect server answers at {shown_api_url()}: {cause_of(error)}. Start it, or "
            "correct PREFECT_API_URL (it usually ends in /api), or unset that. `voltick run "
            "--direct` needs no server."
        ) from None


def shown_api_url() -> str:
    from prefect.settings import get_current_settings

    return _without_password(get_current_settings().api.url or "")


def cause_of(error: BaseException) -> str:
    lines = str(error).splitlines() or [type(error).__name__]
    return _without_password(lines[0]).rstrip(".")


def _without_password(text: str) -> str:
    return re.sub(r"//[^/@\s]*@", "//", text)
