"""One asset's forecasts, scoreboard, fits and filtered volatility."""

import numpy as np
import polars as pl

from voltick.analysis.asset import Analysed, AssetData, Tables
from voltick.analysis.declare import SettingsRead
from voltick.analysis.held import with_eventful_days
from voltick.analysis.imports import beside_ticks
from voltick.forecast.inputs import collect_inputs, input_names, is_usable
from voltick.forecast.refresh import refresh_tables, tables_with_reason
from voltick.settings.forecasts import ForecastSettings
from voltick.tables.forecasts import FORECAST_SCORES

_PREFERRED = "rv_5m"
_ENDED = "forecasts_ended"
_LAG_TOLERATED = 5


def forecast_days(asset: AssetData, settings: SettingsRead) -> AssetData:
    """The days of estimation, and the short ones that were eventful."""
    measure = target_measure(asset, settings.forecasts)
    return with_eventful_days(asset, measure) if measure in asset.measures and measure else asset


def analyse(asset: AssetData, settings: SettingsRead) -> Analysed:
    tables = forecast_tables(asset, settings, asset.stored)
    has_ended = _ENDED in tables[FORECAST_SCORES.name]["flags"].explode()
    return tables, {"flags": [_ENDED] if has_ended else []}


def forecast_tables(
    asset: AssetData, settings: SettingsRead, previous: Tables | None = None
) -> Tables:
    """``previous`` is the last result under the same settings and version. It is extended, and
    redone only from the first day whose inputs differ; the result is that of a fresh run."""
    options = settings.forecasts
    measure = target_measure(asset, options)
    reason = _obstacle(asset, measure, options)
    if measure is None or reason:
        reason = reason or "no rv_5m and no headline measure; set forecasts.measure"
        tables = tables_with_reason(reason, measure, options)
    else:
        stored = {name: _stored_as(asset, name, measure) for name in input_names(measure)}
        columns = {
            name: asset.daily[column].cast(pl.Float64).to_numpy()
            for name, column in stored.items()
            if _is_own(asset, column)
        }
        further = {name: _regressor(asset, name) for name in options.regressors}
        columns |= {
            name: asset.daily[name].to_numpy()
            for name in further.values()
            if name in asset.measures
        }
        logged = {
            name: name not in asset.measures or asset.measures[name].transform == "log"
            for name in further.values()
        }
        inputs = collect_inputs(measure, asset.daily["date"].to_numpy(), columns, logged)
        tables = refresh_tables(inputs, options, previous, flags=_sample_flags(asset, measure))
    return {name: frame.with_columns(symbol=pl.lit(asset.symbol)) for name, frame in tables.items()}


def _stored_as(asset: AssetData, name: str, measure: str) -> str:
    """An imported measure keeps its imported companions when ticks take their plain names."""
    imported = f"ext_{name}"
    return imported if measure.startswith("ext") and _is_own(asset, imported) else name


def _regressor(asset: AssetData, name: str) -> str:
    imported = f"ext_{name.lower()}"
    return imported if imported in asset.measures and name not in asset.measures else name


def _is_own(asset: AssetData, name: str | None) -> bool:
    return name in asset.daily.columns and name not in asset.attached


def _is_variance(asset: AssetData, name: str) -> bool:
    return name not in asset.measures or asset.measures[name].unit == "variance"


def _usable_days(asset: AssetData, name: str) -> np.ndarray:
    return np.flatnonzero(is_usable(asset.daily[name].cast(pl.Float64).to_numpy()))


def target_measure(asset: AssetData, options: ForecastSettings) -> str | None:
    """rv_5m, else the headline. Between them, only days up to the first forecast decide, so
    that a few days of ticks after a long imported history take no forecast away."""
    if options.measure != "auto":
        return options.measure
    names = (_PREFERRED, beside_ticks(_PREFERRED), asset.headline)
    first_days = {
        name: _usable_days(asset, name)[: options.min_days]
        for name in names
        if name and _is_own(asset, name) and _is_variance(asset, name)
    }
    if not first_days:
        return asset.headline
    starts = [days[-1] for days in first_days.values() if len(days) == options.min_days]
    first_origin = min(starts, default=asset.daily.height)
    counts = {name: (days <= first_origin).sum() for name, days in first_days.items()}
    return next(name for name, count in counts.items() if 2 * count >= max(counts.values()))


def _obstacle(asset: AssetData, measure: str | None, options: ForecastSettings) -> str | None:
    if not options.enabled:
        return "forecasts.enabled is false"
    if asset.daily.is_empty():
        return "the asset has no usable days"
    if measure is None:
        return None
    if not _is_own(asset, measure):
        return f"the asset has no measure {measure}; set forecasts.measure"
    if not _is_variance(asset, measure):
        return f"{measure} is not a variance; give its source a unit, or set forecasts.measure"
    return None


def _sample_flags(asset: AssetData, measure: str) -> list[str]:
    days = _usable_days(asset, measure)
    if len(days) == 0:
        return []
    between = asset.daily[days[0] + 1 : days[-1] + 1]
    missed = "sessions_missed" in between.columns and between["sessions_missed"].sum() > 0
    raised = {
        "forecast_gaps": missed or len(between) >= len(days),
        _ENDED: days[-1] < asset.daily.height - 1 - _LAG_TOLERATED,
    }
    return [flag for flag, is_raised in raised.items() if is_raised]
