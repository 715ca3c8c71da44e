"""Every analysis of an asset, in the order of the report. Settings, tables and flags follow."""

from voltick.analysis.declare import Analysis
from voltick.settings.accuracy import AccuracySettings
from voltick.settings.components import ComponentsSettings
from voltick.settings.diagnostics import DiagnosticsSettings
from voltick.settings.forecasts import ForecastSettings, ReturnForecastSettings
from voltick.settings.jumps import JumpSettings
from voltick.settings.persistence import PersistenceSettings
from voltick.settings.ranking import RankingSettings
from voltick.tables import (
    accuracy,
    components,
    diagnostics,
    forecasts,
    jumps,
    persistence,
    ranking,
    return_forecasts,
)
from voltick.tables.asset import DAILY
from voltick.tables.measured import SAMPLED_PRICES

ANALYSES = [
    Analysis(
        name="persistence",
        version=4,
        function="voltick.analysis.persistence:analyse",
        settings=PersistenceSettings,
        other_settings=("estimation.estimator", "estimation.measure", "estimation.second_measure"),
        tables=persistence.TABLES,
        flags=persistence.PERSISTENCE_FLAGS,
        sections=("voltick.report.sections.persistence",),
    ),
    Analysis(
        name="components",
        version=2,
        function="voltick.analysis.components:analyse",
        settings=ComponentsSettings,
        other_settings=("estimation.second_measure",),
        tables=components.TABLES,
        summary_columns=components.SUMMARY_COLUMNS,
        flags=components.COMPONENT_FLAGS,
        sections=("voltick.report.sections.components",),
    ),
    Analysis(
        name="ranking",
        version=3,
        function="voltick.analysis.ranking:analyse",
        settings=RankingSettings,
        sample="voltick.analysis.ranking:ranked_days",
        tables=ranking.TABLES,
        flags=ranking.RANKING_FLAGS,
        sections=("voltick.report.sections.ranking",),
    ),
    Analysis(
        name="accuracy",
        version=4,
        function="voltick.analysis.accuracy:analyse",
        settings=AccuracySettings,
        tables=accuracy.TABLES,
        summary_columns=accuracy.SUMMARY_COLUMNS,
        sections=("voltick.report.sections.accuracy",),
    ),
    Analysis(
        name="forecasts",
        version=4,
        function="voltick.analysis.forecasts:analyse",
        sample="voltick.analysis.forecasts:forecast_days",
        settings=ForecastSettings,
        reads=(DAILY, forecasts.FORECASTS, forecasts.FILTERED_VOLATILITY),
        memory=lambda settings: settings.forecasts.days_remembered,
        tables=forecasts.TABLES,
        flags=forecasts.FORECAST_FLAGS,
        sections=("voltick.report.sections.forecasts",),
    ),
    Analysis(
        name="return_forecasts",
        version=2,
        function="voltick.analysis.return_forecasts:analyse",
        sample="voltick.analysis.return_forecasts:holders_days",
        settings=ReturnForecastSettings,
        other_settings=tuple(
            f"forecasts.{key}"
            for key in (
                "enabled",
                "measure",
                "horizons",
                "lags",
                "min_days",
                "window",
                "refit_days",
                "level",
                "newey_west_lags",
            )
        ),
        reads=(DAILY, return_forecasts.RETURN_FORECAST_FITS),
        memory=lambda settings: settings.forecasts.window + settings.forecasts.refit_days,
        tables=return_forecasts.TABLES,
        sections=("voltick.report.sections.return_forecasts",),
    ),
    Analysis(
        name="jumps",
        version=1,
        function="voltick.analysis.jumps:analyse",
        settings=JumpSettings,
        reads=(SAMPLED_PRICES,),
        tables=jumps.TABLES,
        sections=("voltick.report.sections.jumps",),
    ),
    Analysis(
        name="diagnostics",
        version=1,
        function="voltick.analysis.diagnostics:analyse",
        settings=DiagnosticsSettings,
        other_settings=("estimation.measure", "estimation.second_measure", "persistence.weak_f"),
        tables=diagnostics.TABLES,
        flags=diagnostics.DIAGNOSTIC_FLAGS,
        sections=("voltick.report.sections.diagnostics",),
    ),
]
