"""Bars that share a stamp: copies, unfinished versions of one bar, or different bars."""

import polars as pl


def ranked_versions(bars: pl.DataFrame, keys: list[str], volume: str) -> pl.DataFrame:
    """Tell which of the bars that share their ``keys`` is the complete one.

    A bar grows from its open: its high and volume only rise, and its low only falls. Where
    neither tells two versions apart and there is no volume, the later row is the complete one.

    Parameters
    ----------
    bars
        With ``open``, ``high``, ``low`` and ``close``.
    keys
        The columns that identify a bar.
    volume
        The column of volumes, which may be null.

    Returns
    -------
    polars.DataFrame
        The bars with ``is_complete``, which also holds for exact copies of the complete bar, and
        ``is_disputed``, which holds for all bars of a stamp if one is no version of it.
    """
    size, high, low = pl.col(volume).fill_null(0), pl.col("high"), pl.col("low")

    def final(value: pl.Expr) -> pl.Expr:
        return value.sort_by(size, high - low, maintain_order=True).last().over(keys)

    def is_as_final(*names: str) -> pl.Expr:
        return pl.all_horizontal(pl.col(name).eq_missing(final(pl.col(name))) for name in names)

    is_complete = is_as_final("open", "high", "low", "close", volume)
    is_within = ((high <= final(high)) & (low >= final(low))).fill_null(False)
    is_earlier = is_as_final("open") & is_within & ((size < final(size)) | (size == 0))
    ranked = bars.with_columns(is_complete=is_complete, is_disputed=~is_complete & ~is_earlier)
    return ranked.with_columns(pl.col("is_disputed").any().over(keys))
