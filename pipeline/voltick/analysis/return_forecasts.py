"""One asset's forecasts of close-to-close variance."""

import numpy as np
import polars as pl

from voltick.analysis.asset import Analysed, AssetData
from voltick.analysis.declare import SettingsRead
from voltick.analysis.forecasts import target_measure
from voltick.analysis.held import held_series
from voltick.forecast.close_to_close import ReturnInputs, return_tables
from voltick.measures.catalogue import CATALOGUE
from voltick.numerics.segments import Floats
from voltick.settings.forecasts import ForecastSettings
from voltick.tables.return_forecasts import RETURN_FORECAST_FITS, TABLES


def holders_days(asset: AssetData, settings: SettingsRead) -> AssetData:
    """Every day that has a holder's return, which takes the place of ``ret_cc``."""
    measure = _realized_measure(asset, ForecastSettings(**vars(settings.forecasts)))
    columns = {"ret_cc": "ret_total", "ret_co": "night"} | (
        {measure: "variance"} if measure else {}
    )
    daily = held_series(asset, measure).select("date", sessions_missed=pl.lit(0), **columns)
    measures = {name: asset.measures.get(name) or CATALOGUE[name] for name in columns}
    return AssetData(asset.symbol, daily, measures, headline=measure, flagged=asset.flagged)


def _realized_measure(asset: AssetData, options: ForecastSettings) -> str | None:
    measure = target_measure(asset, options)
    if measure is None or measure not in asset.measures or measure in asset.attached:
        return None
    return measure if asset.measures[measure].unit == "variance" else None


def analyse(asset: AssetData, settings: SettingsRead) -> Analysed:
    options = ForecastSettings(**vars(settings.forecasts))
    if not options.enabled:
        return {table.name: table.empty() for table in TABLES}, {}

    def column(name: str | None) -> Floats:
        is_own = name in asset.measures and name not in asset.attached
        return asset.daily[str(name)].to_numpy() if is_own else np.full(asset.daily.height, np.nan)

    series = ReturnInputs(
        asset.daily["date"].to_numpy(),
        column("ret_cc"),
        column(_realized_measure(asset, options)),
        column("ret_co"),
    )
    tables = return_tables(
        series,
        options,
        settings.return_forecasts.ewma_decay,
        asset.stored.get(RETURN_FORECAST_FITS.name),
    )
    return {
        name: rows.with_columns(symbol=pl.lit(asset.symbol)) for name, rows in tables.items()
    }, {}
