"""Delimited text. Regular lines go straight to Polars; the others are mended or rejected."""

import re
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from voltick.inputs.cells import shown
from voltick.inputs.names import name_key
from voltick.inputs.numbers import as_numbers
from voltick.inputs.ticks import PRICES
from voltick.readers import limits
from voltick.readers.context import SourceStream
from voltick.readers.date_headings import dated_blocks, dated_lines, has_date_headings
from voltick.readers.header import (
    align_header,
    find_delimiter,
    find_header,
    find_known_header,
    has_split_decimals,
    names_another_table,
    split_line,
)
from voltick.readers.lines import Block, count_fields, data_blocks, read_blocks, squeeze_blanks
from voltick.readers.problems import EXPORT_AGAIN
from voltick.readers.table import RowBatch, SourceTable

_HEAD_BYTES = 1 << 14
_HEAD_LINES = 100
_HEAD_MAX_BYTES = 4 << 20
_HAS_DIGIT = re.compile(r"\d").search

# A spreadsheet that took each line for one cell saves it in quotation marks.
_WRAPPED = re.compile(r'"([^"]|"")*[\t;,|]([^"]|"")*"')
# Vendors sign their downloads in a last line.
_SENTENCE = re.compile(r"([A-Za-z]+:? ){2}|[^\x00-\x7f]{3}")
_NOTICE = re.compile(
    r"(?i)[\"#*\s]*(©|\(c\) |copyright\b|disclaimer\b|(data )?sources?:|(数据|资料)来源)"
)
# Text has no control characters but line ends, tabs and, rarely, a separator or padding.
_CONTROL = re.compile("[\x02-\x08\x0b\x0c\x0e-\x19\x1b-\x1e]")


def _unwrapped(block: Block) -> Block:
    data = re.sub(rb'(?m)^"|"(?=\r?$)', b"", block.data).replace(b'""', b'"')
    return Block(data, block.first_line, block.is_unterminated)


def head_lines(source: SourceStream) -> list[str]:
    lines: list[str] = []
    size = 0
    for block in read_blocks(source, _HEAD_BYTES):
        texts = block.data.decode().split("\n", _HEAD_LINES)[:-1]
        lines += [text.rstrip("\r") for text in texts]
        size += len(block.data)
        if len(lines) >= _HEAD_LINES or size > _HEAD_MAX_BYTES:
            break
    source.member.consumed = 0.0
    start = "".join(lines)[:512]
    if start.count("\0") > 32 or len(set(_CONTROL.findall(start))) > 2:
        raise source.error(
            "it is a binary file of an unknown kind", "Save it as CSV, Parquet or xlsx."
        )
    source.head = lines[:_HEAD_LINES]
    return source.head


class TextTable(SourceTable):
    delimiter: str

    def __init__(self, source: SourceStream) -> None:
        super().__init__(source)
        lines = head_lines(source)
        if not any(line.strip() for line in lines):
            raise source.error("the file is empty, or starts with empty lines only", EXPORT_AGAIN)
        self._is_wrapped = all(_WRAPPED.fullmatch(line) for line in lines if line.strip())
        if self._is_wrapped:
            source.head = lines = [line[1:-1].replace('""', '"') for line in lines]
        self._has_headings = has_date_headings(lines)
        if self._has_headings:
            source.head = lines = list(dated_lines(lines))
        known = find_known_header(lines, source.header_keys)
        stated = known[1] if known else source.options.delimiter
        self.delimiter, width = find_delimiter(lines[known[0] :] if known else lines, stated)
        self.check_width(width)
        header, self.skip_lines = (
            (known[0], known[0] + 1) if known else find_header(lines, self.delimiter, width)
        )
        rows = [split_line(line, self.delimiter) for line in lines[self.skip_lines :]]
        names = [] if header is None else split_line(lines[header], self.delimiter)
        if names and not known and names_another_table(names, rows, width):
            header = None
        self.has_header = header is not None
        if header is None:
            self.names = [str(number + 1) for number in range(width)]
        else:
            names = [name.strip() for name in names]
            self.names = align_header(names, rows, width, may_be_labelled=not known)
            self.check_width(len(self.names))
            source.check_script(self.names)
        self._written_keys = list(map(name_key, self.names))
        self._used_width = 0
        """In a ragged log, the fields that a row needs, whatever follows them."""
        fitted = (self._fit(row) for row in rows if _HAS_DIGIT("".join(row)))
        self.sample = [row for row in fitted if row is not None and row != self.names]
        is_open = self.delimiter == "," and not (self.has_header or source.options.decimal)
        if is_open and has_split_decimals(self.sample):
            raise source.error(
                "its commas seem to mark decimals as well as to part the fields",
                "Export it with semicolons between the fields. If every number is whole, pass "
                "--decimal .",
            )
        self.takes_line: Callable[[str, int], bool] = lambda text, line: False
        """A format's claim on a line that is no row, such as a trailer."""
        self.blocks: Callable[[SourceStream, int], Iterator[Block]] = data_blocks
        """A format may read them in a way that leaves out lines before they are parsed."""
        self._titles = {line for line in lines[: self.skip_lines] if line}
        above = lines[: self.skip_lines if header is None else header]
        if titles := [line for line in above if name_key(line)]:
            source.titles = titles
            source.warn(f"Passed over {len(titles)} line(s) above the table: {shown(titles[0])}.")

    def is_filler(self, text: str, line: int) -> bool:
        if not any(map(str.isalnum, text)) or text in self._titles or self.takes_line(text, line):
            return True
        if _NOTICE.match(text) or (text.startswith("#") and self.delimiter not in text):
            return True
        keys = [key for cell in split_line(text, self.delimiter) if (key := name_key(cell))]
        own = [key for key in self._written_keys if key]
        if not self.has_header or keys in (own, ["date"], ["datetime"]):
            return self.has_header
        if len(set(keys) & set(own)) >= max(2, len(own) / 2) and not set(keys) < set(own):
            cause = "a second header has other columns, or the same in another order"
            raise self.source.error(cause, "Keep the two tables in separate files.", line)
        return False

    def _fit(self, cells: list[str]) -> list[str] | None:
        """The cells at the header's width, if only unnamed, empty ones make the difference."""
        width = len(self.names)
        if len(cells) == width:
            return cells
        if 0 < self._used_width < len(cells):
            return cells[: self._used_width] + [""] * (width - self._used_width)
        named = max((place + 1 for place, name in enumerate(self.names) if name), default=width)
        if self.source.header_keys and self._written_keys[len(cells) :] == ["reason"]:
            return [*cells, ""]  # People who list days by hand leave it off, comma and all.
        # A stray delimiter shifts the later cells, even if the one it pushes out is empty.
        if named == width or len(cells) < named or any(cell.strip() for cell in cells[named:]):
            return None
        return (cells + [""] * width)[:width]

    def _raw_batches(
        self, roles: Mapping[str, int], types: Mapping[str, pl.DataType]
    ) -> Iterator[RowBatch]:
        blocks = self.blocks(self.source, self.skip_lines)
        for block in dated_blocks(blocks) if self._has_headings else blocks:
            block = _unwrapped(block) if self._is_wrapped else block
            block = squeeze_blanks(block) if self.delimiter == " " else block
            data, lines = self._regular(block, roles)
            if not len(lines):
                continue
            cells = self._parse(data, roles, types) or self._parse(data, roles, {})
            if not cells or len(next(iter(cells.values()))) != len(lines):
                cause = "the lines from here on are not delimited text"
                raise self.source.error(cause, EXPORT_AGAIN, block.first_line)
            del data
            # A zip states its entries' lengths, and LEAN's all end so.
            may_be_cut = block.is_unterminated and self.source.member.entry is None
            if may_be_cut and len(self.names) - 1 in roles.values():
                self.source.warn(
                    "The last line has no line end. If the file was cut short, its last value is "
                    f"wrong: {shown(split_line(block.text(int(lines[-1])), self.delimiter)[-1])}."
                )
            yield RowBatch(cells, self, lines, block.text)

    def _parse(
        self, data: bytes, roles: Mapping[str, int], types: Mapping[str, pl.DataType]
    ) -> dict[str, pl.Series]:
        """No cells at all if the text does not fit the types."""
        by_place = {roles[role]: dtype for role, dtype in types.items()}
        try:
            frame = pl.read_csv(
                data,
                has_header=False,
                separator=self.delimiter,
                quote_char='"' if b'"' in data else None,
                schema={f"column_{n}": by_place.get(n, pl.String) for n in range(len(self.names))},
                columns=sorted(set(roles.values())),
            )
        except pl.exceptions.PolarsError:
            return {}
        return {role: frame.get_column(f"column_{place}") for role, place in roles.items()}

    def _regular(self, block: Block, roles: Mapping[str, int]) -> tuple[bytes, NDArray[np.int64]]:
        """The block with every line at the header's width, and those lines' numbers."""
        is_kept = count_fields(block, ord(self.delimiter)) == len(self.names)
        if is_kept.all():
            return block.data, np.arange(block.first_line, block.first_line + len(is_kept))
        is_empty = block.lengths <= 1 + (block.array[block.ends - 1] == ord("\r"))
        if not self._used_width and self._is_ragged(block, is_kept, ~is_kept & ~is_empty, roles):
            self._used_width = max(roles.values()) + 1
            self.source.warn("The rows differ in length, but only after the columns that are read.")
        data = block.data
        if is_empty.any():
            data = block.array[np.repeat(~is_empty, block.lengths)].tobytes()
        ends = np.cumsum(np.where(is_empty, 0, block.lengths))
        pieces, start = [], 0
        for row in (~is_kept & ~is_empty).nonzero()[0].tolist():
            mended = self._mend(block, block.first_line + row)
            pieces += [data[start : ends[row] - block.lengths[row]], mended]
            start, is_kept[row] = ends[row], bool(mended)
        lines = (is_kept & ~is_empty).nonzero()[0] + block.first_line
        return b"".join([*pieces, data[start:]]), lines

    def _is_ragged(
        self,
        block: Block,
        is_regular: NDArray[np.bool_],
        is_odd: NDArray[np.bool_],
        roles: Mapping[str, int],
    ) -> bool:
        """Whether many rows have another width, and yet their prices are where the others' are."""
        used, places = max(roles.values()) + 1, [roles[role] for role in PRICES if role in roles]
        is_often = is_odd.sum() > max(limits.FEW_REJECTS, len(is_odd) / 20)
        if not is_often or not places or used + 1 >= len(self.names):
            return False

        def prices(is_chosen: NDArray[np.bool_]) -> pl.Series:
            lines = is_chosen.nonzero()[0][:: is_chosen.sum() // _HEAD_LINES + 1] + block.first_line
            rows = (split_line(block.text(line), self.delimiter) for line in lines.tolist())
            cells = [row[place] for row in rows if len(row) > used for place in places]
            return pl.Series(cells, dtype=pl.String)

        odd = prices(is_odd)
        # A decimal comma would split a price, and leave its whole part in place.
        if self.delimiter == "," and not odd.str.contains(".", literal=True).any():
            return False
        both = as_numbers(pl.concat([odd, prices(is_regular)])).drop_nulls().to_numpy()
        return len(both) > 0 and bool(both.max() < 2 * both.min())

    def _mend(self, block: Block, line: int) -> bytes:
        text = block.text(line)
        if not text.strip():
            return b""
        cells = split_line(text, self.delimiter)
        # In a hand-written table, a lone quotation mark is no sign of a damaged row.
        fitted = None if text.count('"') % 2 and not self.source.header_keys else self._fit(cells)
        if fitted is not None:
            quoted = ('"' + cell.replace('"', '""') + '"' if cell else "" for cell in fitted)
            return (self.delimiter.join(quoted) + "\n").encode()
        if not self.is_filler(text, line):
            reason = f"the row has {len(cells)} fields where {len(self.names)} are expected"
            if text.count('"') % 2:
                reason = "a quotation mark is not closed on its line"
            is_cut = block.is_unterminated and len(cells) <= len(self.names)
            is_cut &= not (len(cells) == 1 and _SENTENCE.match(cells[0]))
            self.reject_misfit(line, text, reason, is_cut)
        return b""
