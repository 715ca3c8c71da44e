"""The data files of Stata, SAS and R, as Arrow batches. pandas reads the first two."""

import warnings
from collections.abc import Iterator
from typing import IO, Any

from voltick.inputs.cells import shown
from voltick.readers import limits
from voltick.readers.context import SourceStream

_MAGIC = {
    b"<stata_dta>": "stata",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"HEADER RECORD*******LIB": "xport",
    b"RDX": "rda",
    b"X\n\0\0\0": "rds",
}
_OLD_STATA_RELEASES = range(104, 116)


def statistical_kind(source: SourceStream) -> str | None:
    start = source.magic
    if len(start) > 4 and start[0] in _OLD_STATA_RELEASES and start[1:4] in (b"\1\1\0", b"\2\1\0"):
        return "stata"
    return next((kind for magic, kind in _MAGIC.items() if start.startswith(magic)), None)


def record_batches(source: SourceStream, file: IO[bytes], size: int) -> Iterator[Any]:
    import pyarrow as pa

    from voltick.inputs.containers import columns_of

    for frame in _frames(source, file, size):
        texts = {name: frame[name].map(_decoded) for name in frame if frame[name].dtype == object}
        columns = columns_of(frame.assign(**texts))
        yield pa.record_batch(
            {name: column.rechunk().to_arrow() for name, column in columns.items()}
        )


def _decoded(value: Any) -> Any:
    return value.decode("cp1252", "replace") if isinstance(value, bytes) else value


def _frames(source: SourceStream, file: IO[bytes], size: int) -> Iterator[Any]:
    import pandas as pd

    kind = statistical_kind(source)
    if kind == "stata":
        yield from pd.read_stata(file, chunksize=size)
    elif kind in ("sas7bdat", "xport"):
        yield from pd.read_sas(file, format=kind, chunksize=size, encoding=None)
    else:
        yield _r_table(source, file, is_workspace=kind == "rda")


def _r_table(source: SourceStream, file: IO[bytes], is_workspace: bool) -> Any:
    """A data frame, data.table or xts object. R's files cannot be streamed."""
    import pandas as pd

    try:
        import rdata
    except ImportError:
        remedy = "Install it with `pip install rdata`, or with voltick's extra r."
        raise source.error("R's data files need the package rdata", remedy) from None
    content = file.read(limits.MAX_UNPACKED_WHOLE + 1)
    if len(content) > limits.MAX_UNPACKED_WHOLE:
        cause = f"it holds more than {limits.MAX_UNPACKED_WHOLE >> 20} MB"
        raise source.error(cause, "Save it as Parquet or CSV.")
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "POSIXct": _stamps,
        "Date": _dates,
        "xts": _series,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It names each class that it reads as its parent.
        parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
        found = rdata.conversion.convert(parsed, classes)
    objects = found if is_workspace else {"": found}
    tables = {str(name): each for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    if (wanted := source.options.sheet) in tables or len(tables) == 1:
        return tables.get(wanted or "", next(iter(tables.values()))).rename(columns=str)
    if not tables:
        raise source.error("it holds no data frame or xts object", "Save one with saveRDS.")
    cause = f"it holds the tables {', '.join(map(shown, list(tables)[:10]))}"
    raise source.ask_among(cause, "Choose one", [{"sheet": name} for name in tables])


def _stamps(seconds: Any, attributes: Any) -> Any:
    """On the clock that R prints them on: users often label exchange time as GMT."""
    import numpy as np
    import pandas as pd

    zone = str(next(iter(attributes.get("tzone", ())), "")) or "UTC"
    micros = np.round(np.ma.filled(np.ma.asarray(seconds, float), np.nan) * 1e6)
    stamps = pd.to_datetime(micros, unit="us", utc=True).tz_convert(zone)
    return stamps.tz_localize(None) if zone in ("GMT", "UTC") else stamps


def _dates(days: Any, attributes: Any) -> Any:
    import numpy as np

    return _stamps(np.ma.asarray(days, float) * 86_400, {}).date


def _series(values: Any, attributes: Any) -> Any:
    import numpy as np
    import pandas as pd

    names = attributes.get("dimnames", [None, ["value"]])[1]
    columns = np.asarray(values).reshape(len(attributes["index"]), -1, order="F")
    zone = {"tzone": attributes.get("tzone", attributes.get(".indexTZ", ()))}
    return pd.DataFrame(columns, columns=list(names)).assign(
        time=_stamps(attributes["index"], zone)
    )
