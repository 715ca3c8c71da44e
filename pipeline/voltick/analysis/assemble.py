"""Putting an asset's measured and imported days together into what the analyses see."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from voltick.analysis.asset import AssetData, Tables
from voltick.analysis.days import judge_days, sessions_between, sessions_missed
from voltick.analysis.headline import choose_headline
from voltick.analysis.imports import PRICE_COLUMNS, Imports, beside_ticks, describe_imports
from voltick.analysis.returns import asset_returns, returns_source
from voltick.inference.robust.proxy import log_squared_returns
from voltick.measures.catalogue import CATALOGUE
from voltick.measures.info import MeasureInfo
from voltick.sessions import Market
from voltick.settings.days import DaySettings
from voltick.tables.asset import ASSET_MEASURES, DAYS, LOG_SQUARED_RETURNS

VERSION = 1


@dataclass(frozen=True)
class Assembled:
    asset: AssetData
    tables: Tables
    summary: dict[str, Any]
    own_measures: list[MeasureInfo]
    conflicts: list[str]
    """Disagreements between the asset's daily tables."""


def assemble(
    symbol: str,
    *,
    facts: pl.DataFrame,
    measured: pl.DataFrame,
    imports: Imports,
    market: Market | None,
    splits: Mapping[date, float],
    settings: DaySettings,
) -> Assembled:
    """``facts`` and ``measured`` are the asset's rows of ``day_facts`` and of intraday measures."""
    intraday = laid_wide(measured, "open", "close", "span", "max_gap")
    own = imports.values.filter(~pl.col("is_attached"))
    prices = laid_wide(own.filter(pl.col("measure").is_in(PRICE_COLUMNS)), *PRICE_COLUMNS)
    imported_dates = _imported_dates(own, facts)
    dates = pl.concat([facts["date"], imported_dates]).unique().sort()
    schedule = market.schedule(dates[0], dates[-1]) if market and len(dates) else None
    sessions = None if schedule is None else schedule["date"]

    returns = asset_returns(intraday, prices, market, splits, settings)
    returns = returns.filter(pl.col("date").is_in(dates.implode()))
    values = imports.values.filter(pl.col("date").is_in(dates.implode()) | ~pl.col("is_attached"))
    if facts.height:
        renamed = {name: beside_ticks(name) for name in values["measure"].unique()}
        values = values.with_columns(pl.col("measure").replace(renamed))
    stored = _stored_measures(values, returns)

    days = dates.to_frame("date")
    for columns in (
        facts.drop("symbol"),
        intraday.select("date", "span", "max_gap"),
        returns.select("date", "is_possible_split"),
        imports.conflicts,
    ):
        days = days.join(columns, on="date", how="left", maintain_order="left")
    days = judge_days(
        days.with_columns(
            price_source=pl.col("price_source").fill_null("daily"),
            has_imports=pl.col("date").is_in(imported_dates.implode()),
            normal_seconds=_normal_seconds(schedule),
            missing_before=pl.Series(sessions_between(dates, sessions)),
        ),
        settings.estimation,
    )

    described = describe_imports(values)
    daily = daily_frame(days, intraday, laid_wide(stored))
    measures = {name: (described.get(name) or CATALOGUE[name]) for name in daily.columns[2:]}
    attached = frozenset(values.filter("is_attached")["measure"].unique())
    imported = set(values["measure"].unique()) - attached
    headline, note = choose_headline(daily, measures, imported, settings.estimation.measure)

    proxy = daily.select("date", value=pl.col("log_sq_ret") if "log_sq_ret" in measures else None)
    tables = {DAYS: days, ASSET_MEASURES: stored, LOG_SQUARED_RETURNS: proxy.drop_nulls()}
    return Assembled(
        asset=AssetData(symbol, daily, measures, attached, headline),
        tables={
            table.name: table.conform(rows.with_columns(symbol=pl.lit(symbol)))
            for table, rows in tables.items()
        },
        summary={
            "measure": headline,
            "n_days": daily.height,
            "first_date": daily["date"].min(),
            "last_date": daily["date"].max(),
            "calendar": market.name if market else None,
            "price_source": facts["price_source"].drop_nulls().max() if facts.height else "daily",
            "returns_source": returns_source(returns),
            "flags": _asset_flags(days),
            "note": note,
        },
        own_measures=list(described.values()),
        conflicts=imports.conflicts.sort("date")["conflict"].to_list(),
    )


def with_proxy(daily: pl.DataFrame) -> pl.DataFrame:
    """``daily`` with the column ``log_sq_ret`` computed over exactly these days."""
    if "ret_cc" not in daily.columns or (returns := daily["ret_cc"].drop_nulls()).len() < 2:
        return daily
    proxy = pl.Series(log_squared_returns(returns.to_numpy()), nan_to_null=True)
    places = daily["ret_cc"].is_not_null().arg_true()
    return daily.with_columns(log_sq_ret=proxy.clear(daily.height).scatter(places, proxy))


def laid_wide(rows: pl.DataFrame, *required: str) -> pl.DataFrame:
    if rows.is_empty():
        return pl.DataFrame(schema={"date": pl.Date} | dict.fromkeys(required, pl.Float64))
    wide = rows.select("date", "measure", "value").pivot("measure", index="date", values="value")
    absent = [pl.lit(None, pl.Float64).alias(name) for name in required if name not in wide.columns]
    return wide.with_columns(absent).sort("date")


def _imported_dates(own: pl.DataFrame, facts: pl.DataFrame) -> pl.Series:
    """Prices and option summaries serve the days that are measured, and add none beyond them."""
    is_companion = pl.col("measure").is_in(PRICE_COLUMNS) | pl.col("measure").str.starts_with(
        "imv_"
    )
    is_filled = pl.col("value").is_not_null()
    measured = own.filter(~is_companion, is_filled)["date"]
    if facts.height:
        return measured.unique()
    if measured.is_empty():
        return own["date"].unique()
    return own.filter(pl.col("date").is_between(measured.min(), measured.max()))["date"].unique()


def _stored_measures(values: pl.DataFrame, returns: pl.DataFrame) -> pl.DataFrame:
    """The imported values and the daily returns, as rows of ``measures``."""
    empty = pl.when(pl.col("value").is_null()).then(pl.lit("empty or disputed in the import"))
    frames = [
        values.filter(pl.col("measure") != "ret_cc").select("date", "measure", "value", note=empty),
        *(
            rows.select("date", measure=pl.lit(name), value=name, note="note")
            for name, rows in (("ret_cc", returns), ("ret_co", returns.filter(source="intraday")))
        ),
    ]
    return pl.concat(frames).sort("date", "measure")


def _normal_seconds(schedule: pl.DataFrame | None) -> pl.Expr:
    if schedule is None:
        return pl.lit(None, pl.Float64)
    return pl.col("date").replace_strict(
        schedule["date"], schedule["normal_seconds"], default=None, return_dtype=pl.Float64
    )


def daily_frame(days: pl.DataFrame, *wide: pl.DataFrame) -> pl.DataFrame:
    """The used days, with a column for each measure that has a value on one of them."""
    daily = days.filter("is_used").select("date")
    for columns in wide:
        if filled := _filled(columns):
            columns = pl.DataFrame([columns["date"], *filled])
            daily = daily.join(columns, on="date", how="left", maintain_order="left")
    missed = pl.Series("sessions_missed", sessions_missed(days))
    measures = sorted(_filled(with_proxy(daily)), key=lambda column: column.name)
    return pl.DataFrame([daily["date"], missed, *measures])


def _filled(wide: pl.DataFrame) -> list[pl.Series]:
    columns = wide.drop("date").get_columns()
    return [column for column in columns if column.null_count() < wide.height]


def _asset_flags(days: pl.DataFrame) -> list[str]:
    """The day flags that should temper the asset's answer as a whole."""
    used = set(days.filter("is_used")["flags"].explode())
    everything = days["flags"].explode()
    flags = [flag for flag in ("disputed_value", "possible_split", "venue_changed") if flag in used]
    if (everything == "conflict").any():
        flags.append("conflict")
    if 2 * everything.is_in(["mostly_outside_session", "no_session"]).sum() > days.height:
        flags.append("clock_suspect")
    return flags
