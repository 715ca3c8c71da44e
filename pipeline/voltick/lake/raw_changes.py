"""Adding and withdrawing raw data. Call these inside a transaction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from voltick.fingerprint import fingerprint
from voltick.lake import pieces
from voltick.lake.claims import (
    Claim,
    claims_between,
    drop_claims,
    find_claims,
    save_claims,
)
from voltick.lake.deliveries import Import, count_imports, find_imports, note_unread
from voltick.lake.manifest import Manifest
from voltick.lake.measured_days import mark_claims_stale
from voltick.lake.overlap import settle
from voltick.lake.side_tables import Naming

REJECTS_ORDINAL = 0
"""Within a delivery's batch, the piece that holds its unreadable rows."""


class Holdings(NamedTuple):
    """Stored ticks and bars, and stored daily rows."""

    claims: list[Claim]
    imports: list[Import]

    def joined(self, other: Holdings) -> Holdings:
        """Each piece once."""
        return Holdings(
            list({claim.piece: claim for claim in self.claims + other.claims}.values()),
            list({rows.piece: rows for rows in self.imports + other.imports}.values()),
        )

    def without(self, tickers: Container[str]) -> Holdings:
        return Holdings(
            [claim for claim in self.claims if claim.ticker not in tickers],
            [rows for rows in self.imports if rows.ticker not in tickers],
        )


def replace_claims(manifest: Manifest, added: Sequence[Claim], removed: Sequence[Claim]) -> None:
    """Applies both changes, and marks the sessions that they make stale."""
    gone = {claim.piece for claim in removed}
    arriving: dict[tuple[str, int], list[Claim]] = defaultdict(list)
    for claim in added:
        arriving[claim.symbol, claim.date].append(claim)
    days = {*arriving, *((claim.symbol, claim.date) for claim in removed)}

    saved, stale = [], []
    for symbol, day in sorted(days):
        before = claims_between(manifest, symbol, day, day)
        after = [claim for claim in before if claim.piece not in gone] + arriving[symbol, day]
        old, new = _by_rivalry(before), _by_rivalry(after)
        for rivalry in {*old, *new}:
            if old[rivalry] == new[rivalry]:
                continue
            settled = settle(manifest, new[rivalry])
            saved += settled
            if _effect(settled) != _effect(old[rivalry]):
                stale += [*old[rivalry], *settled]
    drop_claims(manifest, removed)
    save_claims(manifest, saved)
    mark_claims_stale(manifest, stale)


def holdings(manifest: Manifest, file_ids: Iterable[int]) -> Holdings:
    """What these deliveries still have in the lake."""
    claims, imports = [], []
    for file_id in file_ids:
        claims += find_claims(manifest, "piece BETWEEN ? AND ?", *pieces.piece_range(file_id))
        imports += find_imports(manifest, "piece BETWEEN ? AND ?", *pieces.piece_range(file_id))
    return Holdings(claims, imports)


def take_out(manifest: Manifest, *held: Holdings) -> None:
    replace_claims(manifest, [], [claim for each in held for claim in each.claims])
    drop_imports(manifest, [rows for each in held for rows in each.imports])


def withdraw(manifest: Manifest, file_ids: Sequence[int]) -> None:
    take_out(manifest, held := holdings(manifest, file_ids))
    # Even where a copy takes over, the day must stop naming the withdrawn file as its source.
    mark_claims_stale(manifest, [claim for claim in held.claims if claim.is_visible])
    for file_id in file_ids:
        manifest.update("deliveries", {"status": "removed"}, file_id=file_id)


def drop_imports(manifest: Manifest, imports: Sequence[Import]) -> None:
    count_imports(manifest, imports, -1)
    manifest.execute_many("DELETE FROM imports WHERE piece = ?", [(i.piece,) for i in imports])
    pieces.kill_pieces(manifest, [daily_rows.piece for daily_rows in imports])


def drop_rejects(manifest: Manifest, path: str) -> None:
    """Forgets the unreadable rows of earlier readings of ``path``."""
    condition = "path = ? AND has_rejects"
    file_ids = manifest.column(f"SELECT file_id FROM deliveries WHERE {condition}", path)
    pieces.kill_pieces(manifest, [pieces.piece_id(id_, REJECTS_ORDINAL) for id_ in file_ids])
    manifest.execute(f"UPDATE deliveries SET has_rejects = 0 WHERE {condition}", path)


def follow_renames(manifest: Manifest, naming: Naming) -> None:
    """If the renames changed, applies them in a transaction of its own."""
    renames = fingerprint(naming.renames)
    if manifest.state("renames", fingerprint({})) != renames:
        with manifest.transaction():
            _rename_claims(manifest, naming)
            manifest.set_state("renames", renames)


def _rename_claims(manifest: Manifest, naming: Naming) -> None:
    """Moves claims to the symbols that the renames now give their tickers."""
    misnamed = [
        claim
        for claim in find_claims(manifest, "symbol != ticker")
        if naming.symbol_of(claim.ticker, claim.date) != claim.symbol
    ]
    for ticker, renames in naming.renames.items():
        for rename in renames:
            days = claims_between(manifest, ticker, rename.first_date, rename.last_date)
            misnamed += [claim for claim in days if claim.ticker == ticker != rename.symbol]
    renamed = [replace(c, symbol=naming.symbol_of(c.ticker, c.date)) for c in misnamed]
    save_claims(manifest, renamed)
    mark_claims_stale(manifest, [*misnamed, *renamed])


def _by_rivalry(claims: Iterable[Claim]) -> dict[tuple[str, str, str, str], list[Claim]]:
    """Claims whose stamps can be compared as written. Others meet when a session is measured."""
    rivals = defaultdict(list)
    for claim in claims:
        rivals[claim.stream].append(claim)
    return rivals


def _effect(claims: Iterable[Claim]) -> set[tuple[object, ...]]:
    """All that later stages can see of these claims."""
    return {
        (c.digest, c.rows, c.time_zone, c.calendar, c.hidden_until, c.conflict)
        for c in claims
        if c.is_visible or c.conflict
    }


def holdings_of_asset(manifest: Manifest, symbol: str, naming: Naming) -> Holdings:
    """The rows that are this asset's alone. A table that an alias shares with another stays."""
    shared = [rename for rename in naming.renames.get(symbol, ()) if rename.symbol != symbol]
    imports = [
        own
        for own in find_imports(manifest, "ticker = ?", symbol)
        if not any(
            own.is_attached
            or (rename.first_date <= own.last_date and own.first_date <= rename.last_date)
            for rename in shared
        )
    ]
    return Holdings(find_claims(manifest, "symbol = ?", symbol), imports)


def withdraw_rows(manifest: Manifest, held: Holdings) -> None:
    take_out(manifest, held)
    # Noted as left unread, so that the files are read for it again if it is ever wanted back.
    rows: list[Claim | Import] = [*held.claims, *held.imports]
    for file_id, ticker in {(pieces.batch_of(each.piece), each.ticker) for each in rows}:
        note_unread(manifest, file_id, ticker)
