"""A byte stream as blocks of whole UTF-8 lines, and the count of fields on each line."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from voltick.readers import limits
from voltick.readers.context import SourceStream
from voltick.readers.encoding import utf8_pieces
from voltick.readers.tall_cells import flattened

_NEWLINE, _RETURN, _QUOTE, _BLANK, _TAB = b'\n\r" \t'
_CACHE_BYTES = 1 << 18
_MAX_LINES = 1 << 20


@dataclass
class Block:
    """Whole lines, each ending in a line feed."""

    data: bytes
    first_line: int
    is_unterminated: bool = False
    """The file ended without the last line feed."""

    @cached_property
    def array(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)

    @cached_property
    def ends(self) -> NDArray[np.int64]:
        words = _marks(self.array, _NEWLINE).view("<u4")
        filled = (words != 0).nonzero()[0]
        marks = words[filled]
        below = marks - 1
        if (marks & below).any():
            return (self.array == _NEWLINE).nonzero()[0]
        # No 32 bytes hold two line ends, so the bits below each tell its place.
        return filled * 32 + np.bitwise_count(below)

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        """Bytes on each line, with its line feed."""
        return np.diff(self.ends, prepend=-1)

    def text(self, line: int) -> str:
        row = line - self.first_line
        end = self.ends[row]
        return self.data[end + 1 - self.lengths[row] : end].decode(errors="replace").rstrip("\r")


def _marks(array: NDArray[np.uint8], byte: int) -> NDArray[np.uint8]:
    """A bit for each place, set where ``byte`` stands, filled up to whole words of 64."""
    bits = np.zeros((len(array) // 64 + 1) * 8, np.uint8)
    for at in range(0, len(array), _CACHE_BYTES):
        packed = np.packbits(array[at : at + _CACHE_BYTES] == byte, bitorder="little")
        bits[at // 8 : at // 8 + len(packed)] = packed
    return bits


def read_blocks(source: SourceStream, size: int, skip_lines: int = 0) -> Iterator[Block]:
    line = 1
    pieces = _whole_lines(source, limits.BLOCK_BYTES if source.header_keys else size)
    try:
        for data, is_unterminated in flattened(pieces) if source.header_keys else pieces:
            start = 0
            while line <= skip_lines and start < len(data):
                start, line = data.index(b"\n", start) + 1, line + 1
            if start == len(data):
                continue
            for block in _bounded(Block(data[start:], line, is_unterminated)):
                longest = int(block.lengths.argmax())
                if block.lengths[longest] > limits.MAX_LINE_BYTES:
                    cause = f"the line is longer than {limits.MAX_LINE_BYTES:,} bytes"
                    remedy = "Check that this is a table with one row a line."
                    raise source.error(cause, remedy, line + longest)
                line += len(block.ends)
                yield block
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object.count(b"\n", 0, error.start)
        cause = f"the text is not valid {source.encoding}, or is cut short"
        raise source.encoding_error(cause, line) from None


def data_blocks(
    source: SourceStream, skip_lines: int = 0, size: int | None = None
) -> Iterator[Block]:
    """All blocks, or for a preview only the first."""
    for number, block in enumerate(read_blocks(source, size or limits.BLOCK_BYTES, skip_lines)):
        if source.is_preview and number and not block.is_unterminated:
            source.stopped_early = True
            return
        yield block


def _bounded(block: Block) -> Iterator[Block]:
    """A block of very short lines in parts, since work and memory go by the line."""
    if len(block.ends) <= _MAX_LINES:
        yield block
        return
    cuts = [0, *(block.ends[_MAX_LINES - 1 : -1 : _MAX_LINES] + 1).tolist(), len(block.data)]
    del block.ends
    for number in range(len(cuts) - 1):
        part = block.data[cuts[number] : cuts[number + 1]]
        yield Block(part, block.first_line + number * _MAX_LINES)


def _whole_lines(source: SourceStream, size: int) -> Iterator[tuple[bytes, bool]]:
    rest, ends_with_return = b"", None
    for piece in utf8_pieces(source, size):
        if ends_with_return is None:
            piece = piece.removeprefix(codecs.BOM_UTF8)
            if b"\n" in piece or b"\r" in piece[:-1]:
                ends_with_return = b"\n" not in piece.rstrip(b"\n") and b"\r" in piece.rstrip()
        if ends_with_return:
            piece = piece.replace(b"\r", b"\n")
        cut = piece.rfind(b"\n") + 1
        if cut:
            whole = b"".join((rest, memoryview(piece)[:cut])) if rest else piece[:cut]
            rest, piece = piece[cut:], b""
            yield whole, False
        else:
            rest += piece
        if len(rest) > limits.MAX_LINE_BYTES:
            break
    if rest.strip(b"\x1a"):
        yield rest[: limits.MAX_LINE_BYTES + 1] + b"\n", True


def squeeze_blanks(block: Block) -> Block:
    """The same lines with one blank between fields and none around them."""
    array = block.array[block.array != _RETURN]
    array[array == _TAB] = _BLANK
    previous = np.concatenate(([_NEWLINE], array[:-1]), dtype=np.uint8, casting="unsafe")
    array = array[(array != _BLANK) | ((previous != _BLANK) & (previous != _NEWLINE))]
    return Block(array.tobytes().replace(b" \n", b"\n"), block.first_line, block.is_unterminated)


def count_fields(block: Block, delimiter: int) -> NDArray[np.int64]:
    """Fields on each line; -1 where its quotation marks are not those of plain CSV.

    Polars pads short rows and drops the tail of long ones without a word, so every line is
    counted before it is parsed. Counting set bits keeps this to a tenth of the parse.
    """
    array, ends = block.array, block.ends
    words = _marks(array, delimiter).view("<u8")
    through_word = np.cumsum(np.bitwise_count(words), dtype=np.int32)

    def before(places: NDArray[np.int64]) -> NDArray[np.int64]:
        word = places >> 6
        return through_word[word] - np.bitwise_count(words[word] >> (places & 63).view(np.uint64))

    counts = np.diff(before(ends), prepend=0) + 1
    if b'"' not in block.data:
        return counts
    quotes = (array == _QUOTE).nonzero()[0]
    rows = np.searchsorted(ends, quotes)
    is_irregular = np.bincount(rows, minlength=len(ends)) % 2 == 1
    paired = ~is_irregular[rows]
    opening, closing, rows = quotes[paired][::2], quotes[paired][1::2], rows[paired][::2]
    edges = np.zeros(256, bool)
    edges[[delimiter, _NEWLINE, _QUOTE]] = True
    following = array[closing + 1]
    ends_line = (following == _RETURN) & (closing + 2 == ends[rows])
    is_irregular[rows[~(edges[array[opening - 1]] & (edges[following] | ends_line))]] = True
    counts -= np.bincount(rows, before(closing) - before(opening), len(ends)).astype(np.int64)
    counts[is_irregular] = -1
    return counts
