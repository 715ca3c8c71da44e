"""Telling the addresses in ``VOLTICK_NOTIFY`` of each new trouble, and of its end, once.

The addresses hold passwords and tokens, so they are never stored, printed or logged.
"""

from __future__ import annotations

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from voltick.atomic import write_atomically
from voltick.errors import VoltickError
from voltick.fingerprint import fingerprint
from voltick.lake.layout import Layout
from voltick.lake.lock import LakeBusyError
from voltick.stages.fetch.faults import unlogged
from voltick.upkeep.heartbeat import send_heartbeat

if TYPE_CHECKING:
    from voltick.findings.finding import Finding
    from voltick.upkeep.status import Status

VARIABLE = "VOLTICK_NOTIFY"
_MOST_LINES = 20
_ROOM_FOR_MARKUP = 16
_FAILURE = "The refresh failed"
_NEEDED = "something needs a person"
Warn = Callable[[str], None]


class Trouble(NamedTuple):
    name: str
    """What clears. A trouble that comes back with other figures keeps its name."""
    line: str | None
    """None for one that lasts but needs no person now."""


@dataclass(frozen=True)
class Watch:
    """All the troubles that one source knows of now, by a key that stays while each does."""

    troubles: Mapping[str, Trouble]
    is_whole: bool = True
    """False if it did not look at everything, so that no trouble is known to have cleared."""


def notify(
    layout: Layout,
    warn: Warn,
    failures: Sequence[str] | None = None,
    found: Status | None = None,
    *,
    is_whole: bool = True,
) -> bool:
    """Tells what ``status`` finds, and the ``failures`` of a refresh that has just ended.

    Returns False if a message was not delivered. Nothing here can fail the caller.
    """
    title = "the refresh failed" if failures else _NEEDED
    return _tell(layout, warn, title, lambda: _of_lake(layout, failures, found, is_whole))


def notify_of_risk(layout: Layout, warn: Warn, book: str, findings: Sequence[Finding]) -> None:
    """Tells the alarms that ``voltick risk`` has just found for a book or a file of positions."""
    watches = {f"risk {book}": Watch(_troubles(findings, set(findings)))}
    _tell(layout, warn, _NEEDED, lambda: watches)


def _tell(layout: Layout, warn: Warn, title: str, look: Callable[[], Mapping[str, Watch]]) -> bool:
    """``look`` gives the watches by their names, and is called only if someone listens."""
    if not (addresses := os.environ.get(VARIABLE, "").strip()):
        return True
    try:
        problem = _send_news(layout, addresses, title, look())
    except Exception as error:
        problem = f"{type(error).__name__} while sending"
    if problem:
        warn(
            f"Warning: A notification was not delivered ({problem}). Check {VARIABLE}; the next "
            "run tries again."
        )
    return not problem


def _of_lake(
    layout: Layout, failures: Sequence[str] | None, found: Status | None, is_whole: bool
) -> dict[str, Watch]:
    from voltick.upkeep.status import lake_status

    watches, details = {}, []
    try:
        found = found or lake_status(layout)
    except VoltickError as error:
        failures = failures or [str(error)]  # A failure may be just that the lake cannot be read.
    else:
        details = [one.detail for one in found.findings if one.is_failure and one.detail]
        watches["status"] = Watch(_troubles(found.findings, set(found.new)))
    if failures is None:
        return watches
    # A failure that status knows of is told once, and lasts for as long as status says.
    own = [failure for failure in failures if not any(detail in failure for detail in details)]
    troubles = {fingerprint(failure): Trouble(_FAILURE, f"Failed: {failure}") for failure in own}
    return {"refresh": Watch(troubles, is_whole)} | watches


def _troubles(findings: Sequence[Finding], new: set[Finding]) -> dict[str, Trouble]:
    return {one.key: Trouble(one.name, one.line if one in new else None) for one in findings}


def _send_news(
    layout: Layout, addresses: str, title: str, watches: Mapping[str, Watch]
) -> str | None:
    from apprise.utils.parse import parse_urls

    # Each address has its own record, so that one that is down neither loses news nor repeats it.
    record: dict[str, Any] = {}
    with suppress(OSError, ValueError):
        record = json.loads(layout.notified.read_text())
    names, failed = record.pop("names", {}), []
    for watch in watches.values():
        names |= {key: trouble.name for key, trouble in watch.troubles.items()}
    for number, address in enumerate(parse_urls(addresses) or [addresses], 1):
        raised, cleared, told = [], [], {}
        for source, watch in watches.items():
            place = f"{number} {source}"
            own, of_status = record.get(place, ()), record.get(f"{number} status", ())
            lines, ended, told[place] = _changes(watch, own, {*own, *of_status}, names)
            raised += lines
            cleared += [f"Cleared: {name}." for name in ended]
        heading = f"voltick, {layout.root.name}: {title if raised else 'an alarm has cleared'}"
        kind = "warning" if raised else "success"
        if (news := raised + cleared) and not _is_delivered(address, heading, news, kind):
            failed.append(str(number))
        else:
            record |= told
    record = {place: keys for place, keys in record.items() if keys}
    kept = {key: names[key] for keys in record.values() for key in keys if key in names}
    if layout.root.is_dir():
        write_atomically(layout.notified, json.dumps(record | {"names": kept}).encode())
    return f"address number {' and '.join(failed)} refused it or is wrong" if failed else None


def _changes(
    watch: Watch, told: Sequence[str], known: set[str], names: Mapping[str, str]
) -> tuple[list[str], list[str], list[str]]:
    """The lines that are news, the names of what has cleared, and the keys that are then told."""
    news = {key: line for key, (_, line) in watch.troubles.items() if line and key not in known}
    if not watch.is_whole:
        return list(news.values()), [], [*told, *news]
    lasting = {trouble.name for trouble in watch.troubles.values()}
    ended = dict.fromkeys(names[key] for key in told if key in names and names[key] not in lasting)
    return list(news.values()), list(ended), [*filter(watch.troubles.__contains__, told), *news]


def _is_delivered(address: str, title: str, news: Sequence[str], kind: str) -> bool:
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
        sent = Apprise([service]).notify(_fitted(news, room), title, kind, body_format="text")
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


def quotable(error: Exception) -> str:
    """Only our own messages are known to quote no secret."""
    told = str(error) if isinstance(error, VoltickError) else ""
    return told or f"An unexpected {type(error).__name__}; see the run's log."


@contextmanager
def notifying(layout: Layout, warn: Warn, *, is_whole: bool) -> Iterator[list[str]]:
    """Around a refresh. Its failures go into the list, and an error that ends it counts as one.

    The heartbeat follows a refresh of the whole lake that came to its end with all its news told.
    """
    failures: list[str] = []
    try:
        yield failures
    except Exception as error:
        # A re-run of some assets that did not get its turn leaves the lake no worse.
        if is_whole or not isinstance(error, LakeBusyError):
            notify(layout, warn, [quotable(error)], is_whole=is_whole)
        raise
    if notify(layout, warn, failures, is_whole=is_whole) and is_whole:
        send_heartbeat(warn)
