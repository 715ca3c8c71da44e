"""A lake from Python."""

from __future__ import annotations

import datetime
import os
from pathlib import Path
from typing import TYPE_CHECKING

from voltick.errors import checks_call
from voltick.lake.layout import Layout
from voltick.lake.reader import Parameters, applied_hours, connect, run_query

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

    @checks_call
    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self._layout = Layout.at(path)
        self._layout.require()

    def __repr__(self) -> str:
        return f"Lake({str(self.path)!r})"

    @property
    def path(self) -> Path:
        """The lake's folder."""
        return self._layout.root

    @checks_call
    def sql(self, query: str, parameters: Parameters = None) -> pl.DataFrame:
        """The result of a read-only query.

        Parameters
        ----------
        query
            DuckDB's SQL, or a ready query's name.
        parameters
            Values for the query's ``?`` or ``$name`` places; for a ready query its ``symbol``,
            ``measure`` or ``date``.

        Returns
        -------
        polars.DataFrame
            The rows.
        """
        import polars as pl

        with connect(self._layout) as database:
            return pl.DataFrame(run_query(database, query, parameters).to_arrow_table())

    @checks_call
    def covariance_matrix(
        self,
        basket: str,
        date: datetime.date | str | None = None,
        *,
        measure: str | None = None,
        horizon: int | None = None,
    ) -> CovarianceMatrix:
        """A basket's whole matrix on one day, by default its headline on the last.

        Parameters
        ----------
        basket
            The basket's name.
        date
            The day; by default the last.
        measure
            By default the basket's headline.
        horizon
            Sessions ahead, for the forecast made on that day in place of its realized matrix.

        Returns
        -------
        CovarianceMatrix
            Members that lack values are left out and named, and the rest is repaired if it is not
            positive semidefinite.
        """
        from voltick.lake.matrices import stored_matrix

        with connect(self._layout) as database:
            return stored_matrix(database, basket, date, measure, horizon)

    @checks_call
    def spot_variance(
        self,
        symbol: str,
        start: datetime.date | str | None = None,
        end: datetime.date | str | None = None,
    ) -> pl.DataFrame:
        """Rows of ``spot_variance``, computed now.

        Parameters
        ----------
        symbol
            An asset with ticks or one-minute bars.
        start, end
            The first and last day. Without ``end`` it is one day, and without either the last.

        Returns
        -------
        polars.DataFrame
            A row for every five minutes, with its band.
        """
        from voltick.inputs.daily import one_day
        from voltick.lake.settings_file import load_settings
        from voltick.lake.spot import stored_spot

        first, last = (None if day is None else one_day(day) for day in (start, end))
        with connect(self._layout) as database:
            settings = load_settings(self._layout.settings).with_applied(applied_hours(database))
            return stored_spot(database, settings.for_symbol(symbol), symbol, first, last)


def layout_of(lake: Lake | str | os.PathLike[str] | None) -> Layout:
    return Layout.at(lake.path if isinstance(lake, Lake) else lake)
