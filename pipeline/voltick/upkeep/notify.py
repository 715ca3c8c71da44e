"""Telling the addresses in ``VOLTICK_NOTIFY`` of each new trouble, once.

The addresses hold passwords and tokens, so they are never stored, printed or logged.
"""

from __future__ import annotations

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from voltick.atomic import write_atomically
from voltick.errors import VoltickError
from voltick.fingerprint import fingerprint
from voltick.lake.layout import Layout
from voltick.stages.fetch.faults import unlogged

if TYPE_CHECKING:
    from voltick.upkeep.status import Status

VARIABLE = "VOLTICK_NOTIFY"
_MOST_LINES = 20
_ROOM_FOR_MARKUP = 16


def notify(
    layout: Layout,
    warn: Callable[[str], None],
    failures: Sequence[str] | None = None,
    found: Status | None = None,
) -> None:
    """``failures`` are those of a refresh that has just ended. Nothing here can fail the caller."""
    if not (addresses := os.environ.get(VARIABLE, "").strip()):
        return
    try:
        problem = _send_news(layout, addresses, failures, found)
    except Exception as error:
        problem = f"{type(error).__name__} while sending"
    if problem:
        warn(
            f"Warning: A notification was not delivered ({problem}). Check {VARIABLE}; the next "
            "run tries again."
        )


def _send_news(
    layout: Layout, addresses: str, failures: Sequence[str] | None, found: Status | None
) -> str | None:
    from apprise.utils.parse import parse_urls

    from voltick.upkeep.status import lake_status

    with suppress(VoltickError):  # The failure may be just that the lake cannot be read.
        found = found or lake_status(layout)
    troubles = {}
    if failures is not None:
        troubles["refresh"] = {fingerprint(failure): f"Failed: {failure}" for failure in failures}
    if found:
        troubles["status"] = {
            one.key: f"{one.kind.capitalize()}: {one.subject}{f' ({one.day})' if one.day else ''}. "
            f"{one.detail}"
            for one in found.new
        }
    # Each address has its own record, so that one that is down neither loses news nor repeats it.
    told: dict[str, list[str]] = {}
    with suppress(OSError, ValueError):
        told = json.loads(layout.notified.read_text())
    trouble = "the refresh failed" if failures else "something needs a person"
    title, failed = f"voltick, {layout.root.name}: {trouble}", []
    for number, address in enumerate(parse_urls(addresses) or [addresses], 1):
        news = [
            line
            for kind, lines in troubles.items()
            for key, line in lines.items()
            if key not in told.get(f"{number} {kind}", ())
        ]
        if news and not _is_delivered(address, title, news):
            failed.append(str(number))
        else:
            told |= {f"{number} {kind}": list(lines) for kind, lines in troubles.items()}
    if layout.root.is_dir():
        write_atomically(layout.notified, json.dumps(told).encode())
    return f"address number {' and '.join(failed)} refused it or is wrong" if failed else None


def _is_delivered(address: str, title: str, news: Sequence[str]) -> bool:
    from apprise import Apprise, OverflowMode

    logging.getLogger("apprise").disabled = True
    if (service := Apprise.instantiate(address)) is None:
        return False
    room = sys.maxsize
    if service.overflow_mode in (OverflowMode.UPSTREAM, OverflowMode.TRUNCATE):
        # Some services count the title too. Markup that Apprise adds may still need its cut.
        room = service.body_maxlen - len(title.encode()) - _ROOM_FOR_MARKUP
        service.overflow_mode = OverflowMode.TRUNCATE
    with unlogged():
        sent = Apprise([service]).notify(_fitted(news, room), title, "warning", body_format="text")
    return bool(sent)


def _fitted(news: Sequence[str], room: int) -> str:
    """The first lines that fit into so many bytes, and a count of the others."""
    for count in range(min(len(news), _MOST_LINES), 0, -1):
        left = len(news) - count
        more = f"\nAnd {left:,} more; see `voltick status`." if left else ""
        if len((body := "\n".join(news[:count]) + more).encode()) <= room:
            return body
    start = news[0].encode()[: max(room - len(more) - len("..."), 0)]
    return f"{start.decode(errors='ignore')}...{more}"


@contextmanager
def notifying(layout: Layout, warn: Callable[[str], None]) -> Iterator[list[str]]:
    """Around a refresh. Its failures go into the list, and an error that ends it counts as one."""
    failures: list[str] = []
    try:
        yield failures
    except Exception as error:
        # Only our own messages are known to quote no secret.
        told = str(error) if isinstance(error, VoltickError) else ""
        notify(layout, warn, [told or f"An unexpected {type(error).__name__}; see the run's log."])
        raise
    notify(layout, warn, failures)
