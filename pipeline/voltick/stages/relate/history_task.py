"""One basket's days in; its persistence, co-jumps and new forecasts out. It commits nothing."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from voltick.analysis import basket as analysis
from voltick.analysis.asset import Tables
from voltick.analysis.settings import AssetSettings
from voltick.fingerprint import fingerprint
from voltick.lake import parquet
from voltick.lake.baskets import DayPieces
from voltick.lake.layout import Layout
from voltick.lake.pieces import DataFile, Selection
from voltick.lake.results import ResultPart
from voltick.results import sentences
from voltick.stages.execution.process_pool import stop_if_interrupted
from voltick.stages.execution.task import failure_message


@dataclass(frozen=True)
class BasketJob:
    layout: Layout
    label: str
    symbols: tuple[str, ...]
    """The members that get covariances."""
    all_symbols: tuple[str, ...]
    absent: str | None
    """Why the others get none."""
    headline: str
    settings: AssetSettings
    tables: Mapping[str, Selection]
    forecast_from: Mapping[int, str]
    """The fingerprint behind each day's stored forecasts."""
    is_forced: bool
    inputs: str
    batches: tuple[int, int]
    """For what is replaced whole, and for the forecasts."""
    run_id: int


@dataclass(frozen=True)
class BasketEstimated:
    part: ResultPart | None = None
    origins: DayPieces = field(default_factory=dict)
    batches: Sequence[tuple[int, int, Sequence[DataFile]]] = ()
    failures: Sequence[str] = ()


def estimate_basket(job: BasketJob) -> BasketEstimated:
    """Estimates the persistence of a basket's betas, and forecasts its covariances."""
    whole, by_day = (parquet.BatchWriter(job.layout, batch) for batch in job.batches)
    if not job.symbols:
        part = _part(job, whole.add({}), {"n_days": 0, "note": job.absent})
        return BasketEstimated(part, dict.fromkeys(job.forecast_from))
    windows = parquet.read_owned(job.layout, job.tables["basket_days"], job.label)
    days, jumps = (
        parquet.read_owned(job.layout, job.tables[name], *job.symbols) for name in ("days", "jumps")
    )
    basket = analysis.gather(job.symbols, windows, days, _headline_rows(job))
    tables = {
        "basket_persistence": analysis.persistence_rows(basket, job.settings),
        "co_jumps": analysis.co_jump_rows(jumps),
    }
    reach = analysis.reach_of(basket, windows, job.settings.forecasts)
    reach |= {"measure": job.headline, "note": sentences(job.absent, reach["note"])}
    part = _part(job, whole.add(_owned(job, tables)), reach)
    origins = _forecasts(job, basket, by_day)
    return BasketEstimated(
        part, origins, [(each.batch, each.count, each.finish()) for each in (whole, by_day)]
    )


def _part(job: BasketJob, piece: int, reach: Mapping[str, Any]) -> ResultPart:
    row = {"symbols": job.all_symbols, "intraday_symbols": job.symbols, "run_id": job.run_id}
    summary = json.dumps({**row, **reach}, default=str)
    return ResultPart(piece, str(analysis.VERSION), job.inputs, summary)


def _owned(job: BasketJob, tables: Tables) -> Tables:
    return {name: rows.with_columns(basket=pl.lit(job.label)) for name, rows in tables.items()}


def basket_failed(job: BasketJob, error: Exception) -> BasketEstimated:
    return BasketEstimated(failures=[failure_message(error)])


def _headline_rows(job: BasketJob) -> Iterator[pl.DataFrame]:
    """A file at a time, since a large basket's rows would not fit in memory as text."""
    selection = job.tables["covariances"]
    for path in selection.paths:
        rows = parquet.scan(job.layout, selection.table, [path])
        own = rows.filter(basket=job.label, measure=job.headline)
        columns = own.select("date", "symbol_a", "symbol_b", "value", "piece")
        yield parquet.without_pieces(columns.collect(), selection.dead)


def _forecasts(
    job: BasketJob, basket: analysis.BasketData, writer: parquet.BatchWriter
) -> DayPieces:
    settings = job.settings.forecasts
    fitting = (settings.horizons, settings.lags, settings.min_days, settings.window)
    method = fingerprint(analysis.VERSION, job.symbols, *fitting)
    days = basket.dates.astype(int).tolist() if settings.enabled else []
    digests = analysis.origin_digests(basket, method)
    stored = {} if job.is_forced else job.forecast_from
    first = next((at for at, day in enumerate(days) if stored.get(day) != digests[at]), len(days))
    made = analysis.forecast_tables(basket, first, settings) if first < len(days) else ()
    numbers = {}
    for at, tables in made:
        stop_if_interrupted()
        numbers[at] = writer.add(_owned(job, tables))
    origins: dict[int, tuple[str, int] | None] = dict.fromkeys(job.forecast_from.keys() - set(days))
    return origins | {
        days[at]: (digests[at], numbers.get(at) or writer.add({})) for at in range(first, len(days))
    }
