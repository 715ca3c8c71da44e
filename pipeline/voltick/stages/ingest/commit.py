"""Committing one read file: what it adds, and what of earlier readings it replaces."""

from __future__ import annotations

from dataclasses import replace

from voltick.lake import pieces, raw_changes
from voltick.lake.deliveries import readings_of, save_delivery, save_import, save_stamp
from voltick.stages.context import Context
from voltick.stages.ingest.supersede import align_claims, covered_imports, keeping_their_place
from voltick.stages.ingest.task import FileRead


def commit_file(context: Context, read: FileRead) -> None:
    manifest, delivery, run = context.manifest, read.delivery, context.run
    if read.is_unchanged:
        save_stamp(manifest, delivery)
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
    claims, old_claims = align_claims(context, arriving, overwritten)
    misread_claims, misread_imports = raw_changes.holdings(manifest, misread)
    old_claims += misread_claims
    is_promoted = context.is_told_to_win(delivery.path, delivery.replaces, earlier[-1:])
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
