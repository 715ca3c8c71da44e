"""The data files of Stata, SAS and R, as Arrow batches."""

from collections.abc import Iterator
from importlib.util import find_spec
from itertools import count
from os import SEEK_END
from typing import IO, Any

from voltick.inputs.containers import columns_of
from voltick.readers import limits
from voltick.readers.context import SourceStream

_MAGIC = {
    b"<stata_dta>": "stata",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"HEADER RECORD*******LIB": "xport",
    b"RDX": "rda",
    b"X\n\0\0\0": "rds",
}
_CARD_BYTES = 80
_OLD_STATA_RELEASES = range(104, 116)


def statistical_kind(source: SourceStream) -> str | None:
    start = source.magic
    if len(start) > 4 and start[0] in _OLD_STATA_RELEASES and start[1:4] in (b"\1\1\0", b"\2\1\0"):
        return "stata"
    return next((kind for magic, kind in _MAGIC.items() if start.startswith(magic)), None)


def record_batches(source: SourceStream, file: IO[bytes], size: int) -> Iterator[Any]:
    import pyarrow as pa

    for frame in _frames(source, file, size):
        columns = columns_of(frame).items()
        yield pa.record_batch({name: column.rechunk().to_arrow() for name, column in columns})


def _frames(source: SourceStream, file: IO[bytes], size: int) -> Iterator[Any]:
    import pandas as pd

    kind, encoding = statistical_kind(source), source.options.encoding or "cp1252"
    source.is_encoding_guessed = kind in ("sas7bdat", "xport") and not source.options.encoding
    if kind == "stata":
        yield from pd.read_stata(file, chunksize=size)
    elif kind == "sas7bdat":
        yield from pd.read_sas(file, format=kind, chunksize=size, encoding=encoding)
    elif kind == "xport":
        # Each part is found by reading up to it, so there should be few.
        yield from _transport_frames(file, encoding, size * (4 if size == limits.BATCH_ROWS else 1))
    elif find_spec("rdata"):
        from voltick.readers.r_data import read_r_table

        yield read_r_table(source, file, is_workspace=kind == "rda")
    else:
        remedy = "Install it with `pip install rdata`, or with voltick's extra r."
        raise source.error("R's data files need the package rdata", remedy)


def _transport_frames(file: Any, encoding: str, size: int) -> Iterator[Any]:
    """Not by pandas, which misreads zeros, may drop the last rows and lacks version 8."""
    from pyreadstat import PyreadstatError, ReadstatError, read_xport

    if file.seek(0, SEEK_END) % _CARD_BYTES:
        raise EOFError("its last record is incomplete")
    for start in count(0, size):
        file.seek(0)
        try:
            frame, _ = read_xport(
                file, encoding=encoding, row_offset=start, row_limit=size, output_format="polars"
            )
        except (PyreadstatError, ReadstatError) as error:
            raise ValueError(error) from None
        if len(frame):
            yield frame
        if len(frame) < size:
            return
