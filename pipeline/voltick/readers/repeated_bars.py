"""Refuses bars that share a stamp and are no versions of one bar."""

from collections.abc import Callable

import polars as pl

from voltick.inputs.bar_versions import ranked_versions
from voltick.inputs.cells import Question, shown
from voltick.readers.context import SourceStream

_TIME = pl.col("time")
# Clocks go back in the night before a Sunday, in the autumn of either hemisphere.
_MAY_OCCUR_TWICE = (
    _TIME.dt.month().is_in([2, 3, 4, 9, 10, 11])
    & ((_TIME + pl.duration(hours=1)).dt.weekday() == 7)
    & ((_TIME + pl.duration(hours=1)).dt.hour() < 5)
)


class RepeatedBars:
    """``explain`` gives the question about a column that tells such bars apart, if one does."""

    def __init__(self, source: SourceStream, explain: Callable[[str], Question | None]) -> None:
        self._source, self._explain = source, explain
        self._count = 0

    def check(self, frame: pl.DataFrame) -> None:
        """Cleaning keeps the complete version of a bar, and none of those that disagree."""
        keys = [name for name in ("symbol", "contract", "time") if name in frame.schema]
        if frame.select(keys).hash_rows().n_unique() == frame.height:
            return
        repeated = frame.filter(pl.len().over(keys) > 1, ~_MAY_OCCUR_TWICE)
        if "size" not in frame.schema:
            repeated = repeated.with_columns(size=0.0)
        ranked = ranked_versions(repeated, keys, "size")
        disputed = ranked.filter("is_disputed").sort(keys, maintain_order=True)
        if disputed.is_empty():
            if not ranked["is_complete"].all():
                self._source.warn("Some bars also occur unfinished; the complete ones are used.")
            return
        self._count += disputed.height
        if self._count <= (self._source.options.max_rejects or 0):
            self._source.warn("Bars that share a stamp and disagree are not used.")
            return
        cause = f"{self._count:,} bars share their stamps and differ, first at "
        cause += shown(disputed["time"][0])
        if question := self._explain(cause):
            raise question
        advice = "Keep each asset and each kind of bar in a file of its own"
        if 20 * disputed.height > frame.height:
            raise Question(cause, f"{advice}, with the date of every row", line=disputed["line"][1])
        advice += ". If these few are faulty, leave them out"
        raise Question(cause, advice, {"max_rejects": 2 * self._count}, line=disputed["line"][1])
