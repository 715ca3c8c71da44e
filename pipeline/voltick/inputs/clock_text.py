"""Stamps written as text, parsed a shape at a time.

Rows of one shape have their digits in the same places, so a regular expression reads one row and
array arithmetic reads the rest. That is exact, and several times faster than a format string.
"""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.inputs.dates import UNREADABLE, DateReader

NO_DATE = UNREADABLE - 1
# JavaScript follows the offset with the zone's name. A name alone leaves the stamp as written.
_ZONE = (
    r"(?: *(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?(?: UTC| \([A-Za-z ]+\))?)"
    r"| (?P<zone_name>[A-Z]{1,3}T|MSK|[A-Z][A-Za-z]+/[A-Za-z_]+))?\s*$"
)
_PATTERNS = (
    r"^\s*(?:0 days |(?P<date>[^:\s][^:]{4,}?)(?:,? +|[T_:D-]))?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,12}))?)?"
    r" *(?P<half>[AaPp][Mm])?" + _ZONE,
    r"^\s*(?P<date>(?:19|20)\d\d-?\d\d-?\d\d)[ T_-]?(?P<hour>\d\d)(?P<minute>\d\d)"
    r"(?:(?P<second>\d\d)(?:[. ]?(?P<fraction>\d{3,9}))?)?" + _ZONE,
    # An hour alone, or a clock written without colons, as in a file's name.
    r"^\s*(?P<date>\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[/.]\d\d?[/.]\d{4})[ T_](?P<hour>\d\d?)"
    r"(?:[-.h](?P<minute>\d\d)(?:[-.](?P<second>\d\d)(?:\.(?P<fraction>\d{1,9}))?)?)?"
    r"(?:[- ]?(?P<half>[AaPp][Mm]))? *(?P<zone>Z|UTC|GMT)?\s*$",
    # Without leading zeros, as a program writes the six numbers.
    r"^\s*(?:(?P<date>[^:\s][^:]{4,}?)[ T])?(?P<hour>\d\d?):(?P<minute>\d\d?):(?P<second>\d\d?)"
    r"(?:\.(?P<fraction>\d{3,9}))?" + _ZONE,
)
_SHAPES = [re.compile(pattern.encode()) for pattern in _PATTERNS]
_MAX_WIDTH = 80
_MAX_SHAPES = 500
_CACHE_ROWS = 8192

Rows = NDArray[np.int64] | slice


@dataclass
class Clocks:
    days: NDArray[np.int64]
    """Days since 1970, ``NO_DATE`` for a time of day alone, or ``UNREADABLE``."""
    nanos: NDArray[np.int64]
    """Since midnight, less the stamp's offset from UTC."""
    is_zoned: NDArray[np.bool_]


def match_clock(text: str | bytes) -> re.Match[bytes] | None:
    data = text.encode() if isinstance(text, str) else text
    if len(data) > _MAX_WIDTH:
        return None
    return next(filter(None, (shape.match(data) for shape in _SHAPES)), None)


def parse_clocks(column: pl.Series, dates: DateReader) -> Clocks:
    count = len(column)
    clocks = Clocks(np.full(count, UNREADABLE), np.zeros(count, np.int64), np.zeros(count, bool))
    dated: list[tuple[Rows, NDArray[np.bytes_], NDArray[np.int64]]] = []
    widths = column.str.len_bytes().fill_null(0).to_numpy()
    is_uniform = widths.min() == widths.max()
    found = widths[:1] if is_uniform else np.bincount(widths.clip(max=_MAX_WIDTH + 1)).nonzero()[0]
    for width in found:
        if not 0 < width <= _MAX_WIDTH:
            continue
        has_width = widths == width
        rows: Rows = slice(None) if is_uniform else has_width.nonzero()[0]
        letters = _letters(
            column if is_uniform else column.filter(pl.Series(has_width)), int(width)
        )
        for _ in range(_MAX_SHAPES):
            shape = match_clock(letters[:, 0].tobytes())
            if shape is None:
                rows = np.arange(count)[rows]
                is_left = column.gather(rows).str.contains(_any_shape()).to_numpy().copy()
                is_left[0] = False
            else:
                is_left = ~_fits(letters, shape)
                if not is_left.any():
                    _read_shape(letters, shape, rows, clocks, dated)
                    break
                rows = np.arange(count)[rows]
                _read_shape(letters[:, ~is_left], shape, rows[~is_left], clocks, dated)
            if not is_left.any():
                break
            rows, letters = rows[is_left], letters[:, is_left]
    _read_dates(dated, dates, clocks)
    return clocks


def _any_shape() -> str:
    return "|".join(re.sub(r"\?P<\w+>", "?:", pattern) for pattern in _PATTERNS)


def _letters(column: pl.Series, width: int) -> NDArray[np.uint8]:
    """One row for each place in the text, so that later steps run over contiguous bytes."""
    as_bytes = column.cast(pl.Binary).bin.reinterpret(dtype=pl.Array(pl.UInt8, width)).to_numpy()
    letters = np.empty((width, len(column)), np.uint8)
    for start in range(0, len(column), _CACHE_ROWS):
        letters[:, start : start + _CACHE_ROWS] = as_bytes[start : start + _CACHE_ROWS].T
    return letters


def _fits(letters: NDArray[np.uint8], shape: re.Match[bytes]) -> NDArray[np.bool_]:
    parts = ("hour", "minute", "second", "fraction")
    digits = {place for part in parts for place in range(*shape.span(part))}
    fits = np.ones(letters.shape[1], bool)
    for place in range(max(shape.end("date"), 0), len(letters)):
        if place in digits:
            fits &= letters[place] - np.uint8(48) < 10
        else:
            fits &= letters[place] == shape.string[place]
    return fits


def _number(letters: NDArray[np.uint8], start: int, end: int) -> NDArray[np.int32]:
    """The digits from ``start`` to ``end``, taken in pairs because a pair fits a byte."""
    total = np.zeros(letters.shape[1], np.int32)
    if (end - start) % 2:
        total += letters[start] & 15
    for place in range(start + (end - start) % 2, end, 2):
        if place > start:
            total *= 100
        total += (letters[place] & 15) * 10 + (letters[place + 1] & 15)
    return total


def _read_shape(
    letters: NDArray[np.uint8],
    shape: re.Match[bytes],
    rows: Rows,
    clocks: Clocks,
    dated: list[tuple[Rows, NDArray[np.bytes_], NDArray[np.int64]]],
) -> None:
    hour, minute, second = (
        _number(letters, *shape.span(part)) for part in ("hour", "minute", "second")
    )
    is_sound = (hour < 24) & (minute < 60) & (second < 60)
    if not is_sound.all():
        is_sound |= (hour == 24) & (minute == 0) & (second == 0)
    if half := shape.groupdict().get("half"):
        is_sound &= (hour >= 1) & (hour <= 12)
        hour = hour % 12 + (12 if half.lower() == b"pm" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if offset := re.search(rb"([-+])(\d\d):?(\d\d)?", shape["zone"] or b""):
        ahead = int(offset[2]) * 3600 + int(offset[3] or 0) * 60
        seconds -= ahead if offset[1] == b"+" else -ahead
        is_sound &= ahead <= 14 * 3600
    start, end = shape.span("fraction")
    end = min(end, start + 9)
    nanos = np.multiply(seconds, 10**9, dtype=np.int64)
    nanos += _number(letters, start, end) * 10 ** (9 - (end - start))
    if not is_sound.all():
        rows = np.arange(len(clocks.days))[rows][is_sound]
        letters, nanos = letters[:, is_sound], nanos[is_sound]
    clocks.nanos[rows], clocks.is_zoned[rows] = nanos, bool(shape["zone"])
    if not shape["date"]:
        clocks.days[rows] = NO_DATE
    elif len(nanos):
        written = letters[: shape.end("date")]
        is_new = np.ones(len(nanos), bool)
        is_new[1:] = (written[:, 1:] != written[:, :-1]).any(axis=0)
        starts = is_new.nonzero()[0]
        texts = np.ascontiguousarray(written[:, starts].T).view(f"S{len(written)}")[:, 0]
        dated.append((rows, texts, np.diff(starts, append=len(nanos))))


def _read_dates(
    dated: list[tuple[Rows, NDArray[np.bytes_], NDArray[np.int64]]],
    dates: DateReader,
    clocks: Clocks,
) -> None:
    """All shapes' dates together, since any of them may show whether the day comes first."""
    if dated:
        known = np.unique(np.concatenate([texts for _, texts, _ in dated]))
        days = np.array(dates.read_texts([text.decode(errors="replace") for text in known]))
        for rows, texts, lengths in dated:
            clocks.days[rows] = np.repeat(days[np.searchsorted(known, texts)], lengths)
