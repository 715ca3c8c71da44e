"""The stretch of time over which a file's new version is the truth."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar

import polars as pl

Stream = TypeVar("Stream")

_ROWS_IN_A_PHRASE = 4
_FEWEST_SHARED_PHRASES = 5


class Stretch(NamedTuple):
    """Both ends belong to it."""

    first: int
    last: int

    def meets(self, other: Stretch) -> bool:
        return self.first <= other.last and other.first <= self.last


def hulls(parts: Iterable[tuple[Stream, Stretch]]) -> dict[Stream, Stretch]:
    """From each stream's first stamp to its last."""
    found: dict[Stream, Stretch] = {}
    for stream, part in parts:
        known = found.get(stream, part)
        found[stream] = Stretch(min(known.first, part.first), max(known.last, part.last))
    return found


def spans_of_truth(
    new: Mapping[Stream, Stretch], previous: Mapping[Stream, Stretch]
) -> dict[Stream, Stretch]:
    """Each stream's own span, widened over rows that were deleted from within the file's.

    A stream that starts later may only have moved on, as "the last 1,000 rows of each symbol"
    does, and a file with new symbols may be another download under the same name.
    """
    spans = dict(new)
    if not (new and previous):
        return spans
    whole = Stretch(min(one.first for one in new.values()), max(one.last for one in new.values()))
    has_moved_on = whole.first > min(one.first for one in previous.values())
    for stream, before in previous.items():
        if not before.meets(whole):
            continue
        held = Stretch(max(before.first, whole.first), min(before.last, whole.last))
        if now := new.get(stream):
            is_rolling = has_moved_on or now.last > before.last
            first = now.first if is_rolling else min(now.first, held.first)
            spans[stream] = Stretch(first, max(now.last, held.last))
        elif not has_moved_on and new.keys() <= previous.keys():
            spans[stream] = held
    return spans


def clock_shift(old: pl.DataFrame, new: pl.DataFrame, step: int) -> tuple[int, int] | None:
    """How much later ``new`` stamps the first and the last of the rows that it shares with ``old``.

    Both have a ``stamp`` and a hash of the other ``values``, in order of time. Rows are recognised
    by phrases of a few in a row that occur once on either side, so flat or periodic prices prove
    nothing. Most phrases that the shift lays over ``old`` must be found there, within ``step``.
    None if the two share no rows.
    """
    before, now = _phrases(old), _phrases(new)
    pairs = now.join(before, on="phrase", maintain_order="left")
    if pairs.is_empty():
        return None
    shifts = pairs["stamp"] - pairs["stamp_right"]
    usual = (shifts // step).mode().sort()[0] * step
    shifts = shifts.filter((shifts - usual).abs() <= step)
    laid_over = (now["stamp"] - shifts[0]).is_between(before["stamp"][0], before["stamp"][-1]).sum()
    is_whole = len(shifts) + _ROWS_IN_A_PHRASE > max(old.height, new.height)
    if is_whole or len(shifts) >= max(_FEWEST_SHARED_PHRASES, laid_over / 2):
        return shifts[0], shifts[-1]
    return None


def _phrases(rows: pl.DataFrame) -> pl.DataFrame:
    words = (pl.col("values").shift(-at).alias(str(at)) for at in range(_ROWS_IN_A_PHRASE))
    phrases = rows.select("stamp", phrase=pl.struct(words).hash()).head(1 - _ROWS_IN_A_PHRASE)
    return phrases.filter(pl.col("phrase").is_unique())
