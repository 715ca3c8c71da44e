"""A column's cells as text: to read, to judge by a sample, and to show in a message."""

from collections.abc import Callable, Sequence

import polars as pl


def as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return (column.to_physical() if column.dtype.is_temporal() else column).cast(pl.String)


def most(examples: Sequence[str], test: Callable[[str], object]) -> bool:
    """Whether over half of the examples pass, since some of them may be faulty."""
    return 2 * sum(bool(test(text)) for text in examples) > len(examples)


def shown(text: object, width: int = 60) -> str:
    """A user's text, shortened and safe to print in a message."""
    text = "" if text is None else str(text)
    return repr(text if len(text) <= width else text[:width] + "…")
