"""A column of lists of flags, from the rows on which each flag is raised."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from voltick.numerics.segments import Bools


def flag_lists(raised: Mapping[str, Bools], n_rows: int) -> pl.Series:
    """Each row's flags, in the order given.

    The few lists that differ are made once and gathered, which is ten times as quick as Polars'
    joining of a list for each row.
    """
    lists: list[list[str]] = [[]]
    places = np.zeros(n_rows, np.uint32)
    for flag, is_raised in raised.items():
        if is_raised.any():
            before = places[is_raised]
            is_extended = np.bincount(before) > 0
            places[is_raised] = (len(lists) - 1 + is_extended.cumsum())[before]
            lists += [[*lists[place], flag] for place in np.flatnonzero(is_extended)]
    return pl.Series("flags", lists, pl.List(pl.String))[pl.Series(places)]
