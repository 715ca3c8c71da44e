"""Cutting a claim into several, so that a part of it can be replaced."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from voltick.errors import UsageError
from voltick.lake import parquet, pieces
from voltick.lake.claims import Claim, claims_between, drop_claims, is_claim_stored, save_claims
from voltick.lake.deliveries import replacing_file_ids
from voltick.lake.manifest import Manifest
from voltick.lake.overlap import rows_of_claim
from voltick.lake.settings import Settings
from voltick.sessions import market_for


def cut_where_contested(
    manifest: Manifest, settings: Settings, claims: Sequence[Claim]
) -> list[Claim]:
    """The arriving claims, cut at the sessions' edges wherever a replacing file meets another.

    A claim covers a calendar date, and where sessions cross midnight that holds parts of two.
    Replacing one session must take nothing from its neighbours, so the stored claims are cut too.
    """
    if not (replacing := replacing_file_ids(manifest)):
        return list(claims)
    by_day = defaultdict(list)
    for claim in claims:
        by_day[claim.ticker, claim.symbol, claim.date, claim.source].append(claim)
    arriving: list[Claim] = []
    for (ticker, symbol, day, source), new in by_day.items():
        stored = claims_between(manifest, symbol, day, day)
        old = [claim for claim in stored if (claim.ticker, claim.source) == (ticker, source)]
        both = [*new, *old]
        is_copy = len({claim.contents for claim in both}) == 1
        if old and not is_copy and any(claim.file_id in replacing for claim in both):
            for claim in old:
                cut_at_sessions(manifest, settings, claim)
            new = [part for claim in new for _, part in cut_at_sessions(manifest, settings, claim)]
        arriving += new
    return arriving


def sessions_of(manifest: Manifest, settings: Settings, claim: Claim) -> range:
    """The dates of the sessions that the claim reaches."""
    # A last tick on the very edge between two sessions is no claim on the second.
    ends = pl.Series([claim.first_time, max(claim.first_time, claim.last_time - 1)])
    try:
        first, last = _session_dates(manifest, settings, claim, ends).tolist()
    except UsageError:
        first = last = claim.date  # Measuring reports the calendar's fault.
    return range(first, max(first, last) + 1)


def cut_at_sessions(
    manifest: Manifest, settings: Settings, claim: Claim
) -> list[tuple[int, Claim]]:
    """The claim as one claim for each session that it reaches, cut in the lake if need be."""
    sessions = sessions_of(manifest, settings, claim)
    # Fewer rows mean that its file is damaged, and is being read again.
    if len(sessions) == 1 or (rows := rows_of_claim(manifest, claim)).height != claim.rows:
        return [(sessions[0], claim)]
    dates = _session_dates(manifest, settings, claim, rows["time"])
    return cut_claim(manifest, claim, rows, np.clip(dates, sessions[0], sessions[-1]))


def _session_dates(
    manifest: Manifest, settings: Settings, claim: Claim, stamps: pl.Series
) -> np.ndarray:
    stated = settings.for_symbol(claim.symbol).market
    market = market_for(stated, claim.calendar, manifest.layout.calendars)
    return market.session_dates(stamps, claim.time_zone).to_physical().to_numpy()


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
    if is_claim_stored(manifest, claim):
        save_claims(manifest, [part for _, part in parts])
    drop_claims(manifest, [claim])
    written = parquet.write_data_file(manifest.layout, claim.table, pl.concat(frames))
    pieces.add_files(manifest, [written])
    return parts
