"""A lake from Python."""

from __future__ import annotations

import datetime
import os
from pathlib import Path
from typing import TYPE_CHECKING

from voltick.lake.layout import Layout
from voltick.lake.reader import Parameters, connect, run_query

if TYPE_CHECKING:
    import polars as pl

    from voltick.covariance.matrix import CovarianceMatrix


class Lake:
    """A lake's results, for reading. Each query sees the latest finished refresh.

    Parameters
    ----------
    path : path, optional
        The lake's folder; by default ``VOLTICK_LAKE``, else ``./data_lake``.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self._layout = Layout.at(path)
        self._layout.require()

    def __repr__(self) -> str:
        return f"Lake({str(self.path)!r})"

    @property
    def path(self) -> Path:
        return self._layout.root

    def sql(self, query: str, parameters: Parameters = None) -> pl.DataFrame:
        """The result of a read-only query, with values bound to its ``?`` or ``$name`` places.

        ``query`` may also be a ready query's name; ``parameters`` then holds its ``symbol``,
        ``measure`` or ``date``.
        """
        import polars as pl

        with connect(self._layout) as database:
            return pl.DataFrame(run_query(database, query, parameters).to_arrow_table())

    def covariance_matrix(
        self,
        basket: str,
        date: datetime.date | str | None = None,
        *,
        measure: str | None = None,
        horizon: int | None = None,
    ) -> CovarianceMatrix:
        """A basket's whole matrix on one day, by default its headline on the last.

        With ``horizon``, it is the forecast made on that day. Members that lack values are left
        out and named, and the rest is repaired if it is not positive semidefinite.
        """
        from voltick.lake.matrices import stored_matrix

        with connect(self._layout) as database:
            return stored_matrix(database, basket, date, measure, horizon)

    def spot_variance(
        self,
        symbol: str,
        start: datetime.date | str | None = None,
        end: datetime.date | str | None = None,
    ) -> pl.DataFrame:
        """Rows of ``spot_variance``, computed now: for a span, for the day ``start``, or for the
        last."""
        from voltick.inputs.daily import one_day
        from voltick.lake.settings_file import load_settings
        from voltick.lake.spot import stored_spot

        first, last = (None if day is None else one_day(day) for day in (start, end))
        with connect(self._layout) as database:
            return stored_spot(
                database,
                load_settings(self._layout.settings).for_symbol(symbol),
                symbol,
                first,
                last,
            )


def layout_of(lake: Lake | str | os.PathLike[str] | None) -> Layout:
    return Layout.at(lake.path if isinstance(lake, Lake) else lake)
