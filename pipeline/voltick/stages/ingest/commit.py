"""Committing one read file: what it adds, and what of earlier readings it replaces."""

from __future__ import annotations

import shlex
from dataclasses import replace

from voltick.lake import pieces, raw_changes
from voltick.lake.claims import Claim
from voltick.lake.deliveries import readings_of, save_delivery, save_import, save_stamp
from voltick.lake.settings_file import save_settings, with_assignments
from voltick.sessions.market import DEFAULT_CALENDAR
from voltick.stages.context import Context
from voltick.stages.ingest.rolling import sparing_earlier_rows
from voltick.stages.ingest.supersede import align_claims, covered_imports, keeping_their_place
from voltick.stages.ingest.task import FileRead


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
        run.warnings.append(
            f"{delivery.path} is now read with {delivery.options}, in place of "
            f"{earlier[-1].options}."
        )
    raw_changes.drop_rejects(manifest, delivery.path)
    save_delivery(manifest, delivery)
    count = len(read.claims) + len(read.imports) + delivery.has_rejects
    pieces.add_batch(manifest, delivery.file_id, count, read.files)

    # The same bytes read with other options or a newer reader: the old reading was wrong.
    misread = {
        old.file_id for old in earlier if old.sha256 == delivery.sha256 and not read.is_supplement
    }
    overwritten = {old.file_id for old in earlier} - misread
    arrival, symbol_of = delivery.file_id, context.naming.symbol_of
    arriving = [
        replace(c, symbol=symbol_of(c.ticker, c.date), arrival=arrival) for c in read.claims
    ]
    latest = [old.file_id for old in earlier if old.sha256 == earlier[-1].sha256]
    previous = raw_changes.holdings(manifest, latest)[0]
    claims, old_claims = align_claims(context, arriving, overwritten)
    old_claims, corrected = sparing_earlier_rows(manifest, claims, old_claims, previous)
    if corrected:
        run.warnings.append(_correction(delivery.path, corrected, claims))
    misread_claims, misread_imports = raw_changes.holdings(manifest, misread)
    # Tickers outside the universe were not read this time, and keep the rows that they have.
    unread = set(delivery.skipped)
    misread_claims = [old for old in misread_claims if old.ticker not in unread]
    misread_imports = [old for old in misread_imports if old.ticker not in unread]
    old_claims += misread_claims
    if earlier and earlier[-1].reader_version < delivery.reader_version:
        claims = _on_their_old_calendar(context, claims, misread_claims)
    replaced_before = bool(earlier) and earlier[-1].replaces
    is_promoted = delivery.replaces and context.request.newly_replaces(
        delivery.path, replaced_before
    )
    if not is_promoted:
        claims = keeping_their_place(claims, old_claims, misread)
    raw_changes.replace_claims(manifest, claims, old_claims)

    raw_changes.drop_imports(manifest, misread_imports)
    first_arrivals = {old.ticker: old.arrival for old in misread_imports}
    for daily_rows in read.imports:
        new = replace(daily_rows, arrival=first_arrivals.get(daily_rows.ticker, arrival))
        covered, kept = covered_imports(manifest, new, overwritten)
        raw_changes.drop_imports(manifest, covered)
        save_import(manifest, replace(new, arrival=arrival if is_promoted else kept))


def _correction(path: str, old: list[Claim], new: list[Claim]) -> str:
    days = {(claim.ticker, claim.date) for claim in old}
    came = sum(claim.rows for claim in new if (claim.ticker, claim.date) in days)
    return (
        f"{path} has changed, and corrects {len(days):,} symbol-day(s): "
        f"{sum(claim.rows for claim in old):,} stored rows went, and {came:,} came in their place."
    )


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
            "files "
            f"are from {calendar}. To change that, run `voltick config "
            f"{shlex.quote(f'{key}={calendar}')}`."
        )
    return [replace(claim, calendar=None) if claim.symbol in moved else claim for claim in claims]
