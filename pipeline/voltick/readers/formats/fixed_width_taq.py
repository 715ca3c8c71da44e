"""Daily TAQ as NYSE wrote it until 2016, in fields of fixed width."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime

import numpy as np
import polars as pl

from voltick.inputs.cells import shown
from voltick.readers.chunk import Chunk
from voltick.readers.formats.taq import INCOMPLETE_NBBO
from voltick.readers.lines import data_blocks
from voltick.readers.problems import EXPORT_AGAIN
from voltick.readers.table import RowBatch, SourceTable
from voltick.readers.tabular import NEW_YORK, RecognisedSource, TabularSource
from voltick.readers.text_table import head_lines
from voltick.readers.ticks import TickLayout, TickReader

_HEADER = re.compile(
    rb" *[A-Z]?(\d{8})(?: +Record Count *: *(\d{1,15}))? *\r?\n(\d{12}|\d{9})[A-Z]"
)
_SHARED = {"venue": 1, "symbol": 6, "suffix": 10}
_QUOTE = {"bid": 11, "bid_size": 7, "ask": 11, "ask_size": 7, "condition": 1}
_TRADE = {"condition": 4, "size": 9, "price": 11, "_stop": 1, "correction": 2}
_QUOTE_TAIL = {"_makers and sequence": 24, "cancel": 1, "_source": 1}
_BEST = {
    "condition": 1,
    "_bid venue": 1,
    "bid": 11,
    "bid_size": 7,
    "_bid maker": 8,
    "ask": 11,
    "ask_size": 7,
}
_BEST_TAIL = re.compile(r".{27}[A-Z ]\d{18}[^\d]{8}\d{18}")
_LEAST_QUOTE_DIGITS = 36


class _FixedTable(SourceTable):
    def __init__(self, source: TabularSource, widths: Mapping[str, int], lines: list[str]) -> None:
        super().__init__(source)
        self.names, ends = list(widths), np.cumsum(list(widths.values())).tolist()
        self._spans = list(zip([0, *ends], ends, strict=False))
        self.sample = [[line[start:end] for start, end in self._spans] for line in lines]
        lengths = [len(line) for line in lines if line]
        self._length = max(max(set(lengths), key=lengths.count), ends[-1])

    def _raw_batches(
        self, roles: Mapping[str, int], types: Mapping[str, pl.DataType]
    ) -> Iterator[RowBatch]:
        for block in data_blocks(self.source, skip_lines=1):
            lengths = block.lengths - 1 - (block.array[block.ends - 1] == ord("\r"))
            for row in ((lengths != self._length) & (lengths > 0)).nonzero()[0].tolist():
                line = block.first_line + row
                reason = f"the row has {lengths[row]} characters where {self._length} are expected"
                self.reject_misfit(line, block.text(line), reason, block.is_unterminated)
            rows = (lengths == self._length).nonzero()[0]
            if not len(rows):
                continue
            texts = pl.Series([block.data.decode()]).str.split("\n").explode().gather(rows)
            cells = {}
            for role, place in roles.items():
                start, end = self._spans[place]
                cells[role] = texts.str.slice(start, end - start)
                whole = cells[role].cast(pl.Int64, strict=False) if role in types else None
                if whole is not None and not whole.has_nulls():
                    cells[role] = whole
            yield RowBatch(cells, self, rows + block.first_line, block.text)


def detect(source: TabularSource) -> RecognisedSource | None:
    match = _HEADER.match(source.magic)
    if not source.is_format("fixed_width_taq", match) or match is None:
        return None
    try:
        day = datetime.strptime(match[1].decode(), "%m%d%Y").date()
    except ValueError:
        cause = f"{shown(match[1].decode())} is not a date written mmddyyyy"
        raise source.error(cause, EXPORT_AGAIN, 1) from None
    lines, start = head_lines(source)[1:], len(match[3]) + sum(_SHARED.values())
    if not lines:
        return None
    digits = (line[start : start + _LEAST_QUOTE_DIGITS].isdigit() for line in lines)
    widths = {"time": len(match[3]), **_SHARED, **(_QUOTE if any(digits) else _TRADE)}
    tails = [line[sum(widths.values()) :] for line in lines if line]
    best_tails = sum(bool(_BEST_TAIL.match(tail)) for tail in tails)
    is_best = "bid" in widths and 2 * best_tails > len(tails)
    if is_best:
        widths = {f"_{name}" if name in _QUOTE else name: width for name, width in widths.items()}
        widths |= _QUOTE_TAIL | _BEST
        source.warn(INCOMPLETE_NBBO)
    elif "bid" in widths and min(map(len, tails)) >= sum(_QUOTE_TAIL.values()):
        widths |= _QUOTE_TAIL
    source.table = _FixedTable(source, widths, lines)
    roles = {role: place for place, role in enumerate(widths) if not role.startswith("_")}
    layout = TickLayout(
        "fixed_width_taq",
        roles,
        NEW_YORK,
        day=day,
        time_numbers="hhmmss",
        price_scale=10_000,
        constants={"is_nbbo": is_best},
    )
    reader, stated = TickReader(source, layout), match[2] and int(match[2])

    def chunks() -> Iterator[Chunk]:
        yield from reader.chunks(reader.frames())
        rows = source.rejects.rows
        if stated and stated != rows and not source.stopped_early:
            cause = f"the first line counts {stated:,} rows, but the file has {rows:,}"
            raise source.error(cause, EXPORT_AGAIN, 1)

    return reader.part(chunks)
