"""Evaluates the measures of ``expressions`` for many days and grids in one Polars query.

The days lie end to end in one column, parted by nulls. Each term is computed over that whole
column and then summed by day, which costs far less than evaluating it day by day.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from voltick.measures import expressions
from voltick.measures.paths import Paths
from voltick.numerics.segments import Floats, Segments

_TAKE_A_LEVEL = ("jump", "cont")
# No term spans more than three returns, so two zeros stand for any longer run of them.
_ZEROS_KEPT = 2


class _ReturnsOfManyDays(expressions.Returns):
    def __init__(self) -> None:
        super().__init__(pl.col("r"), pl.col("n"))
        self.terms: dict[bytes, pl.Expr] = {}

    def _total(self, term: pl.Expr) -> pl.Expr:
        named = self.terms.setdefault(term.meta.serialize(), term.alias(f"t{len(self.terms)}"))
        return pl.col(named.meta.output_name())


def evaluate(
    names: tuple[str, ...], grids: Sequence[Paths], level: float
) -> list[dict[str, Floats]]:
    """For each grid, each named measure by day; NaN where it is undefined."""
    terms, measures = _query(names, level)
    returns, sizes = map(np.concatenate, zip(*map(_with_zeros, grids), strict=True))
    day = pl.Series(np.arange(len(sizes), dtype=np.uint32).repeat(sizes)).set_sorted()
    n_returns = pl.Series("n", np.concatenate([grid.n_returns for grid in grids]), pl.Float64)
    flat = pl.LazyFrame({"day": day, "r": pl.Series(returns, nan_to_null=True)})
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


def _with_zeros(paths: Paths) -> tuple[Floats, np.ndarray]:
    """The returns with those of unlisted points, NaN before each day, and the days' lengths."""
    days, returns = paths.days, paths.returns.copy()
    returns[days.first] = np.nan
    if days.total == paths.n_returns.sum() + len(days.sizes):
        return returns, days.sizes
    steps = np.diff(paths.position, append=0)
    steps[days.last] = paths.n_returns + 1 - paths.position[days.last]
    places = Segments(np.minimum(steps, _ZEROS_KEPT + 1))
    filled = np.zeros(places.total)
    filled[places.first] = returns
    return filled, np.diff(places.bounds[days.bounds])
