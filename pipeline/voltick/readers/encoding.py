"""A file's bytes as UTF-8, which Polars parses."""

import codecs
import re
from collections.abc import Iterator
from typing import Any

from voltick.inputs.names import KNOWN_KEYS, name_key
from voltick.readers.context import SourceStream

# Left to choose among all encodings, the library takes Western names for Eastern ones.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
_NATIONAL_ENCODINGS = ("cp1252", "gb18030", "cp1251", "cp949", "cp932", "cp950", "cp1254")
_SAMPLE_BYTES = 2048
"""On either side of the first byte that is not UTF-8."""


def utf8_pieces(source: SourceStream, size: int) -> Iterator[bytes]:
    """Raises ``UnicodeDecodeError`` where the text leaves the encoding that it began in."""
    if source.member.content is not None:
        yield from source.member.pieces(size)
        return
    decoder: Any = None
    for piece in source.member.pieces(size, by_lines=True):
        # However long a file is, only its first other character can tell its encoding.
        source.encoding = source.encoding or source.options.encoding or _encoding_of(source, piece)
        decoder = decoder or (source.encoding and codecs.getincrementaldecoder(source.encoding)())
        is_as_ascii = source.encoding in ("utf_8", "cp1252") and piece.isascii()
        if not decoder or (is_as_ascii and not decoder.getstate()[0]):
            yield piece
        else:
            yield decoder.decode(piece).encode()
    if decoder:
        decoder.decode(b"", final=True)


def _encoding_of(source: SourceStream, piece: bytes) -> str | None:
    """None for ASCII, which leaves it open."""
    place = 0
    if b"\0" not in source.magic:  # Or it may be UTF-16, whose letters are also valid UTF-8.
        if piece.isascii():
            return None
        try:
            codecs.utf_8_decode(piece)
            return "utf_8"
        except UnicodeDecodeError as error:
            place = error.start
        if encoding := _encoding_of_header(piece):
            return encoding

    from charset_normalizer import from_bytes

    sample = piece[max(0, place - _SAMPLE_BYTES) : place + _SAMPLE_BYTES]
    match = from_bytes(sample, cp_isolation=_ENCODINGS).best()
    if match is None and b"\0" in source.magic:
        raise source.encoding_error("it is no text in UTF-8, UTF-16 or Windows-1252")
    source.is_encoding_guessed = not (match and match.bom)
    # Any bytes pass for code page 437. Where such text is needed, as in a symbol, it is refused.
    return match.encoding if match else "cp437"


def _encoding_of_header(piece: bytes) -> str | None:
    """The one in which the first lines spell the most foreign names of columns, if several."""
    head = b"\n".join(piece[:_SAMPLE_BYTES].splitlines()[:3])

    def known_words(encoding: str) -> int:
        cells = re.split(r"[,;|\s_(]", head.decode(encoding, "replace"))
        is_foreign = (cell for cell in cells if not cell.isascii() and "\ufffd" not in cell)
        return len({name_key(cell) for cell in is_foreign} & KNOWN_KEYS)

    best = max(_NATIONAL_ENCODINGS, key=known_words)
    return best if known_words(best) > 1 else None
