"""Committing one read file: what it adds, and what of earlier readings it replaces."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from dataclasses import replace

from voltick.lake import pieces, raw_changes
from voltick.lake.claims import Claim
from voltick.lake.deliveries import (
    Delivery,
    Import,
    readings_of,
    save_delivery,
    save_import,
    save_stamp,
)
from voltick.lake.raw_changes import Holdings
from voltick.lake.removals import note_removal
from voltick.lake.settings_file import save_settings, with_assignments
from voltick.sessions.market import DEFAULT_CALENDAR
from voltick.stages.context import Context
from voltick.stages.ingest.cuts import cut_where_contested
from voltick.stages.ingest.task import FileRead
from voltick.stages.ingest.versions import Displaced, displaced_by


def commit_file(context: Context, read: FileRead) -> None:
    manifest, delivery, run = context.manifest, read.delivery, context.run
    if read.is_unchanged:
        save_stamp(manifest, delivery)
        if delivery.status == "refused":
            run.warnings.append(f"Still refused: {delivery.note}")
        return
    if delivery.status == "removed":
        save_delivery(manifest, delivery)
        return
    if delivery.status != "loaded":
        save_delivery(manifest, delivery)
        (run.failures if read.has_failed else run.warnings).append(str(delivery.note))
        return

    run.files_read += 1
    if delivery.note:
        run.warnings.append(f"{delivery.path}: {delivery.note}")
    earlier = [old for old in readings_of(manifest, delivery.path) if old.status == "loaded"]
    if earlier and earlier[-1].options != delivery.options:
        run.warnings.append(_other_options(context, delivery, earlier))
    raw_changes.drop_rejects(manifest, delivery.path)
    save_delivery(manifest, delivery)
    count = len(read.claims) + len(read.imports) + delivery.has_rejects
    pieces.add_batch(manifest, delivery.file_id, count, read.files)
    _take_place_of(context, read, earlier)


def _take_place_of(context: Context, read: FileRead, earlier: Sequence[Delivery]) -> None:
    """Stores the reading's rows, and withdraws what they replace of the file's earlier ones."""
    manifest, delivery, symbol_of = context.manifest, read.delivery, context.naming.symbol_of
    # The same bytes read with other options or a newer reader: the old reading was wrong.
    same_bytes = {old.file_id for old in earlier if old.sha256 == delivery.sha256}
    latest = {old.file_id for old in earlier if old.sha256 == earlier[-1].sha256}
    misread_ids = set() if read.is_supplement else same_bytes
    arrival = delivery.file_id
    claims = [replace(c, symbol=symbol_of(c.ticker, c.date), arrival=arrival) for c in read.claims]
    imports = [replace(rows, arrival=arrival) for rows in read.imports]
    claims = cut_where_contested(manifest, context.settings, claims)
    # Tickers outside the universe were not read this time, and keep the rows that they have.
    misread, previous = (
        raw_changes.holdings(manifest, file_ids).without(set(delivery.skipped))
        for file_ids in (misread_ids, latest - same_bytes)
    )
    new, older = Holdings(claims, imports), {old.file_id for old in earlier} - misread_ids
    is_read_again = bool(latest) and latest <= misread_ids
    displaced = displaced_by(manifest, context.settings, new, older, previous, is_read_again)
    if any(misread) and earlier[-1].options != delivery.options:
        # The new options may be the mistake, and the file overwritten before that is seen.
        kept = misread.joined(displaced.corrected)
        note_removal(manifest, "correction", delivery.path, kept, reading_of=delivery.sha256)
    elif displaced.lost_rows:
        note_removal(manifest, "correction", delivery.path, displaced.corrected)
    if displaced.lost_rows:
        context.run.warnings.append(_correction(context, delivery.path, displaced.lost_rows))

    if earlier and earlier[-1].reader_version < delivery.reader_version:
        claims = _on_their_old_calendar(context, claims, misread.claims)
    replaced_before = bool(earlier) and earlier[-1].replaces
    if not (delivery.replaces and context.request.newly_replaces(delivery.path, replaced_before)):
        claims = _in_their_old_turn(claims, displaced, misread)
        imports = _tables_in_their_old_turn(imports, displaced, misread)
    raw_changes.replace_claims(manifest, claims, displaced.going.claims + misread.claims)
    raw_changes.drop_imports(manifest, displaced.going.imports + misread.imports)
    for rows in imports:
        save_import(manifest, rows)
    if _ends_earlier(new, raw_changes.holdings(manifest, latest - same_bytes), previous):
        name = shlex.quote(delivery.path)
        context.run.warnings.append(
            f"{delivery.path} now ends earlier, and the stored rows after its end stay. To keep "
            f"only what it holds now, run `voltick remove {name} --history` and load it again."
        )


def _ends_earlier(new: Holdings, left: Holdings, previous: Holdings) -> bool:
    """Whether the new version stops inside the last one, of which later rows are ``left``."""

    def stamps(held: Holdings) -> list[int]:
        ticks = [end for claim in held.claims for end in (claim.first_time, claim.last_time)]
        return ticks or [end for rows in held.imports for end in (rows.first_date, rows.last_date)]

    now, before, kept = stamps(new), stamps(previous), stamps(left)
    return bool(now and kept) and min(before) <= max(now) < max(kept)


def _other_options(context: Context, delivery: Delivery, earlier: Sequence[Delivery]) -> str:
    told = (
        f"{delivery.path} is now read with {delivery.options}, in place of {earlier[-1].options}."
    )
    overwritten = (old.file_id for old in earlier if old.sha256 != delivery.sha256)
    if any(raw_changes.holdings(context.manifest, overwritten)):
        told += " The rows that only its earlier versions held stay as they were read."
    return told


def _correction(context: Context, path: str, lost_rows: int) -> str:
    told = f"{path} has changed, and revises or deletes {lost_rows:,} stored row(s)."
    if days := context.settings.refresh.keep_superseded_days:
        told += f" For {days:g} day(s), `voltick restore {shlex.quote(path)}` brings them back."
    return told


def _in_their_old_turn(claims: list[Claim], displaced: Displaced, misread: Holdings) -> list[Claim]:
    """Rows that are merely read again arrive no later than they first did, so that they cannot
    undo a correction that came in between."""
    arrivals: dict[tuple[object, ...], int] = {}
    for old in sorted(displaced.going.claims, key=lambda claim: -claim.arrival):
        arrivals[old.ticker, old.date, old.source, old.digest] = old.arrival
    for old in sorted(misread.claims, key=lambda claim: -claim.arrival):
        arrivals[old.ticker, old.date, old.source] = old.arrival

    def arrival(claim: Claim) -> int:
        day = claim.ticker, claim.date, claim.source
        return min(arrivals.get(key, claim.arrival) for key in (day, (*day, claim.digest)))

    return [replace(claim, arrival=arrival(claim)) for claim in claims] if arrivals else claims


def _tables_in_their_old_turn(
    imports: list[Import], displaced: Displaced, misread: Holdings
) -> list[Import]:
    """The same for daily rows that are read again, or only added to."""
    revised = {rows.ticker for rows in displaced.corrected.imports}
    repeated = displaced.going.without(revised).imports + misread.imports
    arrivals = {old.ticker: old.arrival for old in sorted(repeated, key=lambda old: -old.arrival)}
    return [replace(rows, arrival=arrivals.get(rows.ticker, rows.arrival)) for rows in imports]


def _on_their_old_calendar(
    context: Context, claims: list[Claim], before: list[Claim]
) -> list[Claim]:
    """A newer reader may know the market. An asset that exists keeps its own, in the settings."""
    unplaced = {claim.symbol for claim in before if claim.calendar is None}
    known = {
        claim.symbol: claim.calendar
        for claim in claims
        if claim.calendar and claim.symbol in unplaced
    }
    moved = {
        name: own
        for name, own in known.items()
        if not context.settings.for_symbol(name).market.is_set
    }
    path = context.manifest.layout.settings
    for symbol, calendar in moved.items():
        key = f"symbols.{symbol}.market.calendar"
        save_settings(path, with_assignments(path, [f"{key}={DEFAULT_CALENDAR}"]))
        context.run.warnings.append(
            f"{symbol} stays on {DEFAULT_CALENDAR}, which is now in its settings, although its "
            f"files are from {calendar}. To change that, run "
            f"`voltick config {shlex.quote(f'{key}={calendar}')}`."
        )
    return [replace(claim, calendar=None) if claim.symbol in moved else claim for claim in claims]
