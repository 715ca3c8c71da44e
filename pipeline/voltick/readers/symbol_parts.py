"""Rows whose instrument is told by more than their symbol."""

from collections.abc import Sequence

import polars as pl

from voltick.inputs.cells import as_text
from voltick.inputs.labels import distinct, recode, tidy_code
from voltick.readers.context import SourceStream

_SPREAD = r"^(\d{6}(W\d)?/\d{6}(W\d)?|\w{1,4}[FGHJKMNQUVXZ]\d\d?[-/]\w{0,4}[FGHJKMNQUVXZ]\d\d?)$"


def joined_symbols(symbols: pl.Series | str | None, parts: Sequence[pl.Series]) -> pl.Series:
    """Each row's symbol and further names, as in ``QRS_2021-03-19_40_C``.

    Parameters
    ----------
    symbols
        The column of symbols, or the one of the whole file.
    parts
        The columns to add. An empty cell adds nothing.

    Returns
    -------
    polars.Series
    """
    root = recode(symbols, str.strip) if isinstance(symbols, pl.Series) else symbols
    texts = (part.cast(pl.String) if part.dtype.is_temporal() else as_text(part) for part in parts)
    names = [pl.lit(each) for each in (root, *(recode(text, _tidy_part) for text in texts))]
    return pl.select(pl.concat_str(names, separator="_", ignore_nulls=True)).to_series()


def without_spreads(source: SourceStream, frame: pl.DataFrame) -> pl.DataFrame:
    """The rows of single contracts, if there are any. A spread's price is a difference.

    Parameters
    ----------
    source
        Is told what becomes of the others.
    frame
        Rows with a ``contract``.

    Returns
    -------
    polars.DataFrame
    """
    names = pl.Series(distinct(frame["contract"]), dtype=pl.String)
    spreads = names.filter(names.str.contains(_SPREAD)).to_list()
    keys = [name for name in ("symbol", "contract") if name in frame.schema]
    if len(names) > 1 and frame.n_unique(keys) > frame.select(pl.lit(0), *keys[:-1]).n_unique():
        source.warn("Where an asset's contracts trade side by side, the most traded is measured.")
    if len(spreads) in (0, len(names)):
        return frame
    source.warn("The rows of spreads between two contracts are left out.")
    return frame.filter(~pl.col("contract").is_in(spreads).fill_null(False))


def _tidy_part(text: str) -> str | None:
    """Without the zeros of a round strike or of a date's midnight."""
    text = text.strip().partition(" 00:00:00")[0]
    if text.replace(".", "", 1).isdecimal() and "." in text:
        text = text.rstrip("0").rstrip(".")
    return None if text in ("0", "-", "XX") else tidy_code(text)
