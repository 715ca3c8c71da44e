"""Finding the lines of Daily TAQ whose symbols are not wanted, without parsing them.

Such a line starts with 15 digits, ``|``, the venue, ``|`` and the symbol. Every line is looked at,
so the file need not be sorted, and one of any other shape is left to the parser.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from voltick.inputs.symbols import plain_symbol
from voltick.readers import limits
from voltick.readers.context import SourceStream
from voltick.readers.lines import Block, data_blocks

_LOOKS_PER_BLOCK = 8
"""Lines are looked at in stretches that fit the processor's cache, and parsed in larger ones."""
_BAR = ord("|")
_HEAD_BYTES = 32
"""Of a line, read as four little-endian words."""
_HIGH_HALVES, _DIGITS = 0xF0F0F0F0F0F0F0F0, 0x3030303030303030
_SYMBOL = re.compile(rb"[A-Z0-9][A-Z0-9 .]*")
_ONES = np.uint64(0x0101010101010101)


def wanted_blocks(source: SourceStream, skip_lines: int) -> Iterator[Block]:
    """As ``data_blocks``. The lines that it leaves out count as good rows."""
    if source.is_unwanted is None:
        yield from data_blocks(source, skip_lines)
        return
    waiting: list[Block] = []
    for block in data_blocks(source, skip_lines, limits.BLOCK_BYTES // _LOOKS_PER_BLOCK):
        kept, passed = without_unwanted(block, source.is_unwanted)
        if waiting and not (kept and _goes_with(waiting, kept)):
            yield _joined(waiting)
            waiting = []
        source.rejects.good_rows += passed
        waiting += [kept] if kept else []
    if waiting:
        yield _joined(waiting)


def _goes_with(blocks: list[Block], following: Block) -> bool:
    is_next = following.first_line == blocks[-1].first_line + len(blocks[-1].ends)
    return is_next and len(blocks) < _LOOKS_PER_BLOCK and not following.is_unterminated


def _joined(blocks: list[Block]) -> Block:
    return replace(blocks[0], data=b"".join(block.data for block in blocks))


def without_unwanted(block: Block, is_unwanted: Callable[[str], bool]) -> tuple[Block | None, int]:
    """The block from its first line that must be parsed to its last, and the lines cut off."""
    starts = block.ends + 1 - block.lengths
    last_start = len(block.data) - _HEAD_BYTES
    if block.is_unterminated or last_start < 0:
        return block, 0
    heads = np.ndarray(last_start + 1, f"V{_HEAD_BYTES}", block.data, strides=(1,))
    words = heads[np.minimum(starts, last_start)].view("<u8").reshape(-1, 4).T.copy()
    has_shape = (block.lengths >= _HEAD_BYTES) & ((words[0] & _HIGH_HALVES) == _DIGITS)
    has_shape &= (words[1] & (_HIGH_HALVES | 0xFF << 56)) == (_DIGITS >> 8 | _BAR << 56)
    has_shape &= (words[2] & 0xFFC0) == (_BAR << 8 | 0x40)
    has_shape &= (words[2] & 0xFF) != _BAR
    symbols = words[2] >> 16 | words[3] << 48
    keys = (symbols & _before_bar(symbols)) * has_shape
    changes = np.flatnonzero(np.diff(keys, prepend=~keys[0]))
    distinct, of_run = np.unique(keys[changes], return_inverse=True)
    is_passed = np.array([_is_passed(key, is_unwanted) for key in distinct.tolist()])
    kept = np.flatnonzero(~is_passed[of_run])
    if not kept.size:
        return None, len(starts)
    first, end = int(changes[kept[0]]), int(np.append(changes, len(starts))[kept[-1] + 1])
    if end - first == len(starts):
        return block, 0
    data = block.data[starts[first] : block.ends[end - 1] + 1]
    return Block(data, block.first_line + first), len(starts) - (end - first)


def _before_bar(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A mask of the bytes before the first bar; of none, if a symbol is too long to show it."""
    differences = words ^ (_ONES * np.uint64(_BAR))
    # The lowest set bit is the highest of the first byte that is a bar.
    bars = (differences - _ONES) & ~differences & (_ONES << np.uint64(7))
    return ((bars & -bars) >> np.uint64(7)) - (bars != 0)


def _is_passed(key: int, is_unwanted: Callable[[str], bool]) -> bool:
    written = key.to_bytes(8, "little").rstrip(b"\0")
    symbol = plain_symbol(written.decode()) if _SYMBOL.fullmatch(written) else None
    return symbol is not None and is_unwanted(symbol)
