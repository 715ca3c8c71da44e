"""Wall clocks and UTC, on integer nanoseconds."""

import re
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from voltick.errors import UsageError

Stamps = NDArray[np.int64]

SECOND = 1_000_000_000
DAY = 86_400 * SECOND
SLOT = 300 * SECOND
"""The stretch of the day in which activity is recorded."""


def wall_to_utc(wall: Stamps, clock: str) -> Stamps:
    """UTC for stamps on a clock such as "Europe/London" or "Europe/London-5h".

    A time that occurs twice is its first occurrence, and one that is skipped is the instant of
    the change, so a later stamp never becomes an earlier instant. A clock may give way to
    another after a date, as in "UTC until 2024-08-03, Europe/London".
    """
    if change := re.fullmatch(r"(\S+) until (\S+), (.+)", clock):
        is_early = wall // DAY <= np.datetime64(change[2], "D").astype(np.int64)
        return np.where(is_early, wall_to_utc(wall, change[1]), wall_to_utc(wall, change[3]))
    zone, shift = parse_clock(clock)
    if wall.size == 0:
        return wall
    changes, offsets = _changes(zone, int(wall.min()) - shift, int(wall.max()) - shift)
    if changes.size == 0:
        return wall - (offsets[0] + shift)
    wall = wall - shift
    period = np.searchsorted(changes + offsets[:-1], wall, side="right")
    period_starts = np.concatenate([[np.iinfo(np.int64).min], changes])
    return np.maximum(wall - offsets[period], period_starts[period])


def utc_to_wall(utc: Stamps, zone: str) -> Stamps:
    """What the zone's clocks showed at these instants."""
    if utc.size == 0:
        return utc
    changes, offsets = _changes(zone, int(utc.min()), int(utc.max()))
    if changes.size == 0:
        return utc + offsets[0]
    return utc + offsets[np.searchsorted(changes, utc, side="right")]


def session_clock(utc: Stamps, edges: Stamps) -> Stamps:
    """The trading time that has passed by each instant."""
    return sum(
        (np.clip(utc, start, end) - start for start, end in edges.reshape(-1, 2)),
        np.zeros_like(utc),
    )


def year_of(day: int) -> int:
    """The year of a day counted from 1970-01-01."""
    return int(np.datetime64(day, "D").astype("M8[Y]").astype(np.int64)) + 1970


def first_day_of(year: int) -> int:
    return int(np.datetime64(year - 1970, "Y").astype("M8[D]").astype(np.int64))


@cache
def parse_clock(clock: str) -> tuple[str, int]:
    shifted = re.fullmatch(r"(.+?)([+-]\d{1,2}(?:\.5)?)h", clock)
    zone, hours = (shifted[1], float(shifted[2])) if shifted else (clock, 0)
    try:
        ZoneInfo(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UsageError(
            f'{clock!r} is not a time zone. Use a name such as "America/New_York" or "UTC".'
        ) from None
    return zone, int(hours * 3600) * SECOND


def _changes(zone: str, first: int, last: int) -> tuple[Stamps, Stamps]:
    """The zone's clock changes near a span, and its offset before the first and after each."""
    start, end = (first // DAY - 1) * 86_400, (last // DAY + 2) * 86_400
    years = range(year_of(start // 86_400), year_of(end // 86_400) + 1)
    changes = [at for year in years for at in _changes_in(zone, year) if start < at <= end]
    offsets = [_offset(zone, at) for at in (start, *changes)]
    return np.array(changes, np.int64) * SECOND, np.array(offsets, np.int64) * SECOND


@cache
def _changes_in(zone: str, year: int) -> tuple[int, ...]:
    """zoneinfo does not list its transitions, so find them by bisection within each day."""
    changes = []
    for day in range(first_day_of(year), first_day_of(year + 1)):
        before, after = day * 86_400, (day + 1) * 86_400
        old = _offset(zone, before)
        if _offset(zone, after) != old:
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (
                    (middle, after) if _offset(zone, middle) == old else (before, middle)
                )
            changes.append(after)
    return tuple(changes)


def _offset(zone: str, second: int) -> int:
    offset = datetime.fromtimestamp(second, ZoneInfo(zone)).utcoffset()
    return int(offset.total_seconds()) if offset else 0
