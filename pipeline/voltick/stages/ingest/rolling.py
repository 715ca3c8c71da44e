"""Files such as "the last 24 hours", whose earlier rows must outlive their next version."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from voltick.lake.claims import Claim
from voltick.lake.manifest import Manifest
from voltick.stages.ingest.supersede import cut_claim, rows_of_claim

_Stream = tuple[str, str, str]
_CORRECTION_SHIFT_SHARE = 0.1


def sparing_earlier_rows(
    manifest: Manifest,
    arriving: Sequence[Claim],
    displaced: Sequence[Claim],
    previous: Sequence[Claim],
) -> tuple[list[Claim], list[Claim]]:
    """The displaced claims that do go, and those among them that a correction replaces.

    ``previous`` is what the file held last. If it has moved on to later stamps, the stored rows
    before its first stamp stay. So do rows that it had left behind already.
    """
    now, before = _by_stream(arriving), _by_stream(previous)
    has_moved_on = _has_moved_on(arriving, previous)
    moved = {
        stream
        for stream, new in now.items()
        if (has_moved_on or _has_moved_on(new, before[stream]))
        and not _is_other_version(manifest, new, before[stream])
    }
    latest_readings = {claim.file_id for claim in previous}
    going, corrected = [], []
    for old in displaced:
        new = now.get(_stream(old), [])
        first = min(new, key=lambda claim: claim.first_time, default=None)
        is_left_behind = old.file_id not in latest_readings
        if (
            first
            and is_left_behind
            and first.first_time >= old.last_time
            and first.first_time > old.first_time
        ):
            continue
        if first and _stream(old) in moved:
            going += _from_stamp(manifest, old, first)
            continue
        going.append(old)
        if not any(_is_kept_in(old, claim) for claim in new if claim.date == old.date):
            corrected.append(old)
    return going, corrected


def _stream(claim: Claim) -> _Stream:
    return claim.ticker, claim.source, claim.clock


def _by_stream(claims: Iterable[Claim]) -> dict[_Stream, list[Claim]]:
    streams = defaultdict(list)
    for claim in claims:
        streams[_stream(claim)].append(claim)
    return streams


def _has_moved_on(now: Sequence[Claim], before: Sequence[Claim]) -> bool:
    if not now or not before:
        return False
    starts_later = min(c.first_time for c in now) > min(c.first_time for c in before)
    return starts_later and max(c.last_time for c in now) > max(c.last_time for c in before)


def _is_other_version(manifest: Manifest, now: Sequence[Claim], before: Sequence[Claim]) -> bool:
    """A corrected file may by chance start and end a little later, but not at a stored row."""
    if not before:
        return False
    start, began = (min(claim.first_time for claim in claims) for claims in (now, before))
    if (
        not 0
        < start - began
        < _CORRECTION_SHIFT_SHARE * (max(claim.last_time for claim in before) - began)
    ):
        return False
    around = (claim for claim in before if claim.first_time <= start <= claim.last_time)
    return not any(
        start in rows_of_claim(manifest, claim)["time"].to_physical() for claim in around
    )


def _is_kept_in(old: Claim, new: Claim) -> bool:
    """Whether the day is unchanged, or has grown at its end."""
    has_grown = new.rows > old.rows and new.last_time > old.last_time
    return (old.digest, old.rows) == (new.digest, new.rows) or (
        has_grown and new.first_time == old.first_time
    )


def _from_stamp(manifest: Manifest, old: Claim, first: Claim) -> list[Claim]:
    """The part of ``old`` from where ``first`` begins, which may be among the rows of one stamp."""
    start = first.first_time
    if not old.first_time < start <= old.last_time:
        return [old] if old.first_time >= start else []
    rows = rows_of_claim(manifest, old)
    stamps = rows["time"].to_physical().to_numpy()
    is_going, at_start = stamps >= start, np.flatnonzero(stamps == start)
    repeated = int((rows_of_claim(manifest, first)["time"].to_physical() == start).sum())
    is_going[at_start[: max(len(at_start) - repeated, 0)]] = False
    return [part for goes, part in cut_claim(manifest, old, rows, is_going) if goes]
