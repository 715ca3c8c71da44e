"""The measure task: raw ticks in, clean ticks and daily measures out. It commits nothing.

Ticks are cleaned a part at a time, which bounds the memory. Parts that leave few prices are then
measured and stored together, since that costs by the call more than by the row.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import polars as pl

from voltick.cleaning.days import Cleaned, clean_batch
from voltick.cleaning.placement import place
from voltick.lake import parquet
from voltick.lake.clean_prices import prices_of
from voltick.lake.compaction import SMALL_TICK_ROWS
from voltick.lake.manifest import day_of
from voltick.lake.pieces import piece_id
from voltick.lake.tables import STORED
from voltick.liquidity.days import NAMES as LIQUIDITY_NAMES
from voltick.liquidity.days import measure_liquidity
from voltick.measures.days import fills_a_batch, measure_days
from voltick.numerics.segments import key_runs
from voltick.settings.cleaning import PriceSource
from voltick.stages.execution.process_pool import stop_if_interrupted
from voltick.stages.execution.task import failure_message
from voltick.stages.measure.jobs import MeasureJob, Method, Part, Session, SessionsMeasured
from voltick.stages.measure.raw_ticks import load_ticks
from voltick.tables.measured import DAY_FACTS, MEASURES

_KEY = ("symbol", "date")
_Store = Callable[[Mapping[str, pl.DataFrame]], object]
"""Takes rows by the name of their table."""


@dataclass(frozen=True)
class _CleanSessions:
    """What measuring needs of a part, once its ticks are stored."""

    sessions: Sequence[Session]
    prices: pl.DataFrame
    days: pl.DataFrame
    liquidity: pl.DataFrame


class _SessionFiles:
    """Stores a job's rows, with a piece for each session."""

    def __init__(self, job: MeasureJob) -> None:
        self._sessions, self._files = job.sessions, parquet.SharedFiles(job.layout, SMALL_TICK_ROWS)
        self._pieces = {
            (session.symbol, session.date): piece_id(job.batch, number)
            for number, session in enumerate(self._sessions)
        }

    def add(self, tables: Mapping[str, pl.DataFrame]) -> None:
        for name, rows in tables.items():
            if rows.height:
                self._files.add(name, _with_pieces(STORED[name].conform(rows), self._pieces))

    def finish(self, errors: Mapping[str, str]) -> SessionsMeasured:
        done = {key: piece for key, piece in self._pieces.items() if key[0] not in errors}
        conflicts = sorted({session.conflict for session in self._sessions if session.conflict})
        return SessionsMeasured(errors, done, self._files.finish(), conflicts)


def measure_sessions(job: MeasureJob) -> SessionsMeasured:
    """Cleans sessions of ticks and computes their realized measures."""
    files = _SessionFiles(job)
    _work(job, files.add)
    return files.finish(errors={})


def measure_each_asset(job: MeasureJob, shared_error: Exception) -> SessionsMeasured:
    """One bad asset must stop no other, so this finds out whose fault it was."""
    files, errors = _SessionFiles(job), {}
    for symbol in dict.fromkeys(session.symbol for session in job.sessions):
        found: list[Mapping[str, pl.DataFrame]] = []
        try:
            _work(job.only(symbol), found.append)
        except Exception as error:
            errors[symbol] = failure_message(error)
        else:
            for tables in found:
                files.add(tables)
    return files.finish(errors)


def _work(job: MeasureJob, store: _Store) -> None:
    waiting: list[_CleanSessions] = []
    for part in job.parts:
        stop_if_interrupted()
        is_raw = part.sessions[0].clean_piece is None
        waiting.append((_clean if is_raw else _read_clean)(job, part, store))
        n_prices = sum(each.prices.height for each in waiting)
        n_days = sum(each.days.height for each in waiting)
        if part is job.parts[-1] or fills_a_batch(n_prices, n_days):
            store(_daily_tables(job, waiting))
            waiting.clear()


def _clean(job: MeasureJob, part: Part, store: _Store) -> _CleanSessions:
    method = job.method
    batch = place(
        load_ticks(job, part, "trades"),
        load_ticks(job, part, "quotes"),
        load_ticks(job, part, "bars"),
        method.market,
        only=_day_frame([(s.symbol, s.date) for s in part.sessions if not s.conflict]),
    )
    cleaned = clean_batch(batch, method.cleaning, cast(PriceSource, method.price_source))
    days, liquidity = cleaned.days, MEASURES.empty()
    if method.liquidity.enabled:
        liquidity, days = measure_liquidity(batch, days, method.cleaning, method.liquidity)
    del batch
    store(
        {
            "clean_trades": cleaned.trades,
            "clean_quotes": cleaned.quotes,
            "clean_prices": _other_prices(cleaned, method),
            "cleaning_steps": cleaned.steps,
        }
    )
    return _CleanSessions(part.sessions, cleaned.prices, DAY_FACTS.conform(days), liquidity)


def _read_clean(job: MeasureJob, part: Part, store: _Store) -> _CleanSessions:
    stored = [session.clean_piece or 0 for session in part.sessions]
    tables = {
        name: parquet.read_pieces(job.layout, name, paths, stored)
        for name, paths in part.paths.items()
    }
    prices = prices_of(tables["day_facts"], tables["clean_prices"], tables["clean_trades"])
    liquidity = tables.pop("measures").filter(pl.col("measure").is_in(LIQUIDITY_NAMES))
    days = tables.pop("day_facts")
    store(tables)
    prices = prices.select(*_KEY, "time_utc", "price")
    return _CleanSessions(part.sessions, prices, days.drop("piece"), liquidity.drop("piece"))


def _daily_tables(job: MeasureJob, parts: Sequence[_CleanSessions]) -> dict[str, pl.DataFrame]:
    sessions = [session for part in parts for session in part.sessions]
    days = pl.concat([part.days for part in parts])
    prices = pl.concat([part.prices for part in parts])
    measured = measure_days(prices, days, job.method.market, job.method.measures)
    measures = measured.measures
    if liquidity := [part.liquidity for part in parts if part.liquidity.height]:
        measures = pl.concat([measures, *liquidity]).sort(MEASURES.key)
    disputed = [
        {"symbol": s.symbol, "date": day_of(s.date), "flags": ["conflict"], "note": s.conflict}
        for s in sessions
        if s.conflict
    ]
    facts = pl.concat([days, DAY_FACTS.from_rows(disputed)])
    claimed = {(s.symbol, s.date, claim.file_id) for s in sessions for claim in s.claims}
    sources = _day_frame(list(claimed), "file_id").join(facts, on=_KEY, how="semi").sort(pl.all())
    return {
        "day_facts": facts,
        "measures": measures,
        "spot_variance": measured.spot_variance,
        "sampled_prices": measured.sampled_prices,
        "day_sources": sources.with_columns(run_id=job.run_id),
    }


def _other_prices(cleaned: Cleaned, method: Method) -> pl.DataFrame:
    if method.price_source != "trades":
        return cleaned.prices
    joined = cleaned.days.filter(pl.col("flags").list.contains("contract_roll"))
    return (
        cleaned.prices.join(joined, on=_KEY, how="semi", maintain_order="left")
        if joined.height
        else cleaned.prices.clear()
    )


def _day_frame(rows: Sequence[tuple[object, ...]], *numbers: str) -> pl.DataFrame:
    schema = {"symbol": pl.String, "date": pl.Int32} | dict.fromkeys(numbers, pl.Int64)
    return pl.DataFrame(rows, schema=schema, orient="row").cast({"date": pl.Date})


def _with_pieces(rows: pl.DataFrame, pieces: Mapping[tuple[str, int], int]) -> pl.DataFrame:
    days, runs = key_runs(rows, *_KEY)
    keys = zip(days["symbol"], days["date"].to_physical(), strict=True)
    return rows.hstack([pl.Series("piece", runs.spread(np.array([pieces[key] for key in keys])))])
