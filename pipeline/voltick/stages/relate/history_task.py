"""One basket's days in; its persistence, co-jumps and new forecasts out. It commits nothing."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from voltick.analysis import basket as analysis
from voltick.analysis.settings import AssetSettings
from voltick.fingerprint import fingerprint
from voltick.lake import parquet
from voltick.lake.baskets import DayPieces
from voltick.lake.layout import Layout
from voltick.lake.pieces import DataFile, Selection, piece_id
from voltick.lake.results import ResultPart
from voltick.stages.execution.task import failure_message

_ROWS_PER_FILE = 750_000


@dataclass(frozen=True)
class BasketJob:
    layout: Layout
    label: str
    symbols: tuple[str, ...]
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
    files: Sequence[DataFile] = ()
    failures: Sequence[str] = ()


def estimate_basket(job: BasketJob) -> BasketEstimated:
    """Estimates the persistence of a basket's betas, and forecasts its covariances."""
    windows = parquet.read_owned(job.layout, job.tables["basket_days"], job.label)
    days, jumps = (
        parquet.read_owned(job.layout, job.tables[name], *job.symbols) for name in ("days", "jumps")
    )
    basket = analysis.gather(job.symbols, windows, days, _headline_rows(job))
    tables = {
        "basket_persistence": analysis.persistence_rows(basket, job.settings),
        "co_jumps": analysis.co_jump_rows(jumps),
    }
    piece, owner = piece_id(job.batches[0]), pl.lit(job.label)
    files = [
        file
        for name, rows in tables.items()
        for file in parquet.write_piece(job.layout, name, rows.with_columns(basket=owner), piece)
    ]
    summary = analysis.basket_summary(basket, windows, job.settings.forecasts)
    summary |= {"symbols": job.symbols, "measure": job.headline, "run_id": job.run_id}
    part = ResultPart(
        piece, str(analysis.VERSION), job.inputs, json.dumps(summary, default=str), files
    )
    return BasketEstimated(part, *_forecasts(job, basket))


def basket_failed(job: BasketJob, error: Exception) -> BasketEstimated:
    return BasketEstimated(failures=[failure_message(error)])


def _headline_rows(job: BasketJob) -> Iterator[pl.DataFrame]:
    """A file at a time, since a large basket's rows would not fit in memory as text."""
    selection = job.tables["covariances"]
    for path in selection.paths:
        rows = parquet.scan(job.layout, selection.table, [path]).filter(
            basket=job.label, measure=job.headline
        )
        yield parquet.without_pieces(
            rows.select("date", "symbol_a", "symbol_b", "value", "piece").collect(), selection.dead
        )


def _forecasts(job: BasketJob, basket: analysis.BasketData) -> tuple[DayPieces, list[DataFile]]:
    settings = job.settings.forecasts
    method = fingerprint(
        analysis.VERSION,
        job.symbols,
        settings.horizons,
        settings.lags,
        settings.min_days,
        settings.window,
    )
    days = basket.dates.astype(int).tolist() if settings.enabled else []
    digests = analysis.origin_digests(basket, method)
    changed = (
        at
        for at, day in enumerate(days)
        if job.is_forced or job.forecast_from.get(day) != digests[at]
    )
    first = next(changed, len(days))
    numbers = {at: piece_id(job.batches[1], at - first) for at in range(first, len(days))}
    origins: dict[int, tuple[str, int] | None] = dict.fromkeys(job.forecast_from.keys() - set(days))
    origins |= {days[at]: (digests[at], piece) for at, piece in numbers.items()}

    files, waiting = [], defaultdict[str, dict[int, pl.DataFrame]](dict)
    for at, tables in analysis.forecast_tables(basket, first, settings) if numbers else ():
        for name, rows in tables.items():
            waiting[name][numbers[at]] = rows.with_columns(basket=pl.lit(job.label))
            if len(waiting[name]) * rows.height >= _ROWS_PER_FILE:
                files += parquet.write_pieces(job.layout, name, waiting.pop(name))
    for name, pieces in waiting.items():
        files += parquet.write_pieces(job.layout, name, pieces)
    return origins, files
