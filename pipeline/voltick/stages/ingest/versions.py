"""What one version of a file takes from the others. Call it inside a transaction.

Within its span a version is the truth. Stored rows outside that span stay, unless it holds the
same rows at shifted stamps.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

from voltick.lake.manifest import Manifest
from voltick.lake.raw_changes import Holdings
from voltick.lake.settings import Settings
from voltick.stages.ingest.table_versions import displaced_imports
from voltick.stages.ingest.tick_versions import displaced_claims


@dataclass
class Displaced:
    """The stored rows that go. They are still in the lake."""

    going: Holdings = field(default_factory=lambda: Holdings([], []))
    corrected: Holdings = field(default_factory=lambda: Holdings([], []))
    """Those kept for ``restore``, since the new version does not simply repeat them."""
    lost_rows: int = 0
    """The ticks, bars and daily lines that it revises or lacks."""


def displaced_by(
    manifest: Manifest,
    settings: Settings,
    new: Holdings,
    older: Collection[int],
    previous: Holdings | None = None,
    is_read_again: bool = False,
) -> Displaced:
    """``older`` are the deliveries that give way, and ``previous`` what the file held last."""
    found, previous = Displaced(), previous or Holdings([], [])
    if not older:
        return found
    streams = displaced_claims(
        manifest, settings, new.claims, older, previous.claims, is_read_again
    )
    for stream in streams:
        claims = [claim for claim, _ in stream]
        found.going.claims.extend(claims)
        found.lost_rows += sum(lost for _, lost in stream)
        # Restored rows are a version in their turn, so they must have no hole.
        if changed := [place for place, (_, lost) in enumerate(stream) if lost]:
            found.corrected.claims.extend(claims[changed[0] : changed[-1] + 1])
    imports = displaced_imports(manifest, new.imports, older, previous.imports)
    revised = {rows.ticker for rows, lost in imports if lost}
    found.going.imports.extend(rows for rows, _ in imports)
    found.corrected.imports.extend(rows for rows, _ in imports if rows.ticker in revised)
    found.lost_rows += sum(lost for _, lost in imports)
    return found
