"""Finding the lines of Daily TAQ whose symbols are not wanted, without parsing them.

Such a line starts with 15 digits, ``|``, the venue, ``|`` and the symbol. Every line is looked at,
so the file need not be sorted, and one of any other shape is left to the parser.
"""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from voltick.readers.labels import plain_symbol
from voltick.readers.lines import Block

_BAR = ord("|")
_TIME_BYTES, _SYMBOL_AT = 15, 18
_SYMBOL = re.compile(rb"[A-Z0-9][A-Z0-9 .]*")
_ONES = np.uint64(0x0101010101010101)


def without_unwanted(block: Block, is_unwanted: Callable[[str], bool]) -> tuple[Block | None, int]:
    """The block from its first line that must be parsed to its last, and the lines cut off."""
    starts = block.ends + 1 - block.lengths
    if block.is_unterminated or len(block.data) - starts[-1] < _SYMBOL_AT + 8:
        return block, 0
    words = np.ndarray(len(block.data) - 7, "<u8", block.data, strides=(1,))
    symbols, before = words[starts + _SYMBOL_AT], words[starts + _TIME_BYTES]
    keys = symbols & _before_bar(symbols)
    has_shape = (before & 0xFF00FF == _BAR * 0x010001) & (block.lengths > _SYMBOL_AT + 8)
    for time in (words[starts], words[starts + _TIME_BYTES - 8]):
        has_shape &= _bars(time) == 0
    keys[~has_shape] = 0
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


def _bars(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Zero if no byte is a bar; else its lowest set bit is the highest of the first bar's byte."""
    differences = words ^ (_ONES * np.uint64(_BAR))
    return (differences - _ONES) & ~differences & (_ONES << np.uint64(7))


def _before_bar(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A mask of the bytes before the first bar; of none, if a symbol is too long to show it."""
    bars = _bars(words)
    return ((bars & -bars) >> np.uint64(7)) - (bars != 0)


def _is_passed(key: int, is_unwanted: Callable[[str], bool]) -> bool:
    written = key.to_bytes(8, "little").rstrip(b"\0")
    symbol = plain_symbol(written.decode()) if _SYMBOL.fullmatch(written) else None
    return symbol is not None and is_unwanted(symbol)
