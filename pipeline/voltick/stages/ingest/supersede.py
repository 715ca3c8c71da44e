"""Which stored rows a new reading of a file takes the place of."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.lake import parquet, pieces
from voltick.lake.claims import (
    Claim,
    claims_between,
    drop_claims,
    files_of_claims,
    is_stored,
    save_claims,
)
from voltick.lake.deliveries import Import, imports_of, replacing_file_ids
from voltick.lake.manifest import Manifest
from voltick.sessions import market_for
from voltick.stages.context import Context


def align_claims(
    context: Context, claims: Sequence[Claim], overwritten: Collection[int]
) -> tuple[list[Claim], list[Claim]]:
    """The arriving claims, and those of the deliveries ``overwritten`` that they replace.

    A claim covers a calendar date, and where sessions cross midnight that holds parts of two. So
    wherever one claim may displace another, both are first cut at the sessions' edges: replacing
    one session must take nothing from its neighbours.
    """
    manifest = context.manifest
    replacing = replacing_file_ids(manifest)
    if not overwritten and not replacing:
        return list(claims), []
    by_day = defaultdict(list)
    for claim in claims:
        by_day[claim.ticker, claim.symbol, claim.date, claim.source].append(claim)

    arriving: list[Claim] = []
    displaced: list[Claim] = []
    for (ticker, symbol, day, source), new in by_day.items():
        stored = claims_between(manifest, symbol, day, day)
        old = [claim for claim in stored if (claim.ticker, claim.source) == (ticker, source)]
        own = [claim for claim in old if claim.file_id in overwritten]
        is_contested = any(claim.file_id in replacing for claim in (*new, *old))
        if not (own or (old and is_contested)):
            arriving += new
        elif len(old) == len(new) == 1 and _are_same(old[0], new[0]):
            arriving, displaced = arriving + new, displaced + own
        else:
            new_parts = [part for claim in new for part in _by_session(context, claim)]
            old_parts = [part for claim in old for part in _by_session(context, claim)]
            sessions = {session for session, _ in new_parts}
            arriving += [claim for _, claim in new_parts]
            displaced += [
                claim
                for session, claim in old_parts
                if claim.file_id in overwritten and session in sessions
            ]
    return arriving, displaced


def keeping_their_place(
    claims: Sequence[Claim], displaced: Sequence[Claim], misread: Collection[int]
) -> list[Claim]:
    """Rows that are merely read again arrive no later than they first did, so that they cannot
    undo a correction that came in between."""
    before = defaultdict(list)
    for old in displaced:
        before[old.ticker, old.date, old.source].append(old)

    def arrival(claim: Claim) -> int:
        same_day = before.get((claim.ticker, claim.date, claim.source), ())
        same = (old for old in same_day if old.digest == claim.digest or old.file_id in misread)
        return min((old.arrival for old in same), default=claim.arrival)

    return [replace(claim, arrival=arrival(claim)) for claim in claims] if before else list(claims)


def covered_imports(
    manifest: Manifest, new: Import, overwritten: Collection[int]
) -> tuple[list[Import], int]:
    """The daily rows of a path's earlier contents whose every date it still holds, and the
    arrival of ``new``: theirs, if it only adds to them."""
    if not overwritten:
        return [], new.arrival

    def rows_of(daily_rows: Import) -> pl.DataFrame:
        paths = pieces.files_holding(manifest, "imported", [daily_rows.piece], [daily_rows.ticker])
        return parquet.read_pieces(manifest.layout, "imported", paths, [daily_rows.piece])

    earlier = [
        old
        for old in imports_of(manifest, new.ticker)
        if pieces.batch_of(old.piece) in overwritten
        and new.first_date <= old.first_date <= old.last_date <= new.last_date
    ]
    if not earlier:
        return [], new.arrival
    covered, arrival, now = [], new.arrival, rows_of(new).drop("piece")
    for old in earlier:
        before = rows_of(old).drop("piece")
        if before["date"].is_in(now["date"].implode()).all():
            covered.append(old)
        if before.join(now, on=before.columns, how="anti", nulls_equal=True).is_empty():
            arrival = min(arrival, old.arrival)
    return covered, arrival


def _are_same(one: Claim, other: Claim) -> bool:
    return (one.digest, one.rows) == (other.digest, other.rows)


def _by_session(context: Context, claim: Claim) -> list[tuple[int, Claim]]:
    """The claim as one claim for each session that it reaches, cut in the lake if need be."""
    manifest, stated = context.manifest, context.settings.for_symbol(claim.symbol).market
    try:
        market = market_for(stated, claim.calendar, manifest.layout.calendars)

        def sessions(stamps: pl.Series) -> np.ndarray:
            return market.session_dates(stamps, claim.time_zone).to_physical().to_numpy()

        # A last tick on the very edge between two sessions is no claim on the second.
        ends = [claim.first_time, max(claim.first_time, claim.last_time - 1)]
        first, last = sessions(pl.Series(ends)).tolist()
    except UsageError:
        return [(claim.date, claim)]  # Measuring reports the calendar's fault.
    if first >= last:
        return [(first, claim)]

    rows = rows_of_claim(manifest, claim)
    if rows.height != claim.rows:
        return [(first, claim)]  # Its file is damaged, and it is being read again.
    return cut_claim(manifest, claim, rows, np.clip(sessions(rows["time"]), first, last))


def cut_claim(
    manifest: Manifest, claim: Claim, rows: pl.DataFrame, labels: np.ndarray
) -> list[tuple[int, Claim]]:
    """Stores the claim's rows anew as one claim for each label."""
    groups = rows.with_columns(label=labels).partition_by("label", as_dict=True, include_key=False)
    numbers = pieces.extend_batch(manifest, claim.file_id, len(groups))
    parts, frames = [], []
    for ((label,), group), piece in zip(groups.items(), numbers, strict=True):
        stamps = group["time"].to_physical().to_numpy()
        start, end = int(stamps.min()), int(stamps.max())
        part = replace(claim, piece=piece, rows=group.height, first_time=start, last_time=end)
        parts.append((label, part))
        frames.append(group.with_columns(piece=pl.lit(piece, pl.Int64)))
    if is_stored(manifest, claim):
        save_claims(manifest, [part for _, part in parts])
    drop_claims(manifest, [claim])
    written = parquet.write_data_file(manifest.layout, claim.table, pl.concat(frames))
    pieces.add_files(manifest, [written])
    return parts


def rows_of_claim(manifest: Manifest, claim: Claim) -> pl.DataFrame:
    paths = files_of_claims(manifest, [claim])
    return parquet.read_pieces(manifest.layout, claim.table, paths, [claim.piece])
