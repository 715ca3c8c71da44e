"""One asset's forecasts of close-to-close variance."""

import numpy as np
import polars as pl

from voltick.analysis.asset import Analysed, AssetData
from voltick.analysis.declare import SettingsRead
from voltick.analysis.forecasts import target_measure
from voltick.forecast.close_to_close import ReturnInputs, return_tables
from voltick.numerics.segments import Floats
from voltick.settings.forecasts import ForecastSettings
from voltick.tables.return_forecasts import RETURN_FORECAST_FITS, TABLES


def analyse(asset: AssetData, settings: SettingsRead) -> Analysed:
    options = ForecastSettings(**vars(settings.forecasts))
    if not options.enabled:
        return {table.name: table.empty() for table in TABLES}, {}

    def column(name: str | None) -> Floats:
        is_own = name in asset.measures and name not in asset.attached
        return asset.daily[str(name)].to_numpy() if is_own else np.full(asset.daily.height, np.nan)

    measure = target_measure(asset, options)
    is_variance = measure in asset.measures and asset.measures[str(measure)].unit == "variance"
    returns, nights = column("ret_cc"), column("ret_co")
    series = ReturnInputs(
        asset.daily["date"].to_numpy(),
        returns,
        column(measure if is_variance else None),
        np.where(np.isnan(nights), returns - column("ret_oc"), nights),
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
