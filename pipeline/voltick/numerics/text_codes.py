"""Text columns as small integers."""

import numpy as np
import polars as pl

from voltick.numerics.segments import key_runs


def encode(column: pl.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's index into a list of the column's values, in which null is the empty text."""
    if column.null_count() == len(column):
        return np.zeros(len(column), np.uint8), [""]
    if isinstance(column.dtype, pl.Enum) and not column.has_nulls():
        return column.to_physical().to_numpy(), column.dtype.categories.to_list()
    if isinstance(column.dtype, pl.Categorical):
        labels = column.dtype.categories.to_series().to_list()
        if column.has_nulls():
            return column.to_physical().fill_null(len(labels)).to_numpy(), [*labels, ""]
        return column.to_physical().to_numpy(), labels
    if column.has_nulls():
        column = column.fill_null("")
    # Constant columns, single letters and long runs are the rule, and need no hashing.
    sample = column.head(256)
    changes = (sample[1:] != sample[:-1]).sum()
    if changes == 0 and column[0] == column[-1] and (column == column[0]).all():
        return np.zeros(len(column), np.uint8), [column[0]]
    if (sample.str.len_bytes() == 1).all():
        letters = column.cast(pl.Binary).bin.reinterpret(dtype=pl.UInt8)
        if not letters.has_nulls():
            codes = letters.to_numpy()
            present = np.flatnonzero(np.bincount(codes))
            index = np.zeros(256, np.uint8)
            index[present] = np.arange(len(present))
            return index.take(codes), [chr(letter) for letter in present]
    if changes < 16:
        values, runs = key_runs(column.to_frame("text"), "text")
        codes, labels = hashed(values["text"])
        return runs.spread(codes), labels
    return hashed(column)


def decode(codes: np.ndarray, values: pl.Series) -> pl.Series:
    """Each row's one among these values. A constant takes no memory."""
    if values.n_unique() == 1:
        return values.new_from_index(0, len(codes))
    return values.gather(pl.Series(codes))


def hashed(column: pl.Series) -> tuple[np.ndarray, list[str]]:
    """As ``encode`` for a column without nulls, in the fewest calls."""
    labels = column.unique(maintain_order=True)
    return column.cast(pl.Enum(labels)).to_physical().to_numpy(), labels.to_list()
