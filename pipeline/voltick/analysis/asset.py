"""One asset's daily data, as every analysis sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from voltick.measures.info import MeasureInfo

Tables = dict[str, pl.DataFrame]
"""Frames by table name."""
Analysed = tuple[Tables, dict[str, Any]]
"""An analysis's tables, and its values, ``flags`` and ``note`` for the row of ``summary``."""

_NO_FLAGS = pl.DataFrame(schema={"date": pl.Date, "flag": pl.String})


@dataclass(frozen=True)
class AssetData:
    symbol: str
    daily: pl.DataFrame
    """The days that estimation uses, in order: ``date``, ``sessions_missed`` (the sessions left
    out since the row before) and a Float64 column for each measure that has any value."""
    measures: Mapping[str, MeasureInfo]
    """The description of each measure in ``daily``."""
    attached: frozenset[str] = frozenset()
    """Measures that describe something else and serve only as instruments."""
    headline: str | None = None
    """The headline measure; None if none fits."""
    flagged: pl.DataFrame = field(default_factory=lambda: _NO_FLAGS)
    """``date`` and ``flag``, in order, for the flags that results carry."""
    held: pl.DataFrame | None = None
    """Every day of the sample that has a holder's return: ``date``, ``ret_total``, its ``night``,
    and ``is_whole`` if the day's own variance can stand for a whole session's."""
    partial: pl.DataFrame | None = None
    """Days that estimation leaves out although their prices may be real, such as short ones:
    ``date``, ``is_doubt``, ``is_frozen``, the ``session``'s return, the ``leap`` to a held-back
    close that counts after all, and the measures."""
    stored: Tables = field(default_factory=dict)
    """The asset's rows of the other tables that the analysis reads. Its own are here only if the
    same settings and version made them."""
