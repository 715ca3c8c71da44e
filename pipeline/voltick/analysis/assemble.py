"""Putting an asset's measured and imported days together into what the analyses see."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from voltick.analysis import checks
from voltick.analysis.asset import AssetData, Tables
from voltick.analysis.carried_flags import CARRIED, carried_flags
from voltick.analysis.days import judge_days, sessions_between, sessions_missed
from voltick.analysis.evidence import imported_prices, price_evidence, traded_prices, with_verdicts
from voltick.analysis.headline import choose_headline
from voltick.analysis.held import held_days, partial_days
from voltick.analysis.hours import hours_advice
from voltick.analysis.imports import PRICE_COLUMNS, Imports, beside_ticks, describe_imports
from voltick.analysis.listed import Listed
from voltick.analysis.marks import is_rejected, marks_at, with_marks
from voltick.analysis.returns import asset_returns, returns_source
from voltick.analysis.shares import has_shares
from voltick.analysis.spill_over import without_spill_over
from voltick.inference.robust.proxy import log_squared_returns
from voltick.inputs.names import is_variance_name
from voltick.measures.catalogue import CATALOGUE
from voltick.measures.info import MeasureInfo
from voltick.measures.returns import amihud_rows
from voltick.numerics.by_date import day_numbers, joined_by_date
from voltick.numerics.text_codes import hashed
from voltick.sessions import Market
from voltick.settings.days import DaySettings
from voltick.tables.asset import ASSET_MEASURES, DAYS, LOG_SQUARED_RETURNS
from voltick.tables.day_flags import day_flags_that

VERSION = 5


@dataclass(frozen=True)
class Assembled:
    asset: AssetData
    tables: Tables
    summary: dict[str, Any]
    own_measures: list[MeasureInfo]
    rejected: list[date]
    """The days that a check or the user left out."""
    conflicts: list[str]
    """Disagreements between the asset's daily tables."""


def assemble(
    symbol: str,
    *,
    facts: pl.DataFrame,
    measured: pl.DataFrame,
    imports: Imports,
    market: Market | None,
    listed: Listed,
    settings: DaySettings,
    rolls: pl.DataFrame | None = None,
) -> Assembled:
    """``facts`` and ``measured`` are the asset's rows of ``day_facts`` and of intraday measures.

    A continuous contract has ``rolls``, from ``rolls_between_sessions``.
    """
    if (delivered := without_spill_over(facts)).height < facts.height:
        measured = measured.filter(pl.col("date").is_in(delivered["date"].implode()))
    facts = delivered
    intraday = laid_wide(measured, "open", "close", "n_trades", "span", "max_gap")
    imported = _imported(imports, facts)
    dates = pl.concat([facts["date"], imported.dates]).unique().sort()
    days = joined_by_date(
        dates.to_frame("date"),
        facts.drop("symbol"),
        imports.conflicts,
        intraday["date", "open", "close", "n_trades", "span", "max_gap"],
    )
    days = _with_calendar(_with_rolls(days, rolls), imported.dates, market)
    days = with_marks(days, _checked(days, intraday, imported, listed, settings))

    variances = checks.imported_variances(imported.describe(imported.own.columns[1:]), settings)
    evidence = price_evidence(days, intraday, imported.own.select("date", *variances), listed)
    may_split = rolls is None and has_shares(symbol, market)
    traded = traded_prices(intraday, evidence).with_columns(has_shares=may_split)
    closes = imported_prices(imported.prices, imports.evidence, evidence)
    closes = closes.with_columns(has_shares=may_split)
    returns = asset_returns(traded, closes, market, listed, settings)
    returns = returns.filter(pl.col("date").is_in(dates.implode()))
    days = with_verdicts(days, symbol, returns, listed)
    nights = joined_by_date(intraday, returns.select("date", "ret_co", "verdict"))
    days = with_marks(days, checks.check_nights(nights, listed, settings))
    days = judge_days(days, settings.estimation)

    stored = _stored_measures(imported.values, returns, measured)
    asset, note = _asset_data(symbol, days, intraday, stored, returns, imported, settings)
    if rolls is not None:
        stored = pl.concat([stored, measured.select(stored.columns)])
    advice = hours_advice(symbol, days, market, settings.market) if market else None
    return Assembled(
        asset=asset,
        tables=_tables(asset, days, stored),
        summary=_summary(asset, days, advice, note)
        | {
            "calendar": market.name if market else None,
            "price_source": facts["price_source"].drop_nulls().max() if facts.height else "daily",
            "returns_source": returns_source(returns),
        },
        own_measures=list(imported.described.values()),
        rejected=days.filter(is_rejected())["date"].to_list(),
        conflicts=imports.conflicts.sort("date")["conflict"].to_list(),
    )


@dataclass(frozen=True)
class _Imported:
    """An asset's daily tables, as they stand beside its ticks."""

    dates: pl.Series
    """The days that they give the asset."""
    values: pl.DataFrame
    """Their rows, under the names that they are stored by."""
    own: pl.DataFrame
    """The same laid wide, without the attached columns."""
    prices: pl.DataFrame
    described: dict[str, MeasureInfo]
    """The columns that the catalogue lacks."""

    def describe(self, names: Iterable[str]) -> dict[str, MeasureInfo]:
        return {name: self.described.get(name) or CATALOGUE[name] for name in names}


def _imported(imports: Imports, facts: pl.DataFrame) -> _Imported:
    is_own = ~pl.col("is_attached")
    own = imports.values.filter(is_own)
    prices = laid_wide(own.filter(pl.col("measure").is_in(PRICE_COLUMNS)), *PRICE_COLUMNS)
    dates = _imported_dates(own, facts)
    is_of_a_day = pl.col("date").is_in(pl.concat([facts["date"], dates]).implode())
    values = imports.values.filter(is_of_a_day | is_own)
    if facts.height:
        # A bar of a UTC day closes at midnight, and the session's own close is at hand.
        is_covered = pl.col("date") >= facts["date"].min()
        prices = prices.filter(~(is_covered & pl.col("date").is_in(imports.utc_days)))
        renamed = {name: beside_ticks(name) for name in values["measure"].unique()}
        values = values.with_columns(pl.col("measure").replace(renamed))
    wide = laid_wide(values.filter(is_own))
    return _Imported(dates, values, wide, prices, describe_imports(values))


def _checked(
    days: pl.DataFrame,
    intraday: pl.DataFrame,
    imported: _Imported,
    listed: Listed,
    settings: DaySettings,
) -> Iterator[tuple]:
    """The marks of every check that needs no return. A day that has ticks is judged by them."""
    yield from checks.check_intraday(intraday, settings.checks)
    yield from checks.check_opening_scale(days, settings.cleaning.scale_factor)
    own = imported.own
    has_ticks = set(intraday.drop_nulls("span")["date"]) if own.height else set()
    marks = checks.check_imported(own, imported.describe(own.columns[1:]), settings)
    yield from (mark for mark in marks if mark[0] not in has_ticks)
    yield from checks.check_listed(days["date"], listed)


def _with_calendar(days: pl.DataFrame, imported: pl.Series, market: Market | None) -> pl.DataFrame:
    dates = days["date"]
    schedule = market.schedule(dates[0], dates[-1]) if market and len(dates) else None
    sessions = None if schedule is None else schedule["date"]
    return days.with_columns(
        price_source=pl.col("price_source").fill_null("daily"),
        has_imports=pl.col("date").is_in(imported.implode()),
        normal_seconds=_normal_seconds(schedule),
        missing_before=pl.Series(sessions_between(dates, sessions)),
    )


def _asset_data(
    symbol: str,
    days: pl.DataFrame,
    intraday: pl.DataFrame,
    stored: pl.DataFrame,
    returns: pl.DataFrame,
    imported: _Imported,
    settings: DaySettings,
) -> tuple[AssetData, str | None]:
    """What the analyses see, and the reason if it has no headline."""
    wide = laid_wide(stored.filter(pl.col("measure") != "ret_total"))
    daily = daily_frame(days, intraday, wide)
    measures = imported.describe(daily.columns[2:])
    attached = frozenset(imported.values.filter("is_attached")["measure"].unique())
    headline, note = choose_headline(
        symbol, daily, measures, imported.own.columns[1:], settings.estimation.measure
    )
    flagged = carried_flags(days, settings.estimation)
    held, partial = held_days(days, returns, settings.estimation), None
    if daily.height < days.height:
        partial = joined_by_date(partial_days(days, returns, settings.estimation), intraday, wide)
    return AssetData(symbol, daily, measures, attached, headline, flagged, held, partial), note


def _tables(asset: AssetData, days: pl.DataFrame, stored: pl.DataFrame) -> Tables:
    value = pl.col("log_sq_ret") if "log_sq_ret" in asset.measures else None
    proxy = asset.daily.select("date", value=value).drop_nulls()
    return {
        table.name: table.conform(rows.with_columns(symbol=pl.lit(asset.symbol)))
        for table, rows in ((DAYS, days), (ASSET_MEASURES, stored), (LOG_SQUARED_RETURNS, proxy))
    }


def _summary(
    asset: AssetData, days: pl.DataFrame, advice: str | None, note: str | None
) -> dict[str, Any]:
    sample = (asset.daily.drop_nulls(asset.headline) if asset.headline else asset.daily)["date"]
    flags = _asset_flags(days, asset.flagged)
    return {
        "measure": asset.headline,
        "n_days": len(sample),
        "first_date": sample.min(),
        "last_date": sample.max(),
        "flags": [*flags, "hours_mismatch"] if advice else flags,
        "hours_note": advice,
        "note": note,
    }


def _with_rolls(days: pl.DataFrame, rolls: pl.DataFrame | None) -> pl.DataFrame:
    """Makes ``roll_factor`` lead back to the previous close's contract; null if that is unknown."""
    if rolls is not None:
        days = joined_by_date(days.drop("contract", "roll_factor"), rolls)
        is_roll = days["contract"] != days["contract"].shift()
    else:
        is_roll = days["first_contract"] != days["contract"].forward_fill().shift()
        factor = pl.when(~is_roll.fill_null(False)).then(pl.col("roll_factor").fill_null(1.0))
        days = days.with_columns(roll_factor=factor)
    note, chosen = "The contract changes to {}.", is_roll.fill_null(False).to_numpy()
    names = days["contract"].to_numpy() if chosen.any() else chosen
    return with_marks(days, marks_at(days["date"], chosen, "contract_roll", note, names))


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
    # By hand, since a pivot of 200 measures takes several times as long.
    (of_name, names), of_day = hashed(rows["measure"]), day_numbers(rows)
    is_held = np.bincount(since := of_day - of_day.min()) > 0
    days = np.flatnonzero(is_held) + of_day.min()
    dates = pl.Series("date", days.astype(np.int32)).cast(pl.Date)
    cells = of_name.astype(np.intp) * len(days) + (is_held.cumsum() - 1)[since]
    if np.bincount(cells).max() > 1:
        raise ValueError("A measure has two values on one day.")
    listed = list(dict.fromkeys([*names, *required]))
    values = np.full(len(listed) * len(days), np.nan)
    values[cells] = rows["value"].to_numpy()
    # A frame that is asked to turn NaN into null starts a pool of threads for it.
    columns = zip(listed, values.reshape(len(listed), -1), strict=True)
    return pl.DataFrame([dates, *(pl.Series(*column, nan_to_null=True) for column in columns)])


def _imported_dates(own: pl.DataFrame, facts: pl.DataFrame) -> pl.Series:
    """Prices and option summaries serve the days that are measured, and add none beyond them."""
    is_companion = pl.col("measure").is_in(PRICE_COLUMNS) | pl.col("measure").str.starts_with(
        "imv_"
    )
    is_filled = pl.col("value").is_not_null()
    measured = own.filter(~is_companion, is_filled)["date"]
    if facts.height:
        return measured.unique()
    series = own.filter(~is_companion, is_filled).select("measure", "unit").unique().rows()
    # Without a variance the answer rests on the prices, which no instrument may cut short.
    if not any(unit != "unstated" or is_variance_name(name) for name, unit in series):
        return own["date"].unique()
    return own.filter(pl.col("date").is_between(measured.min(), measured.max()))["date"].unique()


def _stored_measures(
    values: pl.DataFrame, returns: pl.DataFrame, measured: pl.DataFrame
) -> pl.DataFrame:
    """The imported values, the daily returns and Amihud's ratio, as rows of ``measures``."""
    empty = pl.when(pl.col("value").is_null()).then(pl.lit("empty or disputed in the import"))
    frames = [
        values.filter(pl.col("measure") != "ret_cc").select("date", "measure", "value", note=empty),
        *(
            rows.select("date", measure=pl.lit(name), value=name, note="note")
            for name, rows in (("ret_cc", returns), ("ret_co", returns.filter(source="intraday")))
        ),
        returns.select(
            "date",
            measure=pl.lit("ret_total"),
            value="ret_total",
            note=pl.when(pl.col("ret_total").is_null()).then("note"),
        ),
    ]
    volumes = measured.filter(measure="dollar_volume").select(frames[0].columns)
    if volumes.height:
        frames.append(amihud_rows(joined_by_date(volumes, returns.select("date", "ret_cc"))))
    return pl.concat(frames)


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
            daily = joined_by_date(daily, columns[["date", *filled]])
    daily = with_proxy(daily)
    missed = pl.Series("sessions_missed", sessions_missed(days))
    return daily[["date", *sorted(_filled(daily))]].insert_column(1, missed)


def _filled(wide: pl.DataFrame) -> list[str]:
    counts = zip(wide.columns, wide.null_count().row(0), strict=True)
    return [name for name, nulls in counts if name != "date" and nulls < wide.height]


def _asset_flags(days: pl.DataFrame, flagged: pl.DataFrame) -> list[str]:
    """The day flags that bear on the asset's answer as a whole."""
    used = set(days.filter("is_used")["flags"].explode())
    everything = days["flags"].explode()
    flags = [flag for flag in day_flags_that(lambda flag: flag.marks == "summary") if flag in used]
    flags += filter(set(flagged["flag"]).__contains__, CARRIED)
    if (everything == "conflict").any():
        flags.append("conflict")
    if 2 * everything.is_in(["mostly_outside_session", "no_session"]).sum() > days.height:
        flags.append("clock_suspect")
    return flags
