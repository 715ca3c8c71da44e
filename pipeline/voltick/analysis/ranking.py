"""One asset's instrument rankings and robust confidence sets."""

from calendar import FRIDAY
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from voltick.analysis.assemble import with_proxy
from voltick.analysis.asset import Analysed, AssetData, Tables
from voltick.analysis.declare import SettingsRead
from voltick.inference.robust.instruments import DailyColumn, principal_factors
from voltick.inference.robust.sample import InstrumentSample
from voltick.inference.robust.study import run_study
from voltick.measures.catalogue import CATALOGUE, INSTRUMENTS
from voltick.measures.family import CLOCK_SECONDS
from voltick.numerics.segments import Floats
from voltick.tables.ranking import CONFIDENCE_SETS, INSTRUMENT_RANKING, TABLES

_SLOW_SECONDS = 270


def analyse(asset: AssetData, settings: SettingsRead) -> Analysed:
    tables = ranking_tables(asset, settings)
    return tables, ranking_summary(tables, settings)


def ranked_days(asset: AssetData, settings: SettingsRead) -> AssetData:
    """A weekly sample follows from the data, not from when the refresh ran."""
    if settings.ranking.refresh == "daily" or asset.daily.is_empty():
        return asset
    last = asset.daily["date"][-1]
    friday = last - timedelta((last.weekday() - FRIDAY) % 7)
    daily, flagged = (
        rows.filter(pl.col("date") <= friday) for rows in (asset.daily, asset.flagged)
    )
    return replace(asset, daily=with_proxy(daily), flagged=flagged)


def ranking_tables(asset: AssetData, settings: SettingsRead) -> Tables:
    """``instrument_ranking`` and ``confidence_sets``. What cannot be computed gets a ``note``."""
    if not settings.ranking.enabled:
        return {table.name: table.empty() for table in TABLES}
    daily = asset.daily
    values = {
        column.name: column.cast(pl.Float64).to_numpy()
        for column in daily.iter_columns()
        if column.name != "date"
    }
    finest, named = _snapshot_seconds(values), (asset.headline, *settings.ranking.extra_instruments)
    columns = {
        name: DailyColumn(info, values[name])
        for name, info in asset.measures.items()
        if name in values and (name in named or _clock_seconds(info.sampling) >= finest)
    }
    columns |= principal_factors(columns)
    sample = InstrumentSample(
        values.get("ret_cc", np.full(daily.height, np.nan)),
        columns,
        settings.ranking,
        dates=daily["date"].to_list() if daily.height else None,
        sessions_missed=values.get("sessions_missed"),
    )
    study = run_study(sample, _instrument_names(sample), fallback=asset.headline)
    sets = study.sets if study.headline in study.sets else [*study.sets, study.headline]
    return {
        table.name: table.from_rows([{"symbol": asset.symbol, **row} for row in rows])
        for table, rows in ((INSTRUMENT_RANKING, study.ranking), (CONFIDENCE_SETS, sets))
    }


def ranking_summary(tables: Tables, settings: SettingsRead) -> dict[str, Any]:
    """The headline set, and the best single instruments for the first lags and regressors.

    Of several in first place, the first by name is given. Flags and note are the headline set's.
    """
    summary: dict[str, Any] = dict.fromkeys(
        ("robust_lower", "robust_upper", "robust_instrument", "top_by_strength", "top_by_f", "note")
    )
    headline = tables[CONFIDENCE_SETS.name].filter("is_headline")
    if headline.is_empty():
        return summary | {"flags": [], "note": "The robust sets are off (ranking.enabled)."}
    row = headline.row(0, named=True)
    singles = tables[INSTRUMENT_RANKING.name].filter(
        lags=settings.ranking.lags[0], regressors=settings.ranking.regressors[0], n_series=1
    )
    best = singles.filter(f_rank=1)["instrument"].min()
    rivals = singles.filter("tied_with_leader").remove(instrument=best or "")
    return summary | {
        "robust_lower": row["ci_lower"],
        "robust_upper": row["ci_upper"],
        "robust_instrument": None if row["intervals"] is None else row["instrument"],
        "top_by_strength": singles.filter(strength_rank=1)["instrument"].min(),
        "top_by_f": best,
        "n_tied_with_top": None if best is None else rivals.height,
        "flags": row["flags"],
        "note": row["note"],
    }


def _snapshot_seconds(values: dict[str, Floats]) -> float:
    """A little under the spacing of prices that come steadily and minutes apart; else 0.

    A measure that samples them more often is made of zeros, and its name would mislead.
    """
    if not values.keys() >= {"span", "n_trades", "max_gap"}:
        return 0
    is_measured = values["n_trades"] > 1
    if not is_measured.any():
        return 0
    span, count, longest = (values[name][is_measured] for name in ("span", "n_trades", "max_gap"))
    usual = float(np.median(span / (count - 1)))
    return 0.9 * usual if usual >= _SLOW_SECONDS and np.median(longest) < 1.5 * usual else 0


def _clock_seconds(sampling: str | None) -> float:
    """Infinite for a sampling by ticks, or by the day."""
    return CLOCK_SECONDS.get((sampling or "").removesuffix("_ss"), np.inf)


def _instrument_names(sample: InstrumentSample) -> list[str]:
    """Those of Ahsan's 175 that the asset has, what the user brought, and what the settings add."""
    columns = sample.columns
    # Only our own measuring gives max_gap. It also gives variances that are no instruments, such
    # as rv_30m, whereas a daily table's variances were all brought to be used.
    is_measured = "max_gap" in columns
    has_options = any(name.startswith("imv_") for name in columns)
    lists_all = is_measured and has_options and "rv_1t" in columns
    published = [name for name in INSTRUMENTS if lists_all or name in columns]
    brought = [
        name
        for name, column in columns.items()
        if column.info.family == "ext"
        or (column.info.unit == "variance" and not (is_measured and name in CATALOGUE))
    ]
    return list(dict.fromkeys([*published, *brought, *sample.settings.extra_instruments]))
