"""R's data frames, xts objects and matrices, by way of the package rdata. They are not streamed."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd
import rdata

from voltick.inputs.cells import Question, shown
from voltick.readers import limits
from voltick.readers.context import SourceStream

Attributes = Mapping[str, Any]


class _Converter(rdata.conversion.SimpleConverter):
    def _convert_next(self, data: Any) -> Any:
        """An xts index has a zone but no class, and rdata drops the attributes of such a vector."""
        value = super()._convert_next(data)
        if isinstance(value, np.ndarray) and data.attributes is not None:
            attributes = rdata.conversion.convert_attrs(data, self._convert_next)
            return (value, attributes) if "tzone" in attributes and not data.info.object else value
        return value


def read_r_table(source: SourceStream, file: IO[bytes], is_workspace: bool) -> pd.DataFrame:
    content = file.read(limits.MAX_UNPACKED_WHOLE + 1)
    if len(content) > limits.MAX_UNPACKED_WHOLE:
        cause = f"it holds more than {limits.MAX_UNPACKED_WHOLE >> 20} MB"
        raise source.error(cause, "Save it as Parquet or CSV.")
    classes: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "POSIXct": partial(_stamps, source),
        "Date": lambda days, _: _datetimes(_floats(days) * 86_400).normalize(),
        "integer64": _integers,
        "nanotime": lambda bits, _: pd.to_datetime(_bits(bits).view("M8[ns]"), utc=True),
        "xts": partial(_series, source),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It names each class that it reads as its parent.
        parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
        found = _Converter(classes).convert(parsed)
    objects = found if is_workspace else {"": found}
    objects = {str(name): _stacked(_matrix_as_frame(each)) for name, each in objects.items()}
    tables = {name: each for name, each in objects.items() if isinstance(each, pd.DataFrame)}
    if (wanted := source.options.sheet) in tables or len(tables) == 1:
        return tables.get(wanted or "", next(iter(tables.values()))).rename(columns=str)
    if not tables:
        raise source.error(
            "it holds no data frame, xts object or matrix with names", "Save one with saveRDS."
        )
    cause = f"it holds the tables {', '.join(map(shown, list(tables)[:10]))}"
    raise Question(cause, "Choose one", *({"sheet": name} for name in tables), is_choice=True)


def _matrix_as_frame(found: Any) -> Any:
    """rdata gives a matrix with names as an array of xarray. Its rows' names may be the dates."""
    if len(getattr(found, "dims", ())) != 2:
        return found
    return found.to_pandas().rename_axis(index="", columns=None).reset_index()


def _stacked(found: Any) -> Any:
    """A named list of like tables holds one for each asset."""
    tables = list(found.values()) if isinstance(found, dict) else []
    if not (tables and all(isinstance(each, pd.DataFrame) for each in tables)):
        return found
    if len({tuple(each.columns) for each in tables}) > 1 or "symbol" in tables[0]:
        return found
    named = (table.assign(symbol=str(name)) for name, table in found.items())
    return pd.concat(named, ignore_index=True)


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def _datetimes(seconds: Any) -> pd.DatetimeIndex:
    return pd.to_datetime(np.round(_floats(seconds) * 1e6), unit="us")


def _stamps(source: SourceStream, seconds: Any, attributes: Attributes) -> pd.DatetimeIndex:
    """On the clock that R prints them on: users often label exchange time as GMT.

    Without a zone they are true instants, which R prints on the clock of whoever looks.
    """
    zone = str(next(iter(attributes.get("tzone", ())), ""))
    if zone in ("GMT", "UTC"):
        return _datetimes(seconds)
    source.has_lost_zone |= not zone
    return (
        _datetimes(seconds).tz_localize("UTC").tz_convert(zone or source.options.timezone or "UTC")
    )


def _bits(values: Any) -> np.ndarray:
    """The package bit64 keeps integers in the bits of doubles, and the least for a missing one."""
    return np.asarray(values, float).view(np.int64)


def _integers(values: Any, attributes: Attributes) -> Any:
    bits = _bits(values)
    return pd.arrays.IntegerArray(bits, bits == np.iinfo(np.int64).min)


def _series(source: SourceStream, values: Any, attributes: Attributes) -> pd.DataFrame:
    """The zone is on the index since xts 0.12, and on the object before."""
    index = attributes["index"]
    seconds, own = index if isinstance(index, tuple) else (index, {})
    zones = (own.get("tzone"), attributes.get("tzone"), attributes.get(".indexTZ"))
    zone = next((zone for zone in zones if zone is not None and zone[0]), ())
    names = attributes.get("dimnames", [None, ["value"]])[1]
    columns = np.asarray(values).reshape(len(seconds), -1, order="F")
    stamps = _stamps(source, seconds, {"tzone": zone})
    return pd.DataFrame(columns, columns=list(names)).assign(time=stamps)
