"""Calling the address in ``VOLTICK_HEARTBEAT``, whose monitor alarms when the calls stop.

Whoever knows the address can silence that alarm, so it is never stored, printed or logged.
"""

import os
from collections.abc import Callable

from voltick.stages.fetch.faults import (
    connection_fault,
    lasting,
    persistently,
    status_fault,
    unlogged,
)

VARIABLE = "VOLTICK_HEARTBEAT"
_TIMEOUT_SECONDS = 10


def send_heartbeat(warn: Callable[[str], None]) -> None:
    """Nothing here can fail the caller."""
    if address := os.environ.get(VARIABLE, "").strip():
        try:
            persistently(lambda: _call(address))
        except OSError as fault:
            warn(f"Warning: The heartbeat was not delivered: {fault.strerror}. Check {VARIABLE}.")


def _call(address: str) -> None:
    import httpx

    try:
        # The client loads the library beneath it, whose logs must be silenced too.
        with httpx.Client(timeout=_TIMEOUT_SECONDS) as client, unlogged():
            answer = client.get(address)
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, ValueError):
        raise lasting("it is no address that starts with http:// or https://") from None
    except httpx.HTTPError as error:
        raise connection_fault(error) from None
    if not answer.is_success:
        raise status_fault(answer.status_code, "give the address that your monitor shows")
