"""Tells returns from other series that take either sign."""

import polars as pl

_FEWEST_DAYS, _LEAST_SHARE = 20, 0.35


def changes_sign(values: pl.Series) -> bool:
    """Whether the sign changes about every other day, which that of a log variance does not.

    Parameters
    ----------
    values
        One asset's series, in the order of its days. Zeros and nulls are passed over.

    Returns
    -------
    bool
    """
    signs = values.filter(values != 0).sign()
    return len(signs) >= _FEWEST_DAYS and (signs.diff() != 0).sum() > _LEAST_SHARE * len(signs)
