"""Text columns as small integers, and what their condition codes mean."""

from collections.abc import Callable

import numpy as np
import polars as pl

from voltick.numerics.segments import Bools, key_runs
from voltick.settings.cleaning import CleaningSettings


def encode(column: pl.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's index into a list of the column's values, in which null is the empty text."""
    if column.null_count() == len(column):
        return np.zeros(len(column), np.uint8), [""]
    if column.has_nulls():
        column = column.fill_null("")
    # Constant columns, single letters and long runs are the rule, and need no hashing.
    sample = column.head(256)
    changes = (sample[1:] != sample[:-1]).sum()
    if changes == 0 and (column == column[0]).all():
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
        codes, labels = _hashed(values["text"])
        return runs.spread(codes), labels
    return _hashed(column)


def _hashed(column: pl.Series) -> tuple[np.ndarray, list[str]]:
    labels = column.unique()
    return column.cast(pl.Enum(labels)).to_physical().to_numpy(), labels.to_list()


def satisfies(column: pl.Series, test: Callable[[str], bool]) -> Bools:
    """``test`` of every row, evaluated once for each distinct value."""
    codes, labels = encode(column)
    verdicts = np.array([test(label) for label in labels])
    return np.ones(len(codes), bool) if verdicts.all() else verdicts.take(codes)


def is_regular_sale(condition: str, settings: CleaningSettings) -> bool:
    allowed = set(settings.sale_conditions) - {"I"} | set(" I" if settings.odd_lots else " ")
    return set(condition) <= allowed


def is_normal_quote(condition: str, settings: CleaningSettings) -> bool:
    """The filter of Holden and Jacobsen (2014), Journal of Finance 69(4)."""
    code = condition.strip()
    if code.isdecimal():
        return int(code) not in settings.bad_quote_modes
    return set(code) <= {" ", *settings.quote_conditions}
