"""Where a table for a journal finds its assets: in a lake, or in a replication package."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Protocol

import polars as pl
from duckdb import DuckDBPyConnection

from voltick.lake.quoting import among
from voltick.lake.reader import fetch_frame
from voltick.lake.settings import Settings
from voltick.paper.request import TableRequest
from voltick.paper.staleness import chosen_summaries, require_current
from voltick.report import labels
from voltick.report.labels import Row
from voltick.stages.context import Context
from voltick.stages.estimate.asset import AssetJob
from voltick.stages.estimate.stage import jobs_of_assets


class Source(Protocol):
    """The assets of one table, all with current results."""

    settings: Settings
    summaries: Mapping[str, Row]
    """In the table's order."""
    left_out: Mapping[str, str]
    """Those that were asked for and cannot be had, with the reason."""

    @property
    def days_a_year(self) -> Mapping[str, int]: ...

    def rows(self, table: str) -> pl.DataFrame: ...

    def jobs(self) -> Sequence[AssetJob]: ...


class LakeSource:
    """Each table is read once for all assets, since every query opens all of a table's files."""

    def __init__(self, context: Context, database: DuckDBPyConnection, asked: TableRequest) -> None:
        self._context, self._database, self.settings = context, database, context.settings
        chosen, left_out = chosen_summaries(database, asked.symbols), {}
        if asked.basket:
            members = context.members_of(asked.basket)
            left_out = {one: "The lake has no such asset." for one in members if one not in chosen}
            chosen = {one: chosen[one] for one in members if one in chosen}
        self.failing = require_current(context, database, chosen)
        for symbol in self.failing:
            reason = labels.sentence(chosen.pop(symbol)["note"] or "")
            left_out[symbol] = f"Its last refresh failed. {reason}"
        self.summaries: Mapping[str, Row] = chosen
        self.left_out: Mapping[str, str] = left_out

    @cached_property
    def days_a_year(self) -> Mapping[str, int]:
        return dict(self.rows("internal.years").select("symbol", "days_a_year").rows())

    def rows(self, table: str) -> pl.DataFrame:
        return fetch_frame(self._database, f"FROM {table} WHERE {among(list(self.summaries))}")

    def jobs(self) -> Sequence[AssetJob]:
        return jobs_of_assets(self._context, list(self.summaries))
