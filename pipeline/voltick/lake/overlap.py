"""Deciding which rows count when several files claim one symbol-day.

The verdict depends on the claims alone and not on their order of arrival, unless a delivery
is marked as replacing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import polars as pl

from voltick.inputs.bar_versions import ranked_versions
from voltick.lake import parquet
from voltick.lake.claims import Claim, files_of_claims
from voltick.lake.manifest import Manifest, day_of

Relation = Literal["apart", "agree", "complete", "disagree"]


def settle(manifest: Manifest, rivals: Sequence[Claim]) -> list[Claim]:
    """``rivals`` with their repeated, replaced or disputed rows marked as hidden."""
    claims = [replace(claim, hidden_until=None, conflict=None) for claim in rivals]
    if len(claims) < 2:
        return claims
    query = "SELECT path, replaces FROM deliveries WHERE file_id = ?"
    files = {claim: manifest.rows(query, claim.file_id)[0] for claim in claims}
    claims.sort(key=lambda c: (c.first_time, -c.last_time, -c.rows, files[c]["path"]))
    relations = {
        (earlier, later): _relation(
            manifest, earlier, later, files[earlier]["path"] == files[later]["path"]
        )
        for place, later in enumerate(claims)
        for earlier in claims[:place]
    }
    disputes = [pair for pair, relation in relations.items() if relation == "disagree"]
    by_arrival = [sorted(pair, key=lambda claim: (claim.arrival, claim.piece)) for pair in disputes]
    beaten = {old for old, new in by_arrival if files[new]["replaces"]}

    if standing := [pair for pair in disputes if beaten.isdisjoint(pair)]:
        names = sorted({files[claim]["path"] for pair in standing for claim in pair})
        note = (
            f"{' and '.join(names)} disagree about the {claims[0].table} of {claims[0].ticker} on "
            f"{day_of(claims[0].date)}, so that day is left out. Keep one with `voltick run FILE "
            "--replace`, or withdraw one with `voltick remove FILE`."
        )
        return [replace(claim, hidden_until=claim.last_time, conflict=note) for claim in claims]

    def hidden_until(claim: Claim) -> int | None:
        if claim in beaten:
            return claim.last_time
        # Both versions of an unfinished bar go on to cleaning, which keeps the complete one.
        repeated = (
            earlier.last_time - (1 if relations[earlier, claim] == "complete" else 0)
            for earlier in claims
            if earlier not in beaten and relations.get((earlier, claim)) in ("agree", "complete")
        )
        return max(repeated, default=None)

    return [replace(claim, hidden_until=hidden_until(claim)) for claim in claims]


def _relation(manifest: Manifest, earlier: Claim, later: Claim, is_one_file: bool) -> Relation:
    # Where two versions of a file meet in one stamp, its rows have been shared out between them.
    if not earlier.overlaps(later) or (
        is_one_file and later.first_time in (earlier.last_time, later.last_time)
    ):
        return "apart"
    if earlier.contents == later.contents:
        return "agree"
    start, end = later.first_time, min(earlier.last_time, later.last_time)
    surplus = surplus_rows(*(_rows_between(manifest, one, start, end) for one in (earlier, later)))
    # Files that meet inside one stamp are two parts of it, unless both hold just the same rows.
    only_touch = earlier.first_time < earlier.last_time == later.first_time < later.last_time
    if only_touch and surplus.height and earlier.table != "bars":
        return "apart"
    # An extract may have been cut in the middle of a stamp that several rows share.
    cut_off = (pl.col("count") > 0) & pl.col("time").is_in([start, end])
    if surplus.filter(~cut_off).is_empty():
        return "agree"
    if earlier.table == "bars" and _is_unfinished(
        surplus.filter(~cut_off | (pl.col("time") == end)), end
    ):
        return "complete" if end == earlier.last_time else "agree"
    return "disagree"


def _is_unfinished(surplus: pl.DataFrame, end: int) -> bool:
    """Whether all that differs is a last bar that one file holds in an earlier version."""
    if surplus.height != 2 or (surplus["time"] != end).any():
        return False
    ranked, reverse = (
        ranked_versions(rows, ["time"], "volume") for rows in (surplus, surplus.reverse())
    )
    is_plain = ranked["is_complete"].equals(reverse["is_complete"].reverse())
    return is_plain and not ranked["is_disputed"].any()


def surplus_rows(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """The rows that the two do not hold equally often, with the ``count`` by which ours lead."""
    signed = pl.concat([ours.with_columns(count=1), theirs.with_columns(count=-1)])
    return signed.group_by(ours.columns).agg(pl.sum("count")).filter(pl.col("count") != 0)


def rows_of_claim(manifest: Manifest, claim: Claim) -> pl.DataFrame:
    paths = files_of_claims(manifest, [claim])
    return parquet.read_pieces(manifest.layout, claim.table, paths, [claim.piece])


def _rows_between(manifest: Manifest, claim: Claim, start: int, end: int) -> pl.DataFrame:
    return (
        rows_of_claim(manifest, claim)
        .drop("symbol", "date", "time_zone", "piece")
        .with_columns(pl.col("time").to_physical())
        .filter(pl.col("time").is_between(start, end))
    )
