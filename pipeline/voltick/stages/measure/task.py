"""The measure task: raw ticks in, clean ticks and daily measures out. It commits nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import polars as pl

from voltick.cleaning.days import UNUSED_COLUMNS, Cleaned, clean_batch
from voltick.cleaning.placement import place
from voltick.lake import parquet
from voltick.lake.claims import Claim
from voltick.lake.clean_prices import prices_of
from voltick.lake.file_order import read_in_file_order
from voltick.lake.layout import Layout
from voltick.lake.manifest import day_of
from voltick.lake.pieces import DataFile, piece_id
from voltick.lake.tables import STORED
from voltick.liquidity.days import NAMES as LIQUIDITY_NAMES
from voltick.liquidity.days import measure_liquidity
from voltick.measures.days import measure_days
from voltick.numerics.segments import key_runs
from voltick.sessions import Market
from voltick.settings.cleaning import CleaningSettings, PriceSource
from voltick.settings.liquidity import LiquiditySettings
from voltick.settings.measures import MeasureSettings
from voltick.stages.execution.task import failure_message
from voltick.tables.measured import DAY_FACTS, MEASURES

_KEY = ("symbol", "date")
# A claim has one of each, so they need not be read for every row.
_LABELS = ("symbol", "time_zone")
CLEANED = ("clean_trades", "clean_quotes", "clean_prices", "cleaning_steps", "day_facts")


@dataclass(frozen=True)
class Method:
    """All that decides a session's numbers, apart from its ticks."""

    market: Market
    cleaning: CleaningSettings
    measures: MeasureSettings
    price_source: str
    liquidity: LiquiditySettings


@dataclass(frozen=True, slots=True)
class Session:
    symbol: str
    date: int
    claims: tuple[Claim, ...]
    conflict: str | None = None
    clean_piece: int | None = None
    """Its stored piece, if that was cleaned as it would be now. In a job all have one, or none."""


@dataclass(frozen=True)
class MeasureJob:
    layout: Layout
    method: Method
    sessions: tuple[Session, ...]
    paths: Mapping[str, tuple[str, ...]]
    """The files to read, by table."""
    batch: int
    run_id: int
    end_stamped: frozenset[int] = frozenset()
    """The deliveries whose bars are stored under the stamps of their ends."""

    @property
    def label(self) -> str:
        symbols = sorted({session.symbol for session in self.sessions})
        dates = sorted({day_of(session.date) for session in self.sessions})
        who = ", ".join(symbols) if len(symbols) <= 3 else f"{symbols[0]} to {symbols[-1]}"
        return f"{who}, {dates[0]}" + (f" to {dates[-1]}" if len(dates) > 1 else "")


@dataclass(frozen=True)
class SessionsMeasured:
    errors: Mapping[str, str]
    pieces: Mapping[tuple[str, int], int] = field(default_factory=dict)
    """The piece of each session that is done, by symbol and date."""
    files: Sequence[DataFile] = ()
    conflicts: Sequence[str] = ()

    @property
    def failures(self) -> list[str]:
        return [f"{symbol}: {error}" for symbol, error in self.errors.items()]


def measure_sessions(job: MeasureJob) -> SessionsMeasured:
    """Cleans sessions of ticks and computes their realized measures."""
    return _stored(job, [_tables(job)], errors={})


def measure_each_asset(job: MeasureJob, shared_error: Exception) -> SessionsMeasured:
    """One bad asset must stop no other, so this finds out whose fault it was."""
    parts, errors = [], {}
    for symbol in dict.fromkeys(session.symbol for session in job.sessions):
        own = tuple(session for session in job.sessions if session.symbol == symbol)
        try:
            parts.append(_tables(replace(job, sessions=own)))
        except Exception as error:
            errors[symbol] = failure_message(error)
    return _stored(job, parts, errors) if parts else SessionsMeasured(errors)


def _stored(
    job: MeasureJob, parts: Sequence[Mapping[str, pl.DataFrame]], errors: Mapping[str, str]
) -> SessionsMeasured:
    pieces = {
        (session.symbol, session.date): piece_id(job.batch, number)
        for number, session in enumerate(job.sessions)
        if session.symbol not in errors
    }
    tables = {name: pl.concat([part[name] for part in parts]) for name in parts[0]}
    files = [
        parquet.write_data_file(job.layout, name, _with_pieces(rows, pieces))
        for name, rows in tables.items()
        if rows.height
    ]
    conflicts = sorted({session.conflict for session in job.sessions if session.conflict})
    return SessionsMeasured(errors, pieces, files, conflicts)


def _load_ticks(job: MeasureJob, table: str, claims: Sequence[Claim]) -> pl.DataFrame | None:
    """The rows of these claims that count, under the symbols that renames give them."""
    claims = [claim for claim in claims if claim.table == table]
    if not claims:
        return None
    pieces = {claim.piece for claim in claims}
    # Cleaning merges the rows of a stamp, so only liquidity depends on their order.
    if job.method.liquidity.enabled:
        rows = read_in_file_order(job.layout, table, job.paths[table], pieces, ["date"])
        rows = rows.drop(_LABELS)
    else:
        rows = parquet.read_pieces(
            job.layout, table, job.paths[table], pieces, (*UNUSED_COLUMNS, *_LABELS)
        )
    if rows.height != sum(claim.rows for claim in set(claims)):
        raise OSError(f"Raw {table} that the manifest lists are missing from the data files")
    piece = pl.col("piece")
    if repeats := {claim.piece: claim.hidden_until for claim in claims if claim.hidden_until}:
        hidden_until = piece.replace_strict(repeats, default=None, return_dtype=pl.Int64)
        rows = rows.filter((pl.col("time").to_physical() > hidden_until).fill_null(True))
    if table == "bars" and job.end_stamped:
        ends = [claim.piece for claim in claims if claim.file_id in job.end_stamped]
        start = pl.col("time") - pl.duration(seconds="length", time_unit="ns")
        rows = rows.with_columns(time=pl.when(piece.is_in(ends)).then(start).otherwise("time"))
    renamed = {claim.piece: claim.ticker for claim in claims if claim.symbol != claim.ticker}
    if renamed and job.method.market.crosses_midnight:
        # A rename then falls inside a session, as when aliases.csv chains futures contracts.
        ticker = piece.replace_strict(renamed, default=None, return_dtype=pl.String)
        rows = rows.with_columns(contract=pl.coalesce("contract", ticker))
    rows = rows.hstack(_labels(rows, claims))
    rows.drop_in_place("piece")  # `drop` would copy every column to align their chunks.
    return rows


def _labels(rows: pl.DataFrame, claims: Sequence[Claim]) -> list[pl.Series]:
    """Each row's symbol and time zone, as enums."""
    claim_of, columns = {claim.piece: claim for claim in claims}, []
    pieces, runs = key_runs(rows, "piece")
    for name in _LABELS:
        texts = [getattr(claim_of[piece], name) or "" for piece in pieces["piece"]]
        labels = pl.Series(name, texts, pl.Enum(sorted(set(texts)) or [""]))
        codes = runs.spread(labels.to_physical().to_numpy())
        columns.append(pl.Series(name, codes).cat.to(labels.dtype))
    return columns


@dataclass(frozen=True)
class _CleanSessions:
    tables: dict[str, pl.DataFrame]
    """Those of ``CLEANED``."""
    prices: pl.DataFrame
    liquidity: pl.DataFrame


def _clean(job: MeasureJob) -> _CleanSessions:
    method = job.method
    undisputed = [session for session in job.sessions if not session.conflict]
    claims = [claim for session in undisputed for claim in session.claims]
    only = _day_frame([(session.symbol, session.date) for session in undisputed])
    batch = place(
        _load_ticks(job, "trades", claims),
        _load_ticks(job, "quotes", claims),
        _load_ticks(job, "bars", claims),
        method.market,
        only,
    )
    cleaned = clean_batch(batch, method.cleaning, cast(PriceSource, method.price_source))
    days, liquidity = cleaned.days, MEASURES.empty()
    if method.liquidity.enabled:
        liquidity, days = measure_liquidity(batch, days, method.cleaning, method.liquidity)
    tables = (cleaned.trades, cleaned.quotes, _other_prices(cleaned, method), cleaned.steps, days)
    return _CleanSessions(dict(zip(CLEANED, tables, strict=True)), cleaned.prices, liquidity)


def _read_clean(job: MeasureJob) -> _CleanSessions:
    stored = [session.clean_piece or 0 for session in job.sessions]
    tables = {
        name: parquet.read_pieces(job.layout, name, paths, stored)
        for name, paths in job.paths.items()
    }
    prices = prices_of(tables["day_facts"], tables["clean_prices"], tables["clean_trades"])
    tables = {name: rows.drop("piece") for name, rows in tables.items()}
    liquidity = tables.pop("measures").filter(pl.col("measure").is_in(LIQUIDITY_NAMES))
    return _CleanSessions(tables, prices.drop("piece"), liquidity)


def _tables(job: MeasureJob) -> dict[str, pl.DataFrame]:
    clean = _clean(job) if job.sessions[0].clean_piece is None else _read_clean(job)
    days = clean.tables["day_facts"]
    measured = measure_days(clean.prices, days, job.method.market, job.method.measures)
    measures = measured.measures
    if clean.liquidity.height:
        measures = pl.concat([measures, clean.liquidity]).sort(MEASURES.key)
    disputed = [
        {"symbol": s.symbol, "date": day_of(s.date), "flags": ["conflict"], "note": s.conflict}
        for s in job.sessions
        if s.conflict
    ]
    facts = pl.concat([days, DAY_FACTS.from_rows(disputed)])
    claimed = {(s.symbol, s.date, claim.file_id) for s in job.sessions for claim in s.claims}
    sources = _day_frame(list(claimed), "file_id").join(facts, on=_KEY, how="semi").sort(pl.all())
    tables = clean.tables | {
        "day_facts": facts,
        "measures": measures,
        "spot_variance": measured.spot_variance,
        "sampled_prices": measured.sampled_prices,
        "day_sources": sources.with_columns(run_id=job.run_id),
    }
    return {name: STORED[name].conform(rows) for name, rows in tables.items()}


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
