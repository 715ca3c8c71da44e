"""Evaluates the measures of ``expressions`` for many days and grids in one Polars query.

The days lie end to end in one column, parted by zeros. Each term is computed over that whole
column and then summed by day, which costs far less than evaluating it day by day.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from voltick.measures import expressions
from voltick.measures.paths import Paths
from voltick.numerics.segments import Bools, Floats, Ints, Segments

_TAKE_A_LEVEL = ("jump", "cont")


class _ReturnsOfManyDays(expressions.Returns):
    def __init__(self) -> None:
        super().__init__(pl.col("r"), pl.col("n"))
        self.size, self.size_before, self.size_after = map(pl.col, ("size", "before", "after"))
        self.is_inner = pl.col("is_inner")
        self.terms: dict[bytes, pl.Expr] = {}

    def _total(self, term: pl.Expr) -> pl.Expr:
        named = self.terms.setdefault(term.meta.serialize(), term.alias(f"t{len(self.terms)}"))
        return pl.col(named.meta.output_name())


def evaluate(
    names: tuple[str, ...], grids: Sequence[Paths], level: float
) -> list[dict[str, Floats]]:
    """For each grid, each named measure by day; NaN where it is undefined."""
    terms, measures = _query(names, level)
    returns, adjoins, is_inner, counts = map(np.concatenate, zip(*map(_rows, grids), strict=True))
    day = pl.Series(np.arange(len(counts), dtype=np.uint32).repeat(counts)).set_sorted()
    n_returns = pl.Series("n", np.concatenate([grid.n_returns for grid in grids]), pl.Float64)
    size, before, after = np.abs(returns), np.zeros_like(returns), np.zeros_like(returns)
    np.multiply(size[:-1], adjoins[:-1], out=before[1:])
    np.multiply(size[1:], adjoins[:-1], out=after[:-1])
    sizes = {"before": before, "size": size, "after": after}
    flat = pl.LazyFrame({"day": day, "r": returns, "is_inner": is_inner, **sizes})
    sums = flat.select("day", *terms).group_by("day", maintain_order=True).sum()
    # The streaming engine would cut a day at a morsel's edge, which moves the last bit.
    values = sums.with_columns(n_returns).select(measures).collect(engine="in-memory")
    by_grid = values.to_numpy().T.reshape(len(names), len(grids), -1).swapaxes(0, 1)
    return [dict(zip(names, own, strict=True)) for own in by_grid]


@cache
def _query(names: tuple[str, ...], level: float) -> tuple[list[pl.Expr], list[pl.Expr]]:
    days = _ReturnsOfManyDays()
    measures = [
        getattr(expressions, name)(days, *([level] if name in _TAKE_A_LEVEL else []))
        for name in names
    ]
    return list(days.terms.values()), measures


def _rows(paths: Paths) -> tuple[Floats, Bools, Bools, Ints]:
    """The returns with a zero before each day, which of them adjoin the next, which are inner, and
    the days' lengths.

    An unlisted point gets its zero only between two listed ones, since no other adds to any sum.
    """
    days, position = paths.days, paths.position
    steps = np.empty_like(position)
    np.subtract(position[1:], position[:-1], out=steps[:-1])
    steps[days.last] = 0
    places = Segments(1 + (steps == 2))
    returns, (adjoins, is_inner) = np.zeros(places.total), np.ones((2, places.total), bool)
    returns[places.first], adjoins[places.last] = paths.returns, steps <= 2
    bounds = places.bounds[days.bounds]
    is_inner[bounds[:-1]] = is_inner[bounds[:-1][steps[days.first] == 1] + 1] = False
    is_inner[bounds[1:][position[days.last] == paths.n_returns] - 1] = False
    return returns, adjoins, is_inner, bounds[1:] - bounds[:-1]
