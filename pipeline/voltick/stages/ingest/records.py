"""Ticks as records of one width, the form in which they are sorted and spilled.

Moving a record touches memory once, where moving a frame's row does so for each column. And any
stretch of a file of records can be read by itself.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from voltick.numerics.text_codes import encode

_CACHE_ROWS = 1 << 14
_NULL_CODE = 0


class RecordFormat:
    """Text becomes a code and a missing number NaN. Stamps and pieces must not be null."""

    def __init__(self, schema: Mapping[str, pl.DataType]) -> None:
        self._schema = schema
        self._codes: dict[str | None, int] = {None: _NULL_CODE}
        self.dtype = np.dtype([(name, _field_type(kind)) for name, kind in schema.items()])

    def pack(self, rows: pl.DataFrame) -> np.ndarray:
        records = np.empty(rows.height, self.dtype)
        for start in range(0, rows.height, 16 * _CACHE_ROWS):
            part = rows.slice(start, 16 * _CACHE_ROWS)
            _copy({name: self._numbers(part[name]) for name in self._schema}, records[start:])
        return records

    def unpack(self, records: np.ndarray) -> pl.DataFrame:
        fields = {name: np.empty(len(records), self.dtype[name]) for name in self._schema}
        _copy({name: records[name] for name in fields}, fields)
        texts = pl.Series(list(self._codes), dtype=pl.String)
        return pl.DataFrame(
            texts.gather(fields.pop(name)).alias(name)
            if kind == pl.String
            else pl.Series(name, fields.pop(name), nan_to_null=True).cast(kind)
            for name, kind in self._schema.items()
        )

    def _numbers(self, column: pl.Series) -> np.ndarray:
        if column.dtype != pl.String:
            is_flag = column.dtype == pl.Boolean
            return (column.cast(pl.Float32) if is_flag else column.to_physical()).to_numpy()
        places, texts = encode(column)
        known = [self._codes.setdefault(text, len(self._codes)) for text in texts]
        codes = np.array(known, np.uint32).take(places)
        if column.has_nulls():
            codes[column.is_null().to_numpy()] = _NULL_CODE
        return codes


def _field_type(kind: pl.DataType) -> type:
    if kind == pl.String:
        return np.uint32
    if kind == pl.Boolean:
        return np.float32
    return np.int64 if kind in (pl.Int64, pl.Datetime) else np.float64


def _copy(fields: Mapping[str, np.ndarray], target: Mapping[str, np.ndarray] | np.ndarray) -> None:
    """A stretch at a time, so that the records stay in the cache from field to field."""
    count = len(fields["time"])
    for start in range(0, count, _CACHE_ROWS):
        rows = slice(start, min(start + _CACHE_ROWS, count))
        for name, values in fields.items():
            target[name][rows] = values[rows]
