"""The members' samples in, a basket's answer out. It commits nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from voltick.analysis.headline import SQUARED_RETURNS
from voltick.analysis.pooling import Member, pooled_tables
from voltick.analysis.settings import AssetSettings
from voltick.inference.series import UsableSeries
from voltick.lake import parquet
from voltick.lake.layout import Layout
from voltick.lake.pieces import DataFile, Selection
from voltick.stages.execution.task import failure_message


@dataclass(frozen=True)
class Headline:
    """What a member's own estimation takes."""

    measure: str
    is_logged: bool
    flags: tuple[str, ...]
    """Those that its days carry to results."""


@dataclass(frozen=True)
class Group:
    """Members whose rows are read together, and where those are."""

    symbols: Sequence[str]
    tables: Mapping[str, Selection]


@dataclass(frozen=True)
class PoolJob:
    layout: Layout
    label: str
    headlines: Mapping[str, Headline | str]
    """For each member; a text says why it has none."""
    groups: Sequence[Group]
    settings: AssetSettings
    inputs: str
    batch: int
    run_id: int


@dataclass(frozen=True)
class BasketPooled:
    piece: int | None = None
    files: Sequence[DataFile] = ()
    failures: Sequence[str] = ()


def pool_basket(job: PoolJob) -> BasketPooled:
    """Estimates a basket's pooled, common and own persistence."""
    read = dict(member for group in job.groups for member in _members(job, group))
    members = {
        name: own if isinstance(own, str) else read[name] for name, own in job.headlines.items()
    }
    tables = pooled_tables(members, job.settings)
    labels = {"basket": pl.lit(job.label), "run_id": pl.lit(job.run_id)}
    writer = parquet.BatchWriter(job.layout, job.batch)
    piece = writer.add({name: rows.with_columns(**labels) for name, rows in tables.items()})
    return BasketPooled(piece, writer.finish())


def pooling_failed(job: PoolJob, error: Exception) -> BasketPooled:
    return BasketPooled(failures=[failure_message(error)])


def _members(job: PoolJob, group: Group) -> Iterator[tuple[str, Member]]:
    """Each one's headline measure on the days that ``days`` marks as used."""
    headlines = {
        name: own for name in group.symbols if isinstance(own := job.headlines[name], Headline)
    }
    measures = {name: own.measure for name, own in headlines.items()}

    def rows(table: str, condition: pl.Expr, *columns: str) -> pl.DataFrame:
        selection = group.tables[table]
        found = parquet.scan(job.layout, table, selection.paths)
        found = found.filter(pl.col("symbol").is_in(group.symbols), condition)
        chosen = found.select("symbol", "date", *columns, "piece").collect()
        return parquet.without_pieces(chosen, selection.dead).drop("piece")

    is_wanted = pl.col("measure").is_in(set(measures.values()))
    proxies = rows("log_squared_returns", pl.lit(True), "value")
    values = pl.concat(
        [
            rows("measures", is_wanted, "value", "measure"),
            rows("asset_measures", is_wanted, "value", "measure"),
            proxies.with_columns(measure=pl.lit(SQUARED_RETURNS)),
        ]
    )
    values = values.filter(pl.col("measure") == pl.col("symbol").replace(measures))
    used = values.drop_nulls().join(rows("days", pl.col("is_used")), on=["symbol", "date"])
    of_member = used.sort("date").partition_by("symbol", as_dict=True)
    for name, headline in headlines.items():
        days = of_member[name,]
        sample = UsableSeries.screen(
            days["value"].to_numpy(), log=headline.is_logged, dates=days["date"].to_numpy()
        )
        yield name, Member(headline.measure, sample, headline.flags)
