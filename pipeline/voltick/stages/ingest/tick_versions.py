"""Which stored ticks and bars a new version of their file takes the place of."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import polars as pl

from voltick.lake.claims import Claim, claims_between
from voltick.lake.manifest import Manifest
from voltick.lake.overlap import rows_of_claim, surplus_rows
from voltick.lake.pieces import DamagedFile
from voltick.lake.settings import Settings
from voltick.stages.ingest.cuts import cut_at_sessions, cut_claim, sessions_of
from voltick.stages.ingest.spans import Stretch, clock_shift, hulls, spans_of_truth

_SECOND = 10**9
_DAY = 86_400 * _SECOND
_ROWS_COMPARED, _STREAMS_COMPARED = 1000, 5
_ROWS_THAT_RULE_OUT_TIES = 20
_LABELS = ("symbol", "date", "time", "time_zone", "piece")
_BEFORE, _GOING, _AFTER = range(3)


def displaced_claims(
    manifest: Manifest,
    settings: Settings,
    new: Sequence[Claim],
    older: Collection[int],
    previous: Sequence[Claim],
    is_read_again: bool,
) -> Iterator[list[tuple[Claim, int]]]:
    """For each stream, the claims of the deliveries ``older`` that go, in order of time, each with
    the number of its rows that ``new`` lacks. A claim of which only a part goes is cut first."""
    now, before = (hulls((c.stream, _stretch(c)) for c in claims) for claims in (new, previous))
    arriving: dict[tuple[str, ...], list[Claim]] = {stream: [] for stream in now | before}
    symbols: dict[str, set[str]] = {}
    for claim in sorted(new, key=_stretch):
        arriving[claim.stream].append(claim)
    for claim in (*new, *previous):
        symbols.setdefault(claim.ticker, {claim.ticker}).add(claim.symbol)
    taken = {claim.piece for claim in new}
    spans, has_shift = spans_of_truth(now, before), False
    # A file has one clock, so its largest streams tell whether any that lies apart has shifted.
    largest_first = sorted(spans, key=lambda stream: -sum(one.rows for one in arriving[stream]))
    for place, stream in enumerate(largest_first):
        span = spans[stream]
        ticker, source = stream[:2]
        dates = span.first // _DAY - 1, span.last // _DAY + 1
        stored = [
            claim
            for symbol in symbols[ticker]
            for claim in claims_between(manifest, symbol, *dates)
            if claim.file_id in older and claim.piece not in taken
            if (claim.ticker, claim.source) == (ticker, source)
        ]
        alike = [claim for claim in stored if claim.stream == stream]
        if is_read_again:  # What only touches it was left there by its first reading.
            alike = [c for c in alike if span.first != c.last_time and span.last != c.first_time]
        if place >= _STREAMS_COMPARED and not has_shift:
            alike = alike if any(span.meets(_stretch(claim)) for claim in alike) else []
        comparison = _Comparison(manifest, arriving[stream], alike, span)
        going, has_shift = comparison.going(), has_shift or any(comparison.shifts)
        if not is_read_again:
            others = [claim for claim in stored if claim.stream not in now]
            others = [claim for claim in others if claim.stream != stream]
            going += _in_their_sessions(manifest, settings, others, arriving[stream])
        taken.update(claim.piece for claim, _ in going)
        yield sorted(going, key=lambda pair: _stretch(pair[0]))


def _stretch(claim: Claim) -> Stretch:
    return Stretch(claim.first_time, claim.last_time)


def _in_their_sessions(
    manifest: Manifest, settings: Settings, old: Sequence[Claim], new: Sequence[Claim]
) -> list[tuple[Claim, int]]:
    """Rows on another clock, or bars of another length, can be compared by session alone."""
    held = {day for claim in new for day in sessions_of(manifest, settings, claim)} if old else ()
    parts = (part for claim in old for part in cut_at_sessions(manifest, settings, claim))
    return [(claim, claim.rows) for session, claim in parts if session in held]


@dataclass
class _Edge:
    """The new version's rows at its first or last stamp, which it may share with older rows."""

    unmatched: Counter[int]
    stamps: pl.Series
    """Those of its whole date."""

    def kept(self, values: list[int], may_go_on: bool) -> list[int]:
        """The places of those among the stored rows of this stamp that the file was cut off from.

        Any other new row revises a stored one, unless the stored rows may simply go on in it.
        """
        spare = []
        for place in reversed(range(len(values))):
            if self.unmatched[values[place]]:
                self.unmatched[values[place]] -= 1
            else:
                spare.append(place)
        revised = 0 if may_go_on else min(self.unmatched.total(), len(spare))
        self.unmatched = Counter(list(self.unmatched.elements())[revised:])
        return spare[revised:]


class _Comparison:
    """One stream of a new version, in order of time, beside the stored claims near it."""

    def __init__(
        self, manifest: Manifest, new: Sequence[Claim], stored: Sequence[Claim], span: Stretch
    ) -> None:
        self._manifest, self._new, self._stored, self._span = manifest, new, stored, span
        self._hashed = lru_cache(maxsize=4)(partial(_hashed_rows, manifest))
        self._repeated = {claim.contents for claim in new} & {claim.contents for claim in stored}
        head, tail = self._shift(0), self._shift(-1)
        self.shifts = (
            head if head is not None else tail or 0,
            tail if tail is not None else head or 0,
        )
        self._as_stored = Stretch(span.first - self.shifts[0], span.last - self.shifts[1])
        self._edges: dict[int, _Edge] = {}

    def going(self) -> list[tuple[Claim, int]]:
        """The latest delivery's rows are matched first."""
        going = []
        for old in sorted(self._stored, key=lambda claim: -claim.piece):
            if old.contents in self._repeated:
                going.append((old, 0))
                self._edges |= dict.fromkeys(
                    _stretch(old), _Edge(Counter(), pl.Series(dtype=pl.Int64))
                )
            elif self._span.meets(_stretch(old)) or self._as_stored.meets(_stretch(old)):
                going += self._part_that_goes(old)
        return going

    def _shift(self, end: int) -> int | None:
        """The clock's correction at the first (0) or last (-1) stamp, if older rows lie beyond."""
        stamp, outward = self._span[end], 1 if end else -1
        beyond = (_stretch(claim)[end] for claim in self._stored)
        if not (self._new and any((other - stamp) * outward > 0 for other in beyond)):
            return None
        if self._new[end].contents in self._repeated:
            return 0
        inward = self._new[::-1] if end else self._new
        enough = np.searchsorted(np.cumsum([claim.rows for claim in inward]), _ROWS_COMPARED) + 1
        outermost = sorted(inward[: int(enough)], key=_stretch)
        reach = Stretch(outermost[0].first_time - _DAY, outermost[-1].last_time + _DAY)
        if not (near := [claim for claim in self._stored if reach.meets(_stretch(claim))]):
            return None
        try:
            old, new = (
                pl.concat(map(self._hashed, claims)).sort("stamp", maintain_order=True)
                for claims in (sorted(near, key=_stretch), outermost)
            )
        except DamagedFile:
            return None  # Yesterday's damage must not keep today's rows out.
        shifts = clock_shift(old, new, _SECOND)
        # Whole days apart, they are more likely a vendor's filler for a holiday.
        return shifts[end] if shifts and abs(shifts[end]) < _DAY else None

    def _part_that_goes(self, old: Claim) -> list[tuple[Claim, int]]:
        rows, (first, last) = self._hashed(old), self._as_stored
        stamps = rows["stamp"].to_numpy()
        labels = _sides(stamps, self._as_stored)
        for stamp, (end, side) in {last: (-1, _AFTER), first: (0, _BEFORE)}.items():
            if len(at := np.flatnonzero(stamps == stamp)) and (edge := self._edge(stamp, end)):
                has_ties = old.table != "bars" and _may_have_ties(rows["stamp"], edge.stamps)
                touches = old.last_time == first or old.first_time == last
                at = at[::-1] if end else at
                values = rows["values"].gather(at).to_list()
                labels[at[edge.kept(values, has_ties and touches)]] = side
        if any(self.shifts):  # The span as it is stamped now may lie apart from the stored one.
            own = _sides(stamps, self._span)
            labels = np.where(own == _GOING, _GOING, labels) + 3 * own
        return self._cut(old, labels)

    def _cut(self, old: Claim, labels: np.ndarray) -> list[tuple[Claim, int]]:
        """Each label marks an unbroken stretch, which goes if it is ``_GOING`` modulo 3."""
        if not (going := [label for label in np.unique(labels) if label % 3 == _GOING]):
            return []
        rows, parts = self._hashed(old), {going[0]: old}
        same_day = (self._hashed(claim) for claim in self._new if claim.date == old.date)
        new = pl.concat([rows.clear(), *same_day])
        if (labels != going[0]).any():
            parts = dict(cut_claim(self._manifest, old, rows_of_claim(self._manifest, old), labels))
        surplus = (surplus_rows(rows.filter(labels == label), new)["count"] for label in going)
        return [
            (parts[label], int(one.clip(0).sum()))
            for label, one in zip(going, surplus, strict=True)
        ]

    def _edge(self, stored_stamp: int, end: int) -> _Edge | None:
        if self._new and stored_stamp not in self._edges:
            rows = self._hashed(self._new[end])
            if values := Counter(rows.filter(stamp=self._span[end])["values"]):
                self._edges[stored_stamp] = _Edge(values, rows["stamp"])
        return self._edges.get(stored_stamp)


def _sides(stamps: np.ndarray, span: Stretch) -> np.ndarray:
    return np.select([stamps < span.first, stamps > span.last], [_BEFORE, _AFTER], _GOING)


def _may_have_ties(*stamps: pl.Series) -> bool:
    """Whether rows may share a stamp. Where many never do, a stamp names one row."""
    count = sum(map(len, stamps))
    return count < _ROWS_THAT_RULE_OUT_TIES or sum(each.n_unique() for each in stamps) < count


def _hashed_rows(manifest: Manifest, claim: Claim) -> pl.DataFrame:
    rows = rows_of_claim(manifest, claim)
    return pl.DataFrame(
        {"stamp": rows["time"].to_physical(), "values": rows.drop(_LABELS).hash_rows()}
    )
