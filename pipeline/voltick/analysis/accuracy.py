"""One asset's measures, ranked by accuracy."""

import polars as pl

from voltick.analysis.asset import Analysed, AssetData
from voltick.analysis.declare import SettingsRead
from voltick.forecast.accuracy import accuracy_of
from voltick.tables.accuracy import ACCURACY_RANKING


def analyse(asset: AssetData, settings: SettingsRead) -> Analysed:
    measures = {name: info for name, info in asset.measures.items() if name not in asset.attached}
    own = [n for n, info in measures.items() if info.family == "ext" and info.unit == "variance"]
    columns = {name: asset.daily[name].to_numpy() for name in measures}
    result = accuracy_of(columns, own, settings.accuracy)
    rows = ACCURACY_RANKING.conform(result.to_frame().with_columns(symbol=pl.lit(asset.symbol)))
    return {ACCURACY_RANKING.name: rows}, {"most_accurate": result.most_accurate}
