"""A side of an order book in one cell, as a list of levels that a program has printed."""

import re

import polars as pl

from voltick.inputs.cells import most

_SIDES = {"bids": "bid", "asks": "ask"}
_LEVEL = r"""(?:[\[(]|\b(?:price|px)['"]: ?)['"]?(\d[\d.]*(?:e-?\d+)?)['"]?[,}]"""
_LEVELS = re.compile(r"\[ ?[\[({].*")


def listed_sides(keys: list[str], sample: list[list[str]]) -> dict[int, str]:
    """The columns that hold such lists.

    Parameters
    ----------
    keys, sample
        A table's names and first rows.

    Returns
    -------
    dict
        ``bid`` or ``ask``, by the column's place.
    """
    places = (place for place, key in enumerate(keys) if key in _SIDES)
    return {
        at: _SIDES[keys[at]] for at in places if most([row[at] for row in sample], _LEVELS.match)
    }


def best_level(column: pl.Series, side: str) -> pl.Series:
    """The best price in each cell, as text, in whatever order the levels stand.

    Parameters
    ----------
    column
        One of those that ``listed_sides`` gives.
    side
        ``bid`` or ``ask``.

    Returns
    -------
    polars.Series
    """
    price = pl.element().str.extract(_LEVEL).cast(pl.Float64, strict=False)
    prices = column.str.extract_all(_LEVEL).list.eval(price).list
    return (prices.max() if side == "bid" else prices.min()).cast(pl.String)
