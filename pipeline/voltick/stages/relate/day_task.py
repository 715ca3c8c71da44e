"""The relate task: the members' clean prices in, covariances and betas out. It commits nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from voltick.covariance.tables import Basket, basket_tables
from voltick.lake import parquet
from voltick.lake.baskets import DayPieces
from voltick.lake.clean_prices import read_prices
from voltick.lake.layout import Layout
from voltick.lake.manifest import day_of
from voltick.lake.pieces import DataFile, piece_id
from voltick.numerics.segments import key_runs
from voltick.stages.execution.task import failure_message


@dataclass(frozen=True)
class RelateJob:
    layout: Layout
    basket: Basket
    days: Mapping[int, str]
    """The fingerprint of each date's inputs."""
    members: Mapping[int, str]
    """Whose session each piece is."""
    paths: Mapping[str, tuple[str, ...]]
    batch: int

    @property
    def label(self) -> str:
        return f"{self.basket.name}, {day_of(min(self.days))} to {day_of(max(self.days))}"


@dataclass(frozen=True)
class DaysRelated:
    days: DayPieces = field(default_factory=dict)
    files: Sequence[DataFile] = ()
    failures: Sequence[str] = ()


def relate_days(job: RelateJob) -> DaysRelated:
    """Computes a basket's covariances and betas on some days."""
    prices, facts = (
        _under_members(rows, job.members)
        for rows in read_prices(job.layout, job.paths, job.members)
    )
    tables = basket_tables(job.basket, list(map(day_of, job.days)), prices, facts)
    numbers = {day: piece_id(job.batch, place) for place, day in enumerate(job.days)}
    piece = pl.col("date").to_physical().replace_strict(numbers, return_dtype=pl.Int64)
    files = [
        parquet.write_data_file(job.layout, name, rows.with_columns(piece=piece))
        for name, rows in tables.items()
        if rows.height
    ]
    return DaysRelated({day: (job.days[day], numbers[day]) for day in job.days}, files)


def _under_members(rows: pl.DataFrame, members: Mapping[int, str]) -> pl.DataFrame:
    """A contract's rows take the symbol of the member that it stands for."""
    pieces, runs = key_runs(rows, "piece")
    symbols = pl.Series([members[piece] for piece in pieces["piece"]], dtype=pl.String)
    return rows.with_columns(symbol=symbols.gather(runs.owner))


def days_failed(job: RelateJob, error: Exception) -> DaysRelated:
    return DaysRelated(failures=[failure_message(error)])
